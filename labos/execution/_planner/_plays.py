"""From a channel's pulses to plays on its port's clock."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._capabilities import Output, Quantity
from labos.execution._clock import SLACK, nearest, round_down, round_up
from labos.execution._job import Grid, Settings, Track, Waveform, stack
from labos.execution._planner._region import Region
from labos.execution._planner._waves import Piece, Waves
from labos.execution._sampling import sample_count, sample_waveform
from labos.execution._swept import Swept, Value, extremes
from labos.execution._upload import Play
from labos.pulses import Envelope, Rectangular

_MAX_SAMPLES = 2**24


class _Shape(NamedTuple):
    """A waveform in one region, apart from its amplitude. `duration` is that of the first point."""

    envelope: Envelope
    duration: float
    detuning: float

    @property
    def is_flat(self) -> bool:
        return isinstance(self.envelope, Rectangular) and not self.detuning


@dataclass(frozen=True)
class _Pulses:
    """A track in one region. The tables have a row per pulse."""

    region: Region
    shape: list[int]
    start: Grid
    duration: Grid
    amplitude: Grid
    phase: Grid


class Player:
    """Makes the plays of one channel, for any region of one job."""

    def __init__(
        self, settings: Settings, port: Output, accept: Callable[[Quantity, Swept], bool]
    ) -> None:
        self._name, self._port, self._accept = settings.channel.name, port, accept
        self._real = settings.channel.kind == "flux"
        self._filter = settings.predistortion
        self._waves = Waves(port)
        self._shapes: list[_Shape] = []
        self._numbers: dict[_Shape, int] = {}
        self._unswept: dict[Waveform, int] = {}
        self._pieces: dict[tuple[Any, ...], list[Piece]] = {}

    def plays(self, track: Track, region: Region, shift: float, end: Grid) -> tuple[Play, ...]:
        """The plays of a track delayed by `shift`. A filter's tail is kept until `end`."""
        pulses = self._select(track, region, shift)
        if pulses is None:
            return ()
        plays = self._filtered(pulses, end + shift) if self._filter else self._aligned(pulses)
        for amplitude in set(map(attrgetter("amplitude"), plays)):
            if (peak := max(map(abs, extremes(amplitude)))) > 1 + 1e-9:
                raise InputError(
                    f"Sampled at {1 / self._port.step:g} GS/s, {self._name} reaches {peak:.4g}, "
                    "beyond the full scale of -1 to 1."
                )
        return tuple(plays)

    def _select(self, track: Track, region: Region, shift: float) -> _Pulses | None:
        durations = stack([region.cut(waveform.duration) for waveform in track.waveforms])
        playing = np.flatnonzero(durations.reshape(len(durations), -1).max(axis=1)[track.index])
        if not playing.size:
            return None
        index = track.index[playing]
        start = region.cut(track.start)[playing] + shift
        return _Pulses(
            region,
            np.array([self._shape(w, region) for w in track.waveforms])[index].tolist(),
            start if self._port.bakes else nearest(start, self._port.clock),
            durations[index],
            stack([region.cut(waveform.amplitude) for waveform in track.waveforms])[index],
            region.cut(track.phase)[playing],
        )

    def _shape(self, waveform: Waveform, region: Region) -> int:
        if waveform in self._unswept:
            return self._unswept[waveform]
        reason = f"a waveform of {self._name} changes"
        duration = region.cut(waveform.duration)
        shape = _Shape(
            region.constant(region.cut(waveform.envelope), reason),
            float(duration.flat[0]),
            float(region.constant(region.cut(waveform.detuning), reason)),
        )
        if self._filter or not shape.is_flat or self._port.flat == np.inf:
            region.constant(duration, reason)
        if shape not in self._numbers:
            self._numbers[shape] = len(self._shapes)
            self._shapes.append(shape)
        if waveform.envelope.size == waveform.duration.size == waveform.detuning.size == 1:
            self._unswept[waveform] = self._numbers[shape]
        return self._numbers[shape]

    def _aligned(self, pulses: _Pulses) -> list[Play]:
        port, region = self._port, pulses.region
        begin = round_down(pulses.start, port.clock)
        if not _moves(begin[:1])[0] and begin.flat[0] < port.gap:
            begin[0] = 0
        off_clock = f"the times of {self._name} leave its {port.clock:g} ns clock"
        leads = region.constant(pulses.start - begin, off_clock).round(6).tolist()
        stretches = _moves(pulses.duration)
        if stretches.any():
            lengths, starts = pulses.duration[stretches], pulses.start[stretches]
            fits = (lengths > max(port.shortest - SLACK, 0)) & (starts - begin[stretches] < SLACK)
            region.require(
                fits & (lengths - round_down(lengths, port.clock) < SLACK), lengths, off_clock
            )
        finish = round_up(pulses.start + pulses.duration, port.clock)
        # A space that moves with a loop must hold a wait at every point.
        padded = np.maximum(finish, begin + round_up(port.shortest, port.clock))
        free = np.concatenate([_moves(begin[:1]), _moves(begin[1:] - finish[:-1])])
        crowded = f"pulses of {self._name} come closer than it can wait"
        if free.any():
            before = np.concatenate([np.zeros_like(padded[:1]), padded[:-1]])
            spaces = (begin - before)[free]
            region.require(spaces > port.gap - SLACK, spaces, crowded)
        starts_at, amplitudes = self._values(begin, "delay", region), self._amplitudes(pulses)
        phases = self._values(pulses.phase, "phase", region)
        plays: list[Play] = []
        stretching, shapes = stretches.tolist(), pulses.shape
        for first, last, length in self._groups(_first(begin), _first(finish), free):
            start, amplitude, phase = starts_at[first], amplitudes[first], phases[first]
            if last - first > 1:
                region.constant(pulses.duration[first:last], crowded)
                weights, amplitude = self._weights(pulses, first, last)
                offsets = _first(pulses.start[first:last]) - begin[first].flat[0]
                pieces = self._cut(pulses.shape[first:last], offsets, weights, length)
            elif stretching[first]:
                if abs(length - pulses.duration[first].flat[0]) > SLACK:
                    region.give_up(pulses.duration[first], crowded)
                duration = self._value(pulses.duration[first], "duration", region)
                plays.append(Play(start, duration, None, amplitude, phase))
                continue
            else:
                key = shapes[first], leads[first], length
                pieces = self._pieces.get(key) or self._single(*key)
            for offset, duration, wave, gain, turn in pieces:
                fields = start + offset, duration, wave, amplitude * gain, phase + turn
                plays.append(tuple.__new__(Play, fields))  # Twice as quick as Play(*fields).
        return plays

    def _groups(
        self, begins: NDArray[Any], finishes: NDArray[Any], free: NDArray[np.bool_]
    ) -> Iterable[tuple[int, int, float]]:
        """Ranges of pulses that must be played as one, and the length that each is padded to."""
        gap, shortest = self._port.gap, float(round_up(self._port.shortest, self._port.clock))
        ends = np.maximum(finishes, begins + shortest)
        spaces = begins[1:] - ends[:-1]
        # Most often each stands alone, which a long sequence of gates must learn quickly.
        if ((np.abs(spaces) < SLACK) | (spaces > gap - SLACK)).all():
            return zip(count(), count(1), (ends - begins).tolist())
        begin, finish = [*begins.tolist(), np.inf], finishes.tolist()
        groups, first = [], 0
        for last, apart in enumerate([*free[1:].tolist(), True], 1):
            end = max(finish[last - 1], begin[first] + shortest)
            space = begin[last] - end
            if apart or space > -SLACK:
                end = end if apart or space > gap - SLACK else begin[last]
                groups.append((first, last, end - begin[first]))
                first = last
        return groups

    def _filtered(self, pulses: _Pulses, end: Grid) -> list[Play]:
        assert self._filter is not None
        port, region = self._port, pulses.region
        reason = f"the predistorted waveform of {self._name} changes"
        starts, durations = (region.constant(t, reason) for t in (pulses.start, pulses.duration))
        begin = float(round_down(starts[0], port.clock))
        begin = 0.0 if begin < port.gap else begin
        span = max(float(region.constant(end, reason)), starts[-1] + durations[-1]) - begin
        weights, amplitude = self._weights(pulses, 0, len(starts))
        phase = self._value(pulses.phase[0], "phase", region)
        offsets, length = starts - begin, float(round_up(max(span, port.shortest), port.clock))
        key = (*pulses.shape, offsets.tobytes(), weights.tobytes(), span)
        if key not in self._pieces:
            samples = self._sum(pulses.shape, offsets, weights, length)
            kept = sample_count(span, port.step)
            samples[:kept] = self._filter.apply(samples[:kept], port.step)
            edges = np.c_[round_down(offsets, port.clock), offsets + durations].ravel()
            self._pieces[key] = self._waves.approximate(samples, edges.tolist())
        return [
            Play(begin + offset, duration, wave, amplitude * gain, phase + turn)
            for offset, duration, wave, gain, turn in self._pieces[key]
        ]

    def _weights(self, pulses: _Pulses, first: int, last: int) -> tuple[NDArray[Any], Value]:
        """The factor of each of some pulses in their sum, and the amplitude that scales the sum."""
        region, reason = pulses.region, f"pulses of {self._name} that share a waveform change"
        amplitudes, phases = pulses.amplitude[first:last], pulses.phase[first:last]
        turns = region.constant(np.exp(1j * (phases - phases[:1])), reason)
        rows = amplitudes.reshape(len(amplitudes), -1)
        if rows.shape[1] == 1 or not rows.any():
            return rows[:, 0] * turns, 1.0
        row, column = np.unravel_index(np.abs(rows).argmax(), rows.shape)
        scale = amplitudes[row] / rows[row, column]
        if np.abs(np.outer(rows[:, column], scale) - rows).max() > 1e-10:
            region.give_up(amplitudes, reason)
        return rows[:, column] * turns, self._value(scale, "amplitude", region)

    def _single(self, shape: int, lead: float, length: float) -> list[Piece]:
        key = (shape, lead, length)
        if key not in self._pieces:
            pulse, port = self._shapes[shape], self._port
            spare = length - pulse.duration
            fills = abs(spare) < (SLACK if port.bakes else port.step / 2)
            if pulse.is_flat and fills and length >= port.flat:
                self._pieces[key] = [Piece(0.0, length, None, 1.0, 0.0)]
            else:
                self._pieces[key] = self._cut([shape], np.array([lead]), np.ones(1), length)
        return self._pieces[key]

    def _cut(
        self, shapes: list[int], offsets: NDArray[Any], weights: NDArray[Any], length: float
    ) -> list[Piece]:
        key = (*shapes, offsets.round(6).tobytes(), (weights.round(10) + 0.0).tobytes(), length)
        if key not in self._pieces:
            self._pieces[key] = self._waves.cut(self._sum(shapes, offsets, weights, length))
        return self._pieces[key]

    def _sum(
        self, shapes: list[int], offsets: NDArray[Any], weights: NDArray[Any], length: float
    ) -> NDArray[Any]:
        step = self._port.step
        if length / step > _MAX_SAMPLES:
            raise InputError(
                f"{self._name} would need a waveform of {length:g} ns, more than {_MAX_SAMPLES:,} "
                f"samples. Only an unfiltered Rectangular pulse on the {self._port.clock:g} ns "
                "clock can be that long."
            )
        total = np.zeros(round(length / step), complex)
        sampled: dict[tuple[int, float], NDArray[Any]] = {}
        for shape, offset, weight in zip(shapes, offsets.tolist(), weights, strict=True):
            first = sample_count(offset, step)
            key = (shape, round(offset - first * step, 6))
            if key not in sampled:
                envelope, duration, detuning = map(np.array, self._shapes[shape])
                unit = Waveform(duration, np.ones(()), detuning, envelope)
                sampled[key] = sample_waveform(unit, (), step, offset)
            total[first : first + len(sampled[key])] += weight * sampled[key]
        return total.real.copy() if self._real else total

    def _amplitudes(self, pulses: _Pulses) -> list[Value]:
        return self._values(pulses.amplitude, "amplitude", pulses.region)

    def _values(self, table: Grid, quantity: Quantity, region: Region) -> list[Value]:
        if table.size == len(table):
            return list(table.ravel().tolist())
        rows = {row.tobytes(): row for row in table}
        values = {key: self._value(row, quantity, region) for key, row in rows.items()}
        return [values[row.tobytes()] for row in table]

    def _value(self, grid: Grid, quantity: Quantity, region: Region) -> Value:
        return region.value(grid, quantity, self._port, partial(self._accept, quantity), self._name)


def _first(table: Grid) -> Grid:
    """Each row's value at the region's first point."""
    return table.reshape(len(table), -1)[:, 0]


def _moves(table: Grid) -> NDArray[np.bool_]:
    """Which rows change within the region."""
    if table.size == len(table):
        return np.zeros(len(table), bool)
    return np.asarray(np.ptp(table.reshape(len(table), -1), axis=1) > SLACK)
