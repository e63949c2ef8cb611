"""A job as the twin sees it, and its runs: a run is one timeline at one sweep point."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Chip
from labos.emulator._physics import frequency_at
from labos.emulator._signals import leakage, static_bias
from labos.execution._channel import Channel
from labos.execution._job import Grid, Job, Point, Timeline, Waveform
from labos.pulses import Envelope

Shape = tuple[Envelope, float, float]
"""An envelope, its duration and its detuning."""


class Scene:
    """A job on a chip, with what many of its runs share."""

    def __init__(self, chip: Chip, job: Job, channels: Mapping[str, Channel]) -> None:
        self.chip, self.device, self.job, self.channels = chip, chip.device, job, channels
        # Numbered now and not as they are met, since tasks on other threads share the scene.
        self.shapes, self.shape_grids = _numbered(job)
        self._frequencies: dict[str, Grid] = {}
        self.on_line: dict[str, list[str]] = {}
        for name, settings in job.settings.items():
            self.on_line.setdefault(settings.channel.line, []).append(name)

    def bias(self, name: str) -> Grid:
        return static_bias(self.device, self.job, name)

    def frequency(self, name: str) -> Grid:
        """A transmon's bare 0→1 frequency between pulses."""
        if name not in self._frequencies:
            self._frequencies[name] = frequency_at(self.chip.transmons[name], self.bias(name))
        return self._frequencies[name]

    def drives(self, name: str, timeline: Timeline) -> list[str]:
        """The channels that play on a transmon's drive line."""
        return [c for c in self.on_line.get(f"{name}.drive", ()) if c in timeline.tracks]

    def is_driven(self, name: str, timeline: Timeline) -> bool:
        """Whether pulses, or a mixer's leakage, reach a transmon by its drive line."""
        return bool(self.drives(name, timeline) or leakage(self.device.line(f"{name}.drive")))

    def fluxes(self, name: str, timeline: Timeline) -> dict[str, float]:
        """The flux channels that play and that a transmon feels, with their weights."""
        weights = self.device.flux_weights(name).items()
        return {line: weight for line, weight in weights if weight and line in timeline.tracks}

    def felt(self, name: str, timeline: Timeline) -> list[str]:
        """The channels that play and that act on a transmon."""
        return [*self.drives(name, timeline), *self.fluxes(name, timeline)]


def _numbered(job: Job) -> tuple[list[Shape], dict[Waveform, NDArray[np.intp]]]:
    """A job's distinct shapes, and each waveform's place among them over the sweep grid."""
    shapes: list[Shape] = []
    known: dict[tuple[int, float, float], int] = {}
    places = {}
    tracks = (track for timeline in job.timelines for track in timeline.tracks.values())
    for waveform in dict.fromkeys(waveform for track in tracks for waveform in track.waveforms):
        grids = np.broadcast(waveform.envelope, waveform.duration, waveform.detuning)
        numbers = []
        for envelope, duration, detuning in grids:
            numbers.append(known.setdefault((id(envelope), duration, detuning), len(shapes)))
            if numbers[-1] == len(shapes):
                shapes.append((envelope, float(duration), float(detuning)))
        places[waveform] = np.array(numbers).reshape(grids.shape)
    return shapes, places


class Runs:
    """Some timelines that use the same channels, at some points. Points count fastest."""

    def __init__(self, scene: Scene, timelines: Sequence[int], points: NDArray[np.intp]) -> None:
        self.scene, self.numbers, self.points = scene, timelines, points
        self.timelines = [scene.job.timelines[number] for number in timelines]
        self.count = len(timelines) * len(points)
        shape = scene.job.shape
        self._axes = len(shape)
        self._place = np.unravel_index(points, shape) if shape else ()
        self._indices: dict[tuple[int, ...], NDArray[np.intp]] = {}

    def locate(self, run: int) -> tuple[Timeline, Point]:
        timeline, point = divmod(run, len(self.points))
        return self.timelines[timeline], tuple(int(axis[point]) for axis in self._place)

    def at_points(self, grid: NDArray[Any]) -> NDArray[Any]:
        """A grid's values at these points, on one last axis."""
        grid = np.asarray(grid)
        front = grid.ndim - self._axes
        sizes = grid.shape[front:]
        if sizes not in self._indices:
            index = np.zeros(len(self.points), np.intp)
            for size, place in zip(sizes, self._place, strict=True):
                index = index * size + place if size > 1 else index
            self._indices[sizes] = index
        return grid.reshape(*grid.shape[:front], math.prod(sizes)).take(self._indices[sizes], -1)

    def shared(self, grid: NDArray[Any] | None) -> NDArray[Any]:
        """For each run, the value of a grid that all timelines share. None counts as zero."""
        if grid is None:
            return np.zeros(self.count)
        values = self.at_points(grid)
        return values if len(self.timelines) == 1 else np.tile(values, len(self.timelines))

    def each(self, grid: Callable[[Timeline], NDArray[Any]]) -> NDArray[Any]:
        """For each run, the value of a grid that its timeline gives."""
        return np.concatenate([self.at_points(grid(timeline)) for timeline in self.timelines])

    def window(self, index: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each run, the scheduled start and the duration of one of its windows."""
        starts = self.each(lambda timeline: timeline.windows[index].start)
        return starts, self.each(lambda timeline: timeline.windows[index].duration)

    def end_of(self, channel: str) -> NDArray[np.float64]:
        """For each run, when a channel's last pulse ends."""
        tracks = [timeline.tracks[channel] for timeline in self.timelines]
        ends = (track.start[-1] + track.waveforms[track.index[-1]].duration for track in tracks)
        return np.concatenate([self.at_points(end) for end in ends])

    def plays_between(
        self, channel: str, since: NDArray[np.float64], until: NDArray[np.float64]
    ) -> bool:
        """Whether in any run a pulse of a channel overlaps that run's interval."""
        limits = (np.split(times, len(self.timelines)) for times in (since, until))
        for timeline, low, high in zip(self.timelines, *limits, strict=True):
            track = timeline.tracks[channel]
            lengths = np.array([self.at_points(w.duration) for w in track.waveforms])[track.index]
            starts = self.at_points(track.start)
            if ((starts < high - 1e-9) & (starts + lengths > low + 1e-9)).any():
                return True
        return False

    def settings(self, names: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """The distinct rows of these transmons' idle frequencies, and each run's row."""
        grids = [self.scene.frequency(name) for name in names]
        if all(grid.size == 1 for grid in grids):
            return np.array([[grid.item() for grid in grids]]), np.zeros(self.count, np.intp)
        rows = np.stack([self.at_points(grid) for grid in grids], axis=1)
        distinct, row = np.unique(rows, axis=0, return_inverse=True)
        return distinct, np.tile(row.ravel(), len(self.timelines))
