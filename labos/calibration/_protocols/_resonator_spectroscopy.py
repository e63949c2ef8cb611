"""The resonator's frequency and linewidth, with its qubit in the ground state."""

import math

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import Amplitude, Carrier, Duration, Points, Shots, Span
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import (
    LONG_PROBE,
    fit_resonance,
    gentle_amplitude,
    probe,
    readout_still_holds,
)
from labos.calibration._scans import IDLE_RELAXATION, around
from labos.calibration._target import Target
from labos.pulses import Sweeper

_STEP = 0.25e6
_WIDEST = 320e6


class ResonatorSpectroscopy(Protocol):
    name = "resonator_spectroscopy"
    requires = ("probe", "acquisition")

    centre: Carrier | None = None
    span: Span = 80e6
    points: Points | None = None
    amplitude: Amplitude | None = None
    duration: Duration = LONG_PROBE
    shots: Shots = 200
    relaxation_time: Duration = IDLE_RELAXATION

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths("probe.frequency", "measure.amplitude", "acquisition.delay?", "flux.offset?")

    def gives(self, q: Target) -> tuple[str, ...]:
        facts = ("resonator.frequency", "resonator.linewidth")
        return q.paths("probe.frequency", "measure.amplitude", *facts)

    def experiment(self, q: Target) -> Experiment:
        points = self.points or max(math.ceil(self.span / _STEP) + 1, 61)
        frequencies = around(self.centre or q["probe.frequency"], self.span, points)
        return Experiment(
            probe(q, self.amplitude or gentle_amplitude(q), self.duration),
            [Sweeper(q.path("probe.frequency"), frequencies)],
            acquisition="integration",
        )

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        frequencies, trace = data[q.path("probe.frequency")].values, data[q.name].values
        figure = Figure("Probe frequency", "Magnitude", "Hz").points(frequencies, np.abs(trace))
        curve = fit_resonance(
            frequencies, trace, self.duration, self.centre or q["probe.frequency"]
        )
        wider = {"span": max(min(2 * self.span, _WIDEST), self.span), "points": None}
        if curve is None:
            problem = "no resonance stands out of the noise"
            return Fit([figure]).reject(problem, **wider, shots=2 * self.shots)
        centre, width = curve["frequency"], curve["linewidth"]
        dense = around(centre, min(12 * width, self.span), 161)
        fit = Fit([figure.line(dense, np.abs(curve(dense))).mark("resonance", x=centre)])
        if curve.problem or not curve.errors["frequency"] < width / 10:
            problem = curve.problem or "its frequency is too uncertain"
            return fit.reject(
                f"there is no clear resonance: {problem}", **wider, shots=2 * self.shots
            )
        if min(centre - frequencies.min(), frequencies.max() - centre) < 1.5 * width:
            return fit.refine(centre=centre, span=max(self.span, 8 * width))
        if width < 2 * abs(frequencies[1] - frequencies[0]):
            return fit.refine(centre=centre, span=max(20 * width, self.span / 20), points=81)
        values = {
            q.path("resonator.frequency"): curve.estimate("frequency"),
            q.path("resonator.linewidth"): curve.estimate("linewidth"),
        }
        if readout_still_holds(q, centre, width):
            return fit.accept(values)
        values[q.path("probe.frequency")] = curve.estimate("frequency")
        amplitude = self.amplitude or gentle_amplitude(q)
        changed = amplitude != q["measure.amplitude"]
        return fit.accept({**values, q.path("measure.amplitude"): amplitude} if changed else values)
