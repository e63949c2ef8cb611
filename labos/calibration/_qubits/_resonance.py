"""Finding a resonator in the transmission past it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.calibration._curves import Curve, fit_curve
from labos.calibration._signal import Floats, scatter, smoothed
from labos.calibration._target import Target
from labos.pulses import Acquire, Pulse, PulseSequence
from labos.pulses._parameter import Number

Complexes = NDArray[np.complex128]

LONG_PROBE = 4000.0
"""In ns. Ringing up then takes a small part of the window, even at a linewidth of 1 MHz."""


def probe(q: Target, amplitude: Number, duration: float = LONG_PROBE) -> PulseSequence:
    """A flat probe tone and its acquisition, whatever shape and weights `measure` has."""
    return PulseSequence(
        [(q.path("probe"), Pulse(duration, amplitude)), (q.path("acquisition"), Acquire(duration))]
    )


def gentle_amplitude(q: Target) -> float:
    """The probe amplitude of `measure`, or less if that is known to move the resonator."""
    return min(abs(q["measure.amplitude"]), q.get("resonator.linear_amplitude", 1))


def highest_amplitude(q: Target) -> float:
    """The probe amplitude at which all qubits on this one's feedline can still be read together."""
    return 0.99 / q.chip.sharing[q.chip.channels[q.path("probe")].output]


def readout_still_holds(q: Target, frequency: float, linewidth: float) -> bool:
    """Whether the readout is calibrated and its resonator is where it was then."""
    moved = abs(frequency - q.get("resonator.frequency", np.inf))
    return "readout_fidelity" in q and moved < linewidth / 6


def dip(frequencies: Floats, trace: Complexes, near: float | None = None) -> tuple[float, float]:
    """The rough centre and width of a resonance, or two NaNs if none stands out of the noise.

    Among several deep ones, as on a shared feedline, it takes the one nearest to `near`.
    """
    power = np.abs(trace) ** 2
    depth = smoothed(np.median(power) - power, 0.7)
    # A cavity in transmission has a peak where a notch has a dip.
    depth = depth if depth.max() >= -depth.min() else -depth
    if not depth.max() > 4.5 * scatter(power):
        return np.nan, np.nan
    top = int(np.argmax(depth))
    if near is not None:
        from scipy.signal import find_peaks

        rivals = find_peaks(depth, height=0.6 * depth[top], prominence=0.5 * depth[top])[0]
        top = min([top, *rivals], key=lambda at: abs(frequencies[at] - near))
    inside = run_around(depth > 0.35 * depth[top], top)
    centre = np.average(frequencies[inside], weights=depth[inside] - 0.35 * depth[top])
    step = abs(frequencies[1] - frequencies[0])
    return float(centre), float(step * np.sum(depth[inside] > depth[top] / 2))


def run_around(mask: NDArray[np.bool_], at: int) -> slice:
    """The unbroken stretch of True that holds position `at`."""
    gaps = np.flatnonzero(~mask)
    return slice(
        int(gaps[gaps < at].max(initial=-1)) + 1, int(gaps[gaps > at].min(initial=len(mask)))
    )


def fit_resonance(
    frequencies: Floats, trace: Complexes, duration: float, near: float | None = None
) -> Curve | None:
    """The parameters `frequency` and `linewidth` of a resonance, or None if there is none."""
    centre, width = dip(frequencies, trace, near)
    if not np.isfinite(centre):
        return None
    nearest = np.sort(np.argsort(np.abs(frequencies - centre))[:15])
    close = np.abs(frequencies - centre) < 6 * width
    close[nearest] = True
    x, z = frequencies[close], trace[close]

    def model(f: Floats, frequency: float, linewidth: float, **line: float) -> NDArray[Any]:
        shape = resonance(f - frequency, abs(linewidth), duration)
        cables = np.exp(1j * line["slope"] * (f - centre))
        return np.asarray(
            cables * (complex(line["i"], line["q"]) - complex(line["di"], line["dq"]) * shape)
        )

    # The cables turn the phase with frequency. For each rate, the rest is linear.
    shape = resonance(x - centre, width, duration)
    basis = np.stack([np.ones_like(shape), -shape], -1)
    slopes = np.linspace(-1, 1, 4 * len(x) + 1) * 2 / abs(x[1] - x[0])
    unwound = z[:, None] * np.exp(-1j * np.outer(x - centre, slopes))
    terms = np.linalg.pinv(basis) @ unwound
    best = np.argmin(np.linalg.norm(basis @ terms - unwound, axis=0))
    level, depth = terms[:, best]
    guess = {"frequency": centre, "linewidth": width, "slope": slopes[best]}
    guess |= {"i": level.real, "q": level.imag, "di": depth.real, "dq": depth.imag}
    scale = dict.fromkeys(("i", "q", "di", "dq"), float(np.abs(z).max()))
    scale |= {"frequency": width, "slope": 1 / np.ptp(x)}
    curve = fit_curve(model, x, z, scatter(trace), guess, scale=scale, slack=0.05)
    curve.parameters["linewidth"] = abs(curve["linewidth"])
    return curve


def resonance(detuning: Floats, linewidth: float, duration: float) -> Complexes:
    """A resonator's response to a probe, averaged over the first `duration` ns of ringing up."""
    rate = 1e-9 * np.pi * (linewidth + 2j * detuning) * duration
    return np.asarray((1 + np.expm1(-rate) / rate) / (1 + 2j * detuning / linewidth))
