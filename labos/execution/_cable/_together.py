"""Running many jobs of one shot each in few calls, since the twin is quick only in bulk."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.execution._job import Job, Readings, Settings, Timeline, Track, Waveform
from labos.execution._job_controller import JobController

_VARYING = ("frequency", "offset", "delay")


def run_together(jobs: Sequence[Job], twin: JobController[Any]) -> Readings:
    """The readings of jobs with one timeline and no sweep, one after another.

    Those with the same settings make a batch, and those with the same pulses make a sweep.
    Whichever takes fewer calls is done.
    """
    batches, sweeps = _grouped(jobs, _settings_key), _grouped(jobs, _pulses_key)
    found: dict[int, list[NDArray[Any]]] = {}
    for group in batches if len(batches) <= len(sweeps) else ():
        batch = replace(jobs[group[0]], timelines=tuple(jobs[n].timelines[0] for n in group))
        found |= zip(group, twin.run(twin.compile(batch)), strict=True)
    for group in () if found else sweeps:
        (readings,) = twin.run(twin.compile(_swept([jobs[n] for n in group])))
        axis = 0 if jobs[0].average else 1
        for point, n in enumerate(group):
            found[n] = [reading.take(point, axis) for reading in readings]
    return [found[n] for n in range(len(jobs))]


def _grouped(jobs: Sequence[Job], key: Callable[[Job], Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position, job in enumerate(jobs):
        groups.setdefault(key(job), []).append(position)
    return list(groups.values())


def _settings_key(job: Job) -> Hashable:
    grids = (getattr(each, key) for each in job.settings.values() for key in _VARYING)
    return float(job.relaxation_time), *(float(grid) for grid in grids if grid is not None)


def _pulses_key(job: Job) -> Hashable:
    (line,) = job.timelines
    tracks = ((name, t.waveforms, t.index.tobytes()) for name, t in line.tracks.items())
    windows = (
        (w.channel, w.name, float(w.duration), None if w.weights is None else w.weights.tobytes())
        for w in line.windows
    )
    return *tracks, *windows


def _swept(jobs: Sequence[Job]) -> Job:
    first, lines = jobs[0], [job.timelines[0] for job in jobs]
    tracks = {
        name: Track(
            tuple(
                Waveform(w.duration[None], w.amplitude[None], w.detuning[None], w.envelope[None])
                for w in track.waveforms
            ),
            track.index,
            _stacked([line.tracks[name].start for line in lines]),
            _stacked([line.tracks[name].phase for line in lines]),
        )
        for name, track in lines[0].tracks.items()
    }
    windows = tuple(
        replace(same[0], start=_stacked([w.start for w in same]), duration=same[0].duration[None])
        for same in zip(*(line.windows for line in lines), strict=True)
    )
    return replace(
        first,
        shape=(len(jobs),),
        timelines=(Timeline(_stacked([line.duration for line in lines]), tracks, windows),),
        settings={name: _settings([job.settings[name] for job in jobs]) for name in first.settings},
        relaxation_time=_stacked([job.relaxation_time for job in jobs]),
    )


def _settings(same: Sequence[Settings]) -> Settings:
    keys = (key for key in _VARYING if getattr(same[0], key) is not None)
    grids: Any = {key: _stacked([getattr(each, key) for each in same]) for key in keys}
    # These are static within an upload.
    electronics = {key: grid[None] for key, grid in same[0].electronics.items()}
    return replace(same[0], electronics=electronics, **grids)


def _stacked(grids: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Along a new last axis, which has length 1 if they are all equal."""
    stack = np.stack(grids, axis=-1)
    return stack[..., :1] if (stack == stack[..., :1]).all() else stack
