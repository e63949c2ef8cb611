"""A drive line's bandwidth and delay, with the qubit as the probe.

The line spreads each π pulse, and what falls outside the window is missing from the rotation.
"""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import Duration, Shots, Span
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._line_fit import fit_line, gaussian_pulses
from labos.calibration._signal import STATES, Floats, best_acquisition, signal
from labos.calibration._target import Target
from labos.errors import CalibrationError
from labos.execution._assumed import Assumed
from labos.pulses import Pulse, PulseSequence, Samples


class LineResponse(Protocol):
    name = "line_response"
    requires = ("drive", "measure")

    window: Annotated[Duration, Field(ge=8, le=1e5)] = 1000
    """T: the pulses lie inside it, and the qubit is measured at its end."""
    centres: Annotated[int, Field(ge=5, le=200)] = 6
    """How many, evenly from T/6 to 5T/6."""
    widths: Annotated[int, Field(ge=1, le=50)] = 4
    """How many standard deviations, evenly from `narrowest` to `widest`."""
    narrowest: Duration | None = None
    """By default T/48."""
    widest: Duration | None = None
    """By default T/12."""
    rabi_frequency: Span | None = None
    """At amplitude 1. By default it comes from the area of x, or else from the stored one."""
    shots: Shots = 2500

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*STATES, "drive.frequency", "x.amplitude?", "rabi_frequency?")

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("drive.line.width", "drive.line.delay")

    def experiment(self, q: Target) -> Experiment:
        shapes = self._pulses() * self._pi_area(q)
        if shapes.max() > 1:
            raise CalibrationError(
                "the narrowest π pulse needs more than full scale; raise narrowest or the window"
            )
        pulses = [Pulse(len(s), s.max(), Samples(s / s.max())) for s in shapes]
        sequences = [PulseSequence([(q.path("drive"), pulse)]) | q.measure() for pulse in pulses]
        return Experiment(sequences, acquisition=best_acquisition(q))

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        measured, (centres, widths) = signal(data[q.name], data.nshots), self._grid()
        t1 = q.get("t1", np.inf)
        curve = fit_line(self._pulses(), measured, t1, q.get("t2_ramsey", q.get("t2", 2 * t1)))
        fitted = curve(np.arange(len(measured.y)))
        figure = Figure("Centre of the pulse", measured.label, "ns")
        for at, width in enumerate(widths):
            own = slice(at * len(centres), (at + 1) * len(centres))
            figure = figure.points(
                centres, measured.y[own], measured.error[own], f"σ {width:.3g} ns"
            )
            figure = figure.line(centres, fitted[own])
        fit = Fit([figure], {"a": curve.estimate("a"), "b": curve.estimate("b")})
        if curve.problem:
            return fit.reject(
                f"the line does not show ({curve.problem}); choose a window of about three times "
                "its width"
            )
        if not curve.errors["width"] < 0.2 * curve["width"]:
            return fit.reject(
                "the line's width is not known to 20%; choose a window of about three times it",
                shots=4 * data.nshots,
            )
        found = (curve.estimate("width"), curve.estimate("delay"))
        return fit.accept(dict(zip(self.gives(q), found, strict=True)))

    def _grid(self) -> tuple[Floats, Floats]:
        whole = round(self.window)
        widths = np.linspace(self.narrowest or whole / 48, self.widest or whole / 12, self.widths)
        return np.linspace(whole / 6, 5 * whole / 6, self.centres), widths

    def _pulses(self) -> Floats:
        return gaussian_pulses(round(self.window), *self._grid())

    def _pi_area(self, q: Target) -> float:
        """The amplitude times the ns of a π pulse."""
        if self.rabi_frequency or not (q.has("x") and q.get("x.amplitude", 0)):
            return 0.5e9 / (self.rabi_frequency or q["rabi_frequency"])
        x = q.gate("x")
        values = Assumed({path: q.values[path] for path in x.parameters if path in q.values})
        return float(abs(q.platform.render(x, overrides=values)[q.path("drive")].sum()))
