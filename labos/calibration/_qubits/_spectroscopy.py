"""What the searches for a transmon's lines share: a wide scan, then a close look at the line."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Annotated, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._curves import fit_curve
from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Attempts, Carrier, Duration, Points, Shots, Span
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import Complexes, run_around
from labos.calibration._scans import around
from labos.calibration._signal import Floats, Signal, scatter, smoothed
from labos.calibration._target import Target
from labos.files._schema import Real
from labos.files._units import format_quantity
from labos.pulses import Gaussian, Pulse, PulseSequence, Sweeper

_GENTLE, _STRONGEST = 0.65, 2.0
_SIGNIFICANT, _AMPLE = 5.5, 8


class Spectroscopy(Protocol):
    """It drives with a long Gaussian of less than π.

    Such a pulse gives one smooth line whatever the coherence, and is too weak to excite two-photon
    transitions. Its area suits a drive from half to twice as strong as the present x implies.
    """

    channel: ClassVar[str]

    centre: Carrier | None = None
    span: Span | None = None
    points: Points | None = None
    duration: Duration = 240
    area: Annotated[Real, Field(gt=0)] = _GENTLE
    """The pulse's rotation in units of π, if the present x amplitude is right."""
    amplitude: Amplitude | None = None
    """In place of `area`."""
    shots: Shots = 100
    attempts: Attempts = 6

    @abstractmethod
    def expected(self, q: Target) -> tuple[float, float]:
        """The frequencies to scan first."""

    @abstractmethod
    def reach(self, q: Target) -> tuple[float, float]:
        """The frequencies to scan if the line is not there."""

    @abstractmethod
    def sequence(self, q: Target, pulse: PulseSequence) -> PulseSequence:
        """The whole shot around the pulse."""

    @abstractmethod
    def found(self, q: Target, fit: Fit, line: Estimate) -> Fit:
        """The verdict on a line that has been confirmed."""

    @property
    def width(self) -> float:
        """The line's standard deviation in Hz, which the pulse's length sets."""
        return 6e9 / (2 * math.pi * math.sqrt(2) * self.duration)

    def experiment(self, q: Target) -> Experiment:
        sigma = self.duration / 6
        # The σ of a Gaussian with the area of x, which is at most that of a flat pulse.
        x_sigma = min(q.get("x.sigma", np.inf), q.get("x.duration", 40) / math.sqrt(2 * math.pi))
        turn = (abs(q.get("x.amplitude", 0)) or 0.25) * x_sigma / sigma
        turn /= math.sqrt(2) if self.channel == "drive12" else 1
        amplitude = self.amplitude or min(self.area * turn, 1)
        pulse = Pulse(self.duration, amplitude, Gaussian(sigma))
        low, high = self.expected(q)
        span = self.span or high - low
        centre = self.centre or (q[f"{self.channel}.frequency"] if self.span else (low + high) / 2)
        points = self.points or max(math.ceil(span / (0.9 * self.width)) + 1, 41)
        return Experiment(
            self.sequence(q, PulseSequence([(q.path(self.channel), pulse)])),
            [Sweeper(q.path(f"{self.channel}.frequency"), around(centre, span, points))],
            acquisition="integration",
        )

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        frequencies = data[q.path(f"{self.channel}.frequency")].values
        low, high = frequencies.min(), frequencies.max()
        measured, centre = find_line(frequencies, data[q.name].values, self.width, self.below(q))
        figure = measured.figure(frequencies, "Drive frequency", "Hz")
        if centre is None:
            return self._search_on(q, Fit([figure]), "no line stands out of the noise", low, high)
        if high - low > 20 * self.width or abs(centre - (low + high) / 2) > 0.3 * (high - low):
            fit = Fit([figure.mark("line", x=centre)])
            closer = {"centre": centre, "span": 14 * self.width, "points": None}
            if self.area > _GENTLE and measured.y.max() > _AMPLE * measured.error[0]:
                # The drive shifts the line by its square, so the search's strength is given up.
                closer["area"] = self.area / 2
            return fit.refine(**closer, shots=2 * data.nshots)
        guess = {"centre": centre, "width": self.width, "height": measured.y.max(), "offset": 0}
        scale = {"centre": self.width, "offset": guess["height"]}
        # A line that is driven hard is flat or hollow at the top, and still symmetric.
        curve = fit_curve(
            _bell, frequencies, measured.y, measured.error, guess, scale=scale, slack=0.4
        )
        fit = Fit([curve.drawn_on(figure, frequencies).mark("line", x=curve["centre"])])
        if curve.problem or abs(curve["centre"] - centre) > self.width or curve["height"] < 0:
            return self._search_on(q, fit, "the line does not hold up at a closer look", low, high)
        return self.found(q, fit, curve.estimate("centre"))

    def below(self, q: Target) -> float | None:
        """How far under the line a two-photon line may stand, in Hz."""
        return None

    def _search_on(self, q: Target, fit: Fit, problem: str, start: float, stop: float) -> Fit:
        low, high = self.reach(q)
        if self.area > _STRONGEST:
            ends = " and ".join(format_quantity(end, "Hz", 4) for end in (start, stop))
            return fit.reject(
                f"{problem} between {ends}: the drive does not reach the qubit, the qubit is "
                "somewhere else, or the readout cannot tell its states apart"
            )
        span = max(high - low, stop - start)
        centre = (low + high) / 2 if low <= start and stop <= high else (start + stop) / 2
        return fit.reject(
            problem,
            centre=centre,
            span=span,
            points=None,
            area=2 * self.area,
            amplitude=self.amplitude and min(2 * self.amplitude, 1),
            shots=min(2 * self.shots, max(self.shots, 400)),
        )


def find_line(
    frequencies: Floats, trace: Complexes, width: float, below: float | None = None
) -> tuple[Signal, float | None]:
    """The trace along the direction of its strongest line, and that line's centre if it is real.

    A strong drive also excites a two-photon line, `below` the true one: then the upper one wins.
    """
    points = max(width / abs(frequencies[1] - frequencies[0]), 0.3)
    change = trace - complex(np.median(trace.real), np.median(trace.imag))
    blurred = smoothed(change, points)
    top = int(np.argmax(np.abs(blurred)))
    turn = np.exp(-1j * np.angle(blurred[top]))
    y, height = (change * turn).real, (blurred * turn).real
    noise = max(scatter(y), scatter(change))
    measured = Signal(y, np.full(y.shape, noise))
    threshold = _SIGNIFICANT * noise / math.sqrt(max(2 * math.sqrt(math.pi) * points, 1))
    if not height[top] > threshold:
        return measured, None
    if below is not None:
        above = np.abs((frequencies - frequencies[top]) / below - 1) < 0.3
        rival = int(np.argmax(np.abs(blurred) * above))
        if above[rival] and abs(blurred[rival]) > max(threshold, 0.2 * height[top]):
            top, height = rival, np.abs(blurred)
    inside = run_around(height > 0.3 * height[top], top)
    return measured, float(
        np.average(frequencies[inside], weights=height[inside] - 0.3 * height[top])
    )


def _bell(x: Floats, centre: float, width: float, height: float, offset: float) -> Floats:
    return offset + height * np.exp(-0.5 * ((x - centre) / width) ** 2)
