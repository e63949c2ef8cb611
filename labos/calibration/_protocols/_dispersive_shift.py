"""How far the resonator moves when its qubit is excited."""

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Duration, Points, Shots, Span
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import fit_resonance, gentle_amplitude, probe
from labos.calibration._scans import around, expected_shift, with_more_care
from labos.calibration._signal import DRIVE, READOUT
from labos.calibration._target import Target
from labos.pulses import Sweeper


class DispersiveShift(Protocol):
    name = "dispersive_shift"
    requires = ("x", "probe", "acquisition")

    span: Span | None = None
    """By default, eight linewidths more than the expected shift."""
    points: Points = 61
    duration: Duration = 1500
    """Of the probe: long enough to resolve the line, and short beside T1."""
    shots: Shots = 100

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, *DRIVE, "resonator.frequency?")

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("resonator.chi", "resonator.coupling")

    def experiment(self, q: Target) -> Experiment:
        shift = expected_shift(q)
        centre = q.get("resonator.frequency", q["probe.frequency"]) + shift / 2
        span = self.span or 1.4 * abs(shift) + 8 * q.get("resonator.linewidth", 2e6)
        tone = probe(q, gentle_amplitude(q), self.duration)
        return Experiment(
            [tone, q.gate("x") | tone],
            [Sweeper(q.path("probe.frequency"), around(centre, span, self.points))],
            acquisition="integration",
        )

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        frequencies, traces = data[q.path("probe.frequency")].values, data[q.name].values
        zero, one = curves = [fit_resonance(frequencies, t, self.duration) for t in traces]
        figure = Figure("Probe frequency", "Magnitude", "Hz")
        dense = np.linspace(frequencies.min(), frequencies.max(), 161)
        for state, (trace, curve) in enumerate(zip(traces, curves, strict=True)):
            figure = figure.points(frequencies, np.abs(trace), label=f"prepared {state}")
            figure = figure.line(dense, np.abs(curve(dense)), f"fit, {state}") if curve else figure
        fit = Fit([figure])
        again = {"span": 1.5 * np.ptp(frequencies), "points": self.points * 3 // 2}
        if zero is None or one is None or zero.problem or one.problem:
            problem = "the resonance is not clear with the qubit in both states"
            return fit.reject(problem, **again, **with_more_care(data))
        chi = (one["frequency"] - zero["frequency"]) / 2
        error = np.hypot(zero.errors["frequency"], one.errors["frequency"]) / 2
        if not abs(chi) > 5 * error:
            return fit.reject("the resonator does not move with the qubit", **with_more_care(data))
        values = {q.path("resonator.chi"): Estimate(chi, error)}
        if "resonator.bare_frequency" in q:
            bare = q["resonator.bare_frequency"]
            squared = (zero["frequency"] - bare) * (bare - q["drive.frequency"])
            if squared > 0:
                # The bare frequency is known only as well as full scale punches the resonator out.
                values[q.path("resonator.coupling")] = Estimate(squared**0.5, 0.02 * squared**0.5)
        return fit.accept(values)
