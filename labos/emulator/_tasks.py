"""A job as independent tasks: one group of transmons in a bounded number of runs each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._dynamics import Engine, Group
from labos.emulator._events import reach
from labos.emulator._grouping import Grouping
from labos.emulator._measurement import Look, Shot
from labos.emulator._readout import JUMP_STEPS, Readout
from labos.emulator._runs import Runs, Scene
from labos.execution._job import Timeline

_BUDGET = 2e6
"""Roughly how many numbers a task may hold at once."""


@dataclass(frozen=True, eq=False)
class Task:
    """Some windows of some timelines, at some of the sweep's points."""

    group: Group
    timelines: tuple[int, ...]
    points: NDArray[np.intp]
    windows: tuple[int, ...]


def plan(scene: Scene, engine: Engine) -> list[Task]:
    """The tasks of a job. They depend on the job alone, and so do their random numbers."""
    batches: dict[tuple[frozenset[str], tuple[str, ...], tuple[float, ...]], list[int]] = {}
    raw = scene.job.acquisition == "raw"
    for number, timeline in enumerate(scene.job.timelines):
        channels = tuple(window.channel for window in timeline.windows)
        # The traces of one task share a time axis.
        lengths = tuple(float(window.duration.max()) for window in timeline.windows if raw)
        batches.setdefault((frozenset(timeline.tracks), channels, lengths), []).append(number)
    tasks = []
    for (_, channels, _), numbers in batches.items():
        measured = [scene.job.settings[channel].channel.element for channel in channels]
        timelines = [scene.job.timelines[number] for number in numbers]
        for points, groups in Grouping(scene, timelines, measured, engine).by_points():
            for group in groups:
                windows = tuple(k for k, name in enumerate(measured) if name in group.members)
                weights = [_weight(scene, group, timeline, windows) for timeline in timelines]
                for chosen, part in _split(numbers, weights, len(points)):
                    tasks.append(Task(group, chosen, points[part], windows))
    return tasks


def _weight(scene: Scene, group: Group, timeline: Timeline, windows: Sequence[int]) -> float:
    """An estimate of the numbers that one run of a timeline needs."""
    job, size = scene.job, math.prod(scene.chip.levels(group.names))
    grids = [scene.frequency(name).shape for name in scene.chip.surroundings(group.members)]
    settings_per_run = math.prod(np.broadcast_shapes(*grids)) / math.prod(job.shape)
    swept = settings_per_run if any(math.prod(shape) > 1 for shape in grids) else 0
    weight = 100.0 + size**2 * (2 + 20 * swept) + 3000 * swept
    for name in group.members + group.pushers:
        for channel in scene.felt(name, timeline):
            track, settings = timeline.tracks[channel], job.settings[channel]
            lengths = np.array([waveform.duration.max() for waveform in track.waveforms])
            span = (lengths + sum(reach(scene, channel)))[track.index].sum()
            dense = settings.frequency is None or len(group.members) > 1
            weight += min(span, float(timeline.duration.max())) * (1 if dense else 0.25)
    for window in (timeline.windows[k] for k in windows):
        samples = float(window.duration.max()) if job.acquisition == "raw" else 1
        weight += samples * (4 * JUMP_STEPS + (0 if job.average else 2 * job.nshots))
    return weight


def _split(
    numbers: Sequence[int], weights: Sequence[float], points: int
) -> Iterator[tuple[tuple[int, ...], slice]]:
    """Keep many timelines together, since they share their pulses, and split the points first."""
    batches: list[list[int]] = [[]]
    totals = [0.0]
    for number, weight in zip(numbers, weights, strict=True):
        if batches[-1] and totals[-1] + weight * min(points, 8) > _BUDGET:
            batches.append([])
            totals.append(0.0)
        batches[-1].append(number)
        totals[-1] += weight * min(points, 8)
    for batch, total in zip(batches, totals, strict=True):
        step = max(int(_BUDGET * min(points, 8) / total), 1)
        for first in range(0, points, step):
            yield tuple(batch), slice(first, first + step)


def perform(
    scene: Scene, engine: Engine, task: Task, seed: np.random.SeedSequence
) -> list[NDArray[Any]]:
    """For each of a task's windows, its results by run."""
    job, runs = scene.job, Runs(scene, task.timelines, task.points)
    looks = [Look.of(runs, k) for k in task.windows]
    rng = np.random.default_rng(seed)
    if not job.average:
        endings = dict(_endings(runs, task, looks))
        found = Shot(engine, runs, task.group, [*looks, *endings.values()]).draw(job.nshots, rng)
        after = dict(zip(endings, found[len(looks) :], strict=True))
        return [
            Readout(runs, k).shots(found[look], after.get(look), rng)
            for look, k in enumerate(task.windows)
        ]
    shot = Shot(engine, runs, task.group, looks)
    counts = [np.zeros((runs.count, scene.chip.transmons[each.transmon].levels)) for each in looks]
    for chosen, together, populations in shot.distributions():
        weights = rng.multinomial(job.nshots, populations)
        for look in together:
            counts[look][chosen] = shot.marginal(weights, look)
    return [Readout(runs, k).average(counts[look], rng) for look, k in enumerate(task.windows)]


def _endings(runs: Runs, task: Task, looks: Sequence[Look]) -> Iterator[tuple[int, Look]]:
    """Looks at the ends of windows, so that a decay seen in one is still there for the next.

    They change nothing else, since only a transmon that nothing acts on meanwhile gets one.
    """
    scene, first = runs.scene, runs.timelines[0]
    for position, (look, k) in enumerate(zip(looks, task.windows, strict=True)):
        name, transmon = look.transmon, scene.chip.transmons[look.transmon]
        later = [other.time for other in looks[position + 1 :] if other.transmon == name]
        if not later or transmon.t1 is None or transmon.resonator is None:
            continue
        end = np.minimum(look.time + runs.window(k)[1], later[0])
        channels = [
            channel
            for other in task.group.members
            if other == name or name in task.group.footprints.get(other, ())
            for channel in scene.drives(other, first)
        ]
        channels += [
            c for other in (name, *scene.chip.near[name]) for c in scene.fluxes(other, first)
        ]
        if not any(runs.plays_between(channel, look.time, end) for channel in channels):
            yield position, Look(name, end)
