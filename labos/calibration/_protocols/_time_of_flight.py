"""How long the probe takes to come back, from the edge of its raw trace."""

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Attempts, Duration, Shots
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import probe
from labos.calibration._scans import IDLE_RELAXATION
from labos.calibration._signal import scatter
from labos.calibration._target import Target

# The ns over which the level after the edge is judged: less than a resonator takes to ring up.
_LEVEL = 40


class TimeOfFlight(Protocol):
    name = "time_of_flight"
    requires = ("probe", "acquisition")

    window: Duration = 800
    shots: Shots = 2048
    relaxation_time: Duration = IDLE_RELAXATION
    attempts: Attempts = 3

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths("probe.frequency", "measure.amplitude")

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("acquisition.delay")

    def experiment(self, q: Target) -> Experiment:
        # The difference of opposite probes is free of any offset or stray tone at the input.
        probes = [probe(q, sign * q["measure.amplitude"], self.window) for sign in (1, -1)]
        # A raw trace has no bandwidth limit, so other probes on the feedline would swamp the edge.
        wires = q.chip.channels
        ports = {wires[channel].output for channel in q.paths("probe", "acquisition")}
        others = [wire.element for wire in wires.values() if wire.output in ports]
        overrides = {q.path("acquisition.delay"): 0}
        return Experiment(probes, acquisition="raw", overrides=overrides, reserve=others)

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        plus, minus = data[q.name].values
        recorded = np.isfinite(plus)
        times, trace = data["time"].values[recorded], (plus - minus)[recorded] / 2
        step, noise = times[1] - times[0], scatter(trace)
        count = int(np.clip(round(_LEVEL / step), 2, len(trace) // 4))
        ahead = np.convolve(trace, np.ones(count) / count, "valid")
        figure = Figure("Time", "Signal", "ns").line(times, trace.real, "I")
        figure = figure.line(times, trace.imag, "Q")
        rough = int(np.argmax(np.abs(ahead) > np.abs(ahead).max() / 2))
        level = ahead[min(rough + count // 2, len(ahead) - 1)]
        # This is the standard error of a step's place in white noise.
        error = step * np.hypot(5 * (noise / abs(level)) ** 2, 0.3)
        if not error < 4 or rough + 2 * count > len(trace):
            problem = "the probe's return is lost in the noise, or comes after the window"
            return Fit([figure]).reject(problem, shots=4 * self.shots, window=1.5 * self.window)
        start = max(rough - count, 0)
        early = 0.5 - (trace[start : rough + count + count // 2] / level).real
        edge = float(times[start + np.argmax(np.concatenate([[0], np.cumsum(early)]))])
        fit = Fit([figure.mark("arrival", x=edge)])
        return fit.accept({q.path("acquisition.delay"): Estimate(edge, error)})
