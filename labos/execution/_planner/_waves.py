"""Cutting samples into waves and flats that a port can play, storing each wave once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.execution._capabilities import Output
from labos.execution._upload import Wave

# A filter's tail is cut into parts this many ns long, which differ in little but their height.
_TAIL = 128.0
# Only this many recent waves of one length are tried as stand-ins, which bounds the search.
_CANDIDATES = 256


class Piece(NamedTuple):
    """A play, relative to the start, amplitude and phase of the pulses that it comes from."""

    start: float
    duration: float
    wave: Wave | None
    amplitude: float
    phase: float


class Waves:
    """The waves of one channel in one job."""

    def __init__(self, port: Output) -> None:
        self._port = port
        self._tick = round(port.clock / port.step)
        self._shortest = self._samples(max(port.shortest, port.clock))
        self._exact: dict[bytes, Wave] = {}
        self._similar: defaultdict[int, list[Wave]] = defaultdict(list)

    def cut(self, samples: NDArray[Any]) -> list[Piece]:
        """Exactly these samples, with each long constant stretch as a flat."""
        pieces, done = [], 0
        for first, last in self._flats(samples):
            if first > done:
                pieces.append(self._stored(samples[done:first], done))
            if samples[first] or (last - first) * self._port.step < self._port.gap:
                pieces.append(self._flat(samples[first], first, last))
            done = last
        if done < len(samples):
            pieces.append(self._stored(samples[done:], done))
        return pieces

    def approximate(self, samples: NDArray[Any], edges: Iterable[float]) -> list[Piece]:
        """These samples to within half a step of the converter, reusing waves wherever possible.

        After a filter every pulse rides on the tails of those before it, so no two are equal. Cut
        at the pulses' `edges`, most parts are a multiple of an earlier one to within that error.
        """
        port, pieces = self._port, list[Piece]()
        tolerance, level = port.resolution / 2, None
        for first, last in pairwise(self._cuts(len(samples), edges)):
            part = samples[first:last]
            if np.abs(part).max() <= tolerance:
                level = None
            elif level is not None and np.abs(part - level).max() <= tolerance:
                pieces[-1] = pieces[-1]._replace(duration=last * port.step - pieces[-1].start)
            elif (
                len(part) * port.step >= port.flat and np.abs(part - part.mean()).max() <= tolerance
            ):
                level = part.mean()
                pieces.append(self._flat(level, first, last))
            else:
                level = None
                pieces.append(self._reused(part, first, tolerance))
        return pieces

    def _samples(self, duration: float) -> int:
        """The samples in `duration` ns, rounded up to the clock."""
        return math.ceil(duration / self._port.clock - 1e-6) * self._tick

    def _flats(self, samples: NDArray[Any]) -> list[tuple[int, int]]:
        """Constant stretches on the clock that leave nothing too short to play beside them."""
        if len(samples) * self._port.step < self._port.flat:
            return []
        least = max(self._samples(self._port.flat), self._shortest)
        edges = np.r_[0, np.flatnonzero(np.abs(np.diff(samples)) > 1e-12) + 1, len(samples)]
        flats, done, tick = [], 0, self._tick
        for run in np.flatnonzero(np.diff(edges) >= least):
            first, last = -(-int(edges[run]) // tick) * tick, int(edges[run + 1]) // tick * tick
            if first > done:
                first = max(first, done + self._shortest)
            if last < len(samples):
                last = min(last, len(samples) - self._shortest)
            if last - first >= self._shortest:
                flats.append((first, last))
                done = last
        return flats

    def _cuts(self, length: int, edges: Iterable[float]) -> list[int]:
        least = max(self._shortest, self._samples(self._port.gap))
        longest, cuts = max(self._samples(_TAIL), least), [0]
        for edge in (*map(self._samples, edges), length):
            cuts += range(cuts[-1] + longest, edge - least + 1, longest)
            if edge - cuts[-1] >= least and length - edge >= least:
                cuts.append(edge)
        return [*cuts, length]

    def _flat(self, level: complex, first: int, last: int) -> Piece:
        step = self._port.step
        return Piece(first * step, (last - first) * step, None, *_polar(level))

    def _stored(self, samples: NDArray[Any], first: int) -> Piece:
        peak = float(np.abs(samples).max())
        shape = samples / peak if peak else np.ones_like(samples)
        key = (shape.round(11) + 0.0).tobytes()
        if key not in self._exact:
            shape.flags.writeable = False
            self._exact[key] = Wave(shape)
            self._similar[len(shape)].append(self._exact[key])
        step = self._port.step
        return Piece(first * step, len(shape) * step, self._exact[key], peak, 0.0)

    def _reused(self, samples: NDArray[Any], first: int, tolerance: float) -> Piece:
        if waves := self._similar[len(samples)][-_CANDIDATES:]:
            shapes = np.array([wave.samples for wave in waves])
            gains = shapes.conj() @ samples / (np.abs(shapes) ** 2).sum(axis=1)
            errors = np.abs(gains[:, None] * shapes - samples).max(axis=1)
            best = int(errors.argmin())
            if errors[best] <= tolerance and abs(gains[best]) <= 1:
                step = self._port.step
                return Piece(first * step, len(samples) * step, waves[best], *_polar(gains[best]))
        return self._stored(samples, first)


def _polar(value: complex) -> tuple[float, float]:
    """An amplitude and a phase. A real number keeps its sign, since flux has no phase."""
    if abs(value.imag) < 1e-14:
        return float(value.real), 0.0
    return float(abs(value)), float(np.angle(value))
