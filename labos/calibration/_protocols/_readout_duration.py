"""The length of a measurement: long enough to beat the noise, and short enough to beat decay."""

from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import Duration, Points, Shots
from labos.calibration._qubits._discrimination import ReadoutScan, divide, fidelity, prepared
from labos.calibration._scans import with_more_care
from labos.calibration._target import Target
from labos.pulses import Sweeper

_GRID = 16
# What a microsecond of readout costs in error at the very least, so that it is no longer than pays.
_LEAST_COST = 1e-3


class ReadoutDuration(ReadoutScan):
    name = "readout_duration"

    start: Duration = 256
    stop: Duration = 4000
    points: Points = 9
    shots: Shots = 1000

    def tunes(self, q: Target) -> tuple[str, ...]:
        own_window = "measure.window" in q and not q.values.is_derived(q.path("measure.window"))
        return q.paths("measure.duration", *(["measure.window"] if own_window else []))

    def scan(self, q: Target) -> Experiment:
        durations = np.unique(_on_grid(np.geomspace(self.start, self.stop, self.points)))
        together = tuple(Sweeper(*entry) for entry in self._settings(q, durations).items())
        return Experiment(prepared(q), [together], acquisition="integration", average=False)

    def choose(self, q: Target, data: xr.Dataset) -> Fit:
        from scipy.special import ndtr

        durations, shots = data[q.path("measure.duration")].values, data[q.name].values.T
        clouds = [divide(*states) for states in shots]
        found = [
            fidelity(s[0], s[1], c.angle, c.threshold) for s, c in zip(shots, clouds, strict=True)
        ]
        errors, sigmas = np.transpose([(1 - f.value, f.uncertainty) for f in found])
        # Counting errors is too noisy to find so flat a minimum. The clouds' overlap is known far
        # better from their distance, and the rest is the thermal state and decay: a straight line.
        distance = np.array([max(c.separation, 1e-300) / (2 * c.noise + 1e-300) for c in clouds])
        overlap = ndtr(-distance)
        rest = (errors - overlap) / np.maximum(1 - 2 * overlap, 0.1)
        slope = np.polyfit(durations, rest, 1, w=1 / sigmas)[0]
        slope = max(slope, 0.2 / q.get("t1", np.inf), _LEAST_COST / 1e3)
        floor = np.average(rest - slope * durations, weights=sigmas**-2.0)
        dense = np.unique(_on_grid(np.geomspace(durations.min(), durations.max(), 100)))
        between = ndtr(-np.exp(np.interp(np.log(dense), np.log(durations), np.log(distance))))
        model = between + (floor + slope * dense) * (1 - 2 * between)
        best = float(dense[np.argmin(model)])
        figure = Figure("Duration", "Assignment error", "ns", log_x=True, log_y=True)
        figure = figure.points(durations, errors, sigmas).line(dense, model)
        fit = Fit([figure.mark("chosen", x=best)])
        if not distance.max() > 0.3:
            return fit.reject("0 and 1 give the same signal", **with_more_care(data))
        if best == dense[-1] and between[-1] > 0.003 and best < 8000:
            return fit.refine(start=best / 4, stop=3 * best)
        return fit.accept(self._settings(q, best))

    def _settings(self, q: Target, duration: Any) -> dict[str, Any]:
        """A window with a value of its own keeps its proportion to the probe."""
        ratio = q.get("measure.window", 0) / q["measure.duration"]
        return dict(zip(self.tunes(q), (duration, _on_grid(ratio * duration)), strict=False))


def _on_grid(times: Any) -> Any:
    return _GRID * np.maximum(np.round(times / _GRID), 1)
