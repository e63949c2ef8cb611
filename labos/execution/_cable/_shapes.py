"""Cutting what simulated electronics put out into pulses that the twin solves quickly.

The twin solves each distinct waveform once, whatever its phase. After a converter no two pulses
are equal, so those that differ only by its rounding are given one waveform.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.execution._job import Waveform
from labos.pulses import Envelope, Rectangular, Samples

# Below this, a sample is the rounding noise of taking tones apart: two steps of a 16-bit converter.
_NOISE = 2.0**-14
# A pulse for the twin ends where this many samples are silent.
_APART = 64
# Only this many recent waveforms of one length are tried, which bounds the search.
_CANDIDATES = 64


class Shapes:
    """The waveforms found so far."""

    def __init__(self) -> None:
        self._exact: dict[bytes, Waveform] = {}
        self._recent = defaultdict[int, list[tuple[float, NDArray[Any], Waveform]]](list)

    def pulses(
        self, start: float, step: float, samples: NDArray[Any], real: bool, cuts: NDArray[Any]
    ) -> Iterator[tuple[float, Waveform, float]]:
        """The start, waveform and phase of each part that is not silent, cut at these times too.

        Nothing can play before time zero.
        """
        samples = samples.real if real else samples
        times = start + np.arange(len(samples)) * step
        (loud,) = np.nonzero((np.abs(samples) > _NOISE / (4 if real else 1)) & (times > -1e-6))
        if not loud.size:
            return
        sections = np.searchsorted(cuts, times[loud] + 1e-6)
        edges = np.flatnonzero((np.diff(loud) > _APART) | (np.diff(sections) > 0))
        for first, last in zip(loud[np.r_[0, edges + 1]], loud[np.r_[edges, -1]], strict=True):
            part = samples[first : last + 1]
            found = None if real else self._turned(part)
            yield float(times[first]), *(found or (self._waveform(part, step), 0.0))

    def _turned(self, samples: NDArray[Any]) -> tuple[Waveform, float] | None:
        """An earlier waveform and the phase that makes it these samples, if there is one."""
        norm = float(np.linalg.norm(samples))
        # Rounding averages out of the norm, so a pulse's strength is kept more closely.
        slack = _NOISE / 2 * norm / np.abs(samples).max()
        for size, known, waveform in self._recent[len(samples)][: -_CANDIDATES - 1 : -1]:
            if abs(size - norm) <= slack:
                phase = float(np.angle(np.vdot(known, samples)))
                if np.abs(samples - np.exp(1j * phase) * known).max() <= 2 * _NOISE:
                    return waveform, phase
        return None

    def _waveform(self, samples: NDArray[Any], step: float) -> Waveform:
        if (key := samples.tobytes()) not in self._exact:
            level, amplitude = samples.mean(), 1.0
            envelope: Envelope = Rectangular()
            if np.abs(samples - level).max() > 2 * _NOISE:
                envelope = Samples(samples)
            elif level.imag:
                envelope = Samples([level])
            else:
                amplitude = float(level.real)
            numbers = (np.array(number) for number in (len(samples) * step, amplitude, 0.0))
            self._exact[key] = Waveform(*numbers, np.array(envelope, object))  # type: ignore[call-arg]
            norm = float(np.linalg.norm(samples))
            self._recent[len(samples)].append((norm, samples, self._exact[key]))
        return self._exact[key]
