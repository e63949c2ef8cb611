"""The resonator against probe amplitude: how hard it can be probed, and its bare frequency."""

import math
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Duration, Points, Shots, Span
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import dip, highest_amplitude, probe, readout_still_holds
from labos.calibration._scans import IDLE_RELAXATION, around
from labos.calibration._target import Target
from labos.pulses import Parameter, Sweeper

_AMPLITUDE = Parameter("amplitude")
# The part of its whole shift by which the resonator may have moved and still count as linear.
_LINEAR = 0.02


class Punchout(Protocol):
    name = "punchout"
    requires = ("probe", "acquisition")

    start: Amplitude = 0.02
    stop: Amplitude = 1.0
    amplitudes: Points = 16
    span: Span = 60e6
    points: Points | None = None
    shots: Shots = 100
    relaxation_time: Duration = IDLE_RELAXATION

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths("probe.frequency", "resonator.frequency?", "acquisition.delay?")

    def gives(self, q: Target) -> tuple[str, ...]:
        facts = ("frequency", "bare_frequency", "linear_amplitude")
        return q.paths("probe.frequency", "measure.amplitude", *(f"resonator.{f}" for f in facts))

    def experiment(self, q: Target) -> Experiment:
        points = self.points or max(math.ceil(self.span / 0.3e6) + 1, 41)
        frequencies = around(q.get("resonator.frequency", q["probe.frequency"]), self.span, points)
        low, high = sorted([self.start, self.stop])
        sweepers = [
            Sweeper(_AMPLITUDE, np.geomspace(low, high, self.amplitudes).round(5)),
            Sweeper(q.path("probe.frequency"), frequencies),
        ]
        return Experiment(probe(q, _AMPLITUDE), sweepers, acquisition="integration")

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        amplitudes, frequencies = (
            data[_AMPLITUDE.name].values,
            data[q.path("probe.frequency")].values,
        )
        rows = data[q.name].values / amplitudes[:, None]
        centres, widths = np.transpose([dip(frequencies, row, frequencies.mean()) for row in rows])
        figure = Figure("Probe frequency", "Probe amplitude", "Hz", log_y=True)
        figure = figure.heatmap(frequencies, amplitudes, np.abs(rows), "Transmission")
        seen = np.isfinite(centres)
        fit = Fit([figure.points(centres[seen], amplitudes[seen], label="resonance")])
        if seen.sum() < 5:
            return fit.reject("the resonance is lost in the noise", shots=4 * self.shots)
        if not seen[-1] and self.span < 100e6:
            return fit.refine(span=2 * self.span, points=None)
        amplitudes, centres, width = amplitudes[seen], centres[seen], float(np.nanmedian(widths))
        dressed, shift = np.median(centres[:3]), np.median(centres[:3]) - centres[-1]
        fit = Fit(fit.figures, {"shift": Estimate(shift, unit="Hz")})
        if abs(shift) < width / 2:
            # Attenuation can put punch-out beyond full scale, and then any amplitude will do.
            return fit.accept()
        allowed = max(_LINEAR * abs(shift), width / 10)
        moved = np.abs(centres - dressed) > allowed
        # A weak row may stray through noise alone, so it takes all the stronger ones to agree.
        last = int(np.flatnonzero(~moved).max())
        if last < 2 or moved[:last].mean() > 0.4:
            problem = "the resonator moves even at the lowest amplitudes"
            return fit.reject(problem, start=self.start / 3, shots=8 * self.shots)
        amplitude = min(amplitudes[last], highest_amplitude(q))
        there = Estimate(np.interp(amplitude, amplitudes, centres), width / 20)
        values: dict[str, Any] = {q.path("resonator.linear_amplitude"): amplitudes[last]}
        if (creep := abs(centres[-1] - centres[-2])) < 0.15 * abs(shift):
            values[q.path("resonator.bare_frequency")] = Estimate(centres[-1], creep + width / 20)
        same_chip = abs(centres[-1] - q.get("resonator.bare_frequency", centres[-1])) < width / 4
        if not (same_chip and readout_still_holds(q, there.value, width + 6 * allowed)):
            values |= {q.path("measure.amplitude"): amplitude, q.path("probe.frequency"): there}
            values[q.path("resonator.frequency")] = there
        return Fit([fit.figures[0].mark("linear", y=amplitudes[last])], fit.results).accept(values)
