"""Filters that undo a line's distortion before the signal enters it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError


@dataclass(frozen=True)
class Predistortion:
    """Linear filters, applied one after another, from the paths under `<channel>.filter`."""

    exponentials: tuple[tuple[float, float], ...] = ()
    """Each (a, τ in ns) cancels a stage whose step response is 1 + a·exp(−t/τ)."""
    feedforward: tuple[float, ...] = (1.0,)
    feedback: tuple[float, ...] = ()
    """Taps 1 ns apart: y[n] = Σ feedforward[k]·x[n−k] + Σ feedback[k]·y[n−1−k]."""

    @property
    def diverges(self) -> bool:
        """Whether a pole lies beyond the unit circle. One on it undoes a bias tee."""
        poles = np.roots([1.0, *(-tap for tap in self.feedback)]) if self.feedback else ()
        return any(abs(pole) > 1 + 1e-6 for pole in poles)

    def stages(self, step: float) -> list[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """The numerator and denominator of each filter, for samples `step` ns apart."""
        stages = []
        for amplitude, tau in self.exponentials:
            # The line's response to a held sample, taken at the middle of each interval.
            decay, first = np.exp(-step / tau), amplitude * np.exp(-step / (2 * tau))
            stages.append((np.array([1, -decay]), np.array([1 + first, -decay - first])))
        if self.feedforward != (1.0,) or self.feedback:
            denominator = (1.0, *(-tap for tap in self.feedback))
            stages.append((_spread(self.feedforward, step), _spread(denominator, step)))
        return stages

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        """The filtered samples, along the last axis. The tail beyond their end is cut off."""
        from scipy.signal import lfilter

        if not samples.size:
            return samples
        for numerator, denominator in self.stages(step):
            samples = lfilter(numerator, denominator, samples)
        return samples


def _spread(taps: tuple[float, ...], step: float) -> NDArray[np.float64]:
    """Taps 1 ns apart, as taps `step` ns apart."""
    stride = round(1 / step)
    if abs(stride * step - 1) > 1e-9:
        raise InputError(
            f"Filter taps are 1 ns apart, so they cannot be applied at {1 / step:g} GS/s. "
            "Use a whole number of GS/s."
        )
    spread = np.zeros((len(taps) - 1) * stride + 1)
    spread[::stride] = taps
    return spread
