"""A channel's pulses in many runs as one table, and what its line makes of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._runs import Runs, Scene, Shape
from labos.emulator._signals import leakage, local_oscillator, transmit
from labos.emulator._stages import NEGLIGIBLE, Line
from labos.execution._job import Waveform
from labos.execution._predistortion import Predistortion
from labos.execution._sampling import sample_count, sample_waveform
from labos.pulses import Rectangular

Index = NDArray[np.int64]


def spans(starts: Index, lengths: Index) -> Index:
    """The ranges from each start, of each length, end to end."""
    ends = np.cumsum(lengths)
    return np.asarray(
        np.repeat(starts - ends + lengths, lengths) + np.arange(ends[-1] if len(ends) else 0)
    )


def chains(starts: Index, ends: Index) -> tuple[Index, Index]:
    """Among intervals sorted by start: the first of each set that overlap, and that set's end."""
    reached = np.maximum.accumulate(ends)
    first = np.flatnonzero(np.append(True, starts[1:] >= reached[:-1])[: len(starts)])
    return first, reached[np.append(first[1:], len(starts))[: len(first)] - 1]


class Clock:
    """The runs laid end to end on one axis of whole ticks, each up to its horizon."""

    def __init__(self, tick: float, horizons: NDArray[np.float64]) -> None:
        self.tick = tick
        self.lengths = np.ceil(horizons / tick - 1e-9).astype(np.int64)
        self.origins = np.cumsum(self.lengths + 1) - self.lengths - 1

    def ticks(self, time: float) -> int:
        return math.ceil(min(time / self.tick - 1e-9, 2**52))


@dataclass(frozen=True)
class Events:
    """Stretches of samples on one carrier, sorted by run and start. Times are in ticks."""

    run: Index
    start: Index
    length: Index
    offset: Index
    """Where each begins in `samples`."""
    scale: NDArray[np.float64]
    phase: NDArray[np.float64]
    samples: NDArray[Any]
    frequency: NDArray[np.float64]
    """By run."""

    def __getitem__(self, chosen: Any) -> Events:
        columns = (self.run, self.start, self.length, self.offset, self.scale, self.phase)
        run, start, length, offset, scale, phase = (column[chosen] for column in columns)
        return Events(run, start, length, offset, scale, phase, self.samples, self.frequency)

    def within(self, horizons: Index) -> Events:
        """What lies between the start of the shot and each run's horizon."""
        start = np.maximum(self.start, 0)
        length = np.minimum(self.start + self.length, horizons[self.run]) - start
        clipped = replace(self, start=start, length=length, offset=self.offset + start - self.start)
        kept = (length > 0) & (self.scale != 0)
        return clipped if kept.all() else clipped[kept]


def sample_shape(shape: Shape, step: float, start: float = 0.0) -> NDArray[np.complex128]:
    """The samples of an entry of `Scene.shapes`, at amplitude 1."""
    envelope, duration, detuning = shape
    boxed = np.empty((), object)
    boxed[()] = envelope
    waveform = Waveform(np.array(duration), np.array(1.0), np.array(detuning), boxed)
    return sample_waveform(waveform, (), step, start)


def played(runs: Runs, channel: str, clock: Clock, through: Line | None = None) -> Events:
    """A channel's pulses as its instrument holds them, or each passed `through` a linear line."""
    scene, settings = runs.scene, runs.scene.job.settings[channel]
    step = scene.device.line(settings.channel.line).step
    run, start, shape, scale, phase = _table(runs, channel)
    first = np.maximum(np.ceil(start / step - 0.5 - 1e-9), 0).astype(np.int64)
    # A pulse that starts between two samples is sampled at other times than one that does not.
    lags = np.round(start - first * step, 6)
    lags, lag = np.unique(lags, return_inverse=True) if lags.any() else (np.zeros(1), 0)
    keys = shape * len(lags) + lag
    used = np.bincount(keys) > 0
    hold = round(step / clock.tick)
    before, after = (clock.ticks(side) for side in through.reach()) if through else (0, 0)
    pool, lengths = list[NDArray[Any]](), np.zeros(len(used), np.int64)
    flat = np.zeros(len(used), bool)
    for key in np.flatnonzero(used).tolist():
        described, late = scene.shapes[key // len(lags)], float(lags[key % len(lags)])
        if type(described[0]) is Rectangular and not described[2] and not before + after:
            flat[key], lengths[key] = True, hold * sample_count(late + described[1], step)
        elif (samples := sample_shape(described, step, late)).size:
            pool.append(samples.repeat(hold))
            if through and before + after:
                pool[-1] = transmit(through, np.pad(pool[-1], (before, after)), clock.tick)[0]
            lengths[key] = len(pool[-1])
    # Rectangular pulses of every length share one stretch of ones.
    own = np.where(flat, 0, lengths)
    offsets = np.where(flat, own.sum(), np.cumsum(own) - own)
    samples = np.concatenate([*pool, np.ones(lengths[flat].max(initial=0), complex)])
    if through and through.stages and not before + after:
        samples = transmit(through, samples, clock.tick)[0]
    carrier, begin = runs.shared(settings.frequency), first * hold - before
    return Events(run, begin, lengths[keys], offsets[keys], scale, phase, samples, carrier)


def _table(runs: Runs, channel: str) -> list[NDArray[Any]]:
    """The run, start in ns, shape, amplitude and phase of each pulse."""
    rows: dict[Waveform, int] = {}
    points = np.arange(len(runs.points))
    parts = []
    for number, timeline in enumerate(runs.timelines):
        track = timeline.tracks[channel]
        row = np.array([rows.setdefault(waveform, len(rows)) for waveform in track.waveforms])
        parts.append(
            (
                (number * len(points) + points).repeat(len(track.index)),
                runs.at_points(track.start).T.ravel(),
                (row[track.index] * len(points) + points[:, None]).ravel(),
                runs.at_points(track.phase).T.ravel(),
            )
        )
    run, start, place, phase = (np.concatenate(column) for column in zip(*parts, strict=True))
    shapes = np.concatenate([runs.at_points(runs.scene.shape_grids[w]) for w in rows])
    amplitudes = np.concatenate([runs.at_points(w.amplitude) for w in rows])
    return [run, start, shapes[place], amplitudes[place], phase]


def reach(scene: Scene, channel: str) -> tuple[float, float]:
    """How many ns before and after its pulses a channel is felt."""
    settings = scene.job.settings[channel]
    line = scene.device.line(settings.channel.line)
    before, after = line.reach()
    return before, after + _tail(settings.predistortion)


@lru_cache(maxsize=256)
def _tail(filters: Predistortion | None) -> float:
    tail = 0.0
    for numerator, denominator in filters.stages(1.0) if filters else ():
        pole = float(np.abs(np.roots(denominator)).max(initial=0))
        if pole >= 1:
            return math.inf
        tail += len(numerator) + len(denominator)
        tail += math.log(10 * NEGLIGIBLE) / math.log(pole) if pole else 0
    return tail


class Bursts:
    """The stretches in which some channels are felt at all, rendered sample by sample.

    Silence between them costs nothing. Their samples lie end to end, in order of run and time.
    """

    def __init__(self, runs: Runs, channels: Sequence[str], clock: Clock) -> None:
        self._runs, self._clock = runs, clock
        device, settings = runs.scene.device, runs.scene.job.settings
        self._lines = {name: device.line(settings[name].channel.line) for name in channels}
        sides = zip(*(reach(runs.scene, name) for name in channels), strict=True)
        before, after = (clock.ticks(max(side)) for side in sides)
        grid = math.lcm(*(round(line.step / clock.tick) for line in self._lines.values()))
        limits = clock.lengths + before
        self._pulses = {name: played(runs, name, clock).within(limits) for name in channels}
        self._origins = np.cumsum(limits + 1) - limits - 1
        pulses = self._pulses.values()
        run = np.concatenate([p.run for p in pulses])
        start = np.concatenate([np.maximum(p.start - before, 0) // grid * grid for p in pulses])
        end = np.minimum(np.concatenate([p.start + p.length + after for p in pulses]), limits[run])
        origin = self._origins[run]
        order = np.argsort(start + origin, kind="stable")
        first, ends = chains((start + origin)[order], (end + origin)[order])
        self.run, self.start = run[order[first]], start[order[first]]
        self.length = ends - self._origins[self.run] - self.start
        self.offset = np.cumsum(self.length) - self.length

    def position(self, run: Index, time: Index) -> Index:
        """How many samples lie before a time of a run."""
        if not len(self.run):
            return np.zeros_like(time)
        starts = self._origins[self.run] + self.start
        time = self._origins[run] + np.clip(time, 0, self._clock.lengths[run])
        burst = np.maximum(np.searchsorted(starts, time, "right") - 1, 0)
        return np.asarray(self.offset[burst] + np.clip(time - starts[burst], 0, self.length[burst]))

    def render(self, channel: str) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """A channel's samples at the chip, and their image if a mixer makes one."""
        pulses, line, tick = self._pulses[channel], self._lines[channel], self._clock.tick
        settings = self._runs.scene.job.settings[channel]
        starts = self._origins[self.run] + self.start
        burst = np.searchsorted(starts, self._origins[pulses.run] + pulses.start, "right") - 1
        values = pulses.samples[spans(pulses.offset, pulses.length)]
        values = values * (pulses.scale * np.exp(1j * pulses.phase)).repeat(pulses.length)
        values = values.real if settings.frequency is None else values
        signal = np.zeros(self.length.sum(), values.dtype)
        signal[spans(self.offset[burst] + pulses.start - self.start[burst], pulses.length)] = values
        if not line.stages and settings.predistortion is None:
            return signal, None
        image = None if line.mixer is None else np.zeros_like(signal)
        hold = round(line.step / tick)
        # Bursts of similar length go through the filters together, as the rows of one array.
        sizes = np.ceil(2 * np.log2(self.length))
        for size in np.unique(sizes):
            lengths = self.length[sizes == size]
            place = spans(self.offset[sizes == size], lengths)
            filled = np.arange(-(-lengths.max() // hold) * hold) < lengths[:, None]
            rows = np.zeros(filled.shape, signal.dtype)
            rows[filled] = signal[place]
            if settings.predistortion is not None:
                rows = settings.predistortion.apply(rows[:, ::hold], line.step).repeat(hold, axis=1)
            rows, mirrored = transmit(line, rows, tick)
            signal[place] = rows[filled].real if settings.frequency is None else rows[filled]
            if image is not None and mirrored is not None:
                image[place] = mirrored[filled]
        return signal, image if image is not None and image.any() else None

    def events(self, samples: NDArray[Any], frequency: NDArray[np.float64]) -> Events:
        ones = np.ones(len(self.run))
        whole = Events(
            self.run, self.start, self.length, self.offset, ones, 0 * ones, samples, frequency
        )
        return whole.within(self._clock.lengths)


def tones(runs: Runs, channel: str, clock: Clock) -> list[Events]:
    """What a channel with a carrier brings to the chip. No two events of one table overlap."""
    scene, settings = runs.scene, runs.scene.job.settings[channel]
    line = scene.device.line(settings.channel.line)
    if line.linear and settings.predistortion is None:
        pulses = played(runs, channel, clock, line).within(clock.lengths)
        start = clock.origins[pulses.run] + pulses.start
        end = start + pulses.length
        # Where the line makes neighbouring pulses overlap, they take turns on two tables.
        for depth in (1, 2):
            if (start[depth:] >= end[:-depth]).all():
                return [pulses[turn::depth] for turn in range(depth)]
    bursts, carrier = Bursts(runs, [channel], clock), runs.shared(settings.frequency)
    samples, image = bursts.render(channel)
    found = [bursts.events(samples, carrier)]
    if image is not None:
        lo = runs.shared(local_oscillator(scene.device, scene.job, settings.channel.line))
        found.append(bursts.events(image, 2 * lo - carrier))
    return found


def line_tones(runs: Runs, line: str, clock: Clock) -> list[Events]:
    """Every tone on a line with a carrier: its channels' in order, then its mixer's leakage."""
    scene = runs.scene
    channels = [name for name in scene.on_line.get(line, ()) if name in runs.timelines[0].tracks]
    found = [tone for channel in channels for tone in tones(runs, channel, clock)]
    if leak := leakage(scene.device.line(line)):
        run, ones = np.arange(runs.count), np.ones(runs.count)
        samples = np.full(clock.lengths.max(), leak)
        lo = runs.shared(local_oscillator(scene.device, scene.job, line))
        found.append(Events(run, 0 * run, clock.lengths, 0 * run, ones, 0 * ones, samples, lo))
    return [tone.within(clock.lengths) for tone in found]
