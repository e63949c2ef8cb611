"""Deciding how a job runs: on which controllers, with which loops, in how many uploads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from labos.errors import InputError
from labos.execution._controller import Controller
from labos.execution._instrument import Source
from labos.execution._job import Job, Timeline
from labos.execution._job_controller import JobController
from labos.execution._planner._blocks import Lowering
from labos.execution._planner._interference import check_interference
from labos.execution._planner._packing import Packer, Run
from labos.execution._planner._region import Region, whole
from labos.execution._planner._resting import resting_values
from labos.execution._planner._statics import Statics, gather, undriven
from labos.execution._prepare import Prepared
from labos.execution._rack import Rack

T = TypeVar("T")


@dataclass(frozen=True)
class WholeJob:
    """A compiled part of a job, for a `JobController`."""

    job: Job
    program: Any
    timelines: list[int]


@dataclass(frozen=True)
class Stage:
    """One point of the loops on the host: static values, then what plays under them."""

    region: Region
    held: Mapping[str, Mapping[str, float]]
    """By instrument, then path."""
    runs: list[tuple[str, Run | WholeJob]]
    """Each with the name of its controller."""


@dataclass(frozen=True)
class Course:
    """A job, checked and compiled from end to end."""

    prepared: Prepared
    statics: Statics
    stages: list[Stage]
    host: Mapping[int, str]
    """The axes that loop on the host, each with a path that makes it so."""
    reasons: Mapping[int, str]
    """Why other axes were cut."""
    resting: Mapping[str, Mapping[str, float]]
    """By instrument, then path: what the values that are swept or overridden return to."""


def chart(prepared: Prepared, rack: Rack) -> Course:
    """Plan and compile a job. Nothing is connected."""
    job = prepared.job
    rack.check_pumps()
    shares: defaultdict[str, list[int]] = defaultdict(list)
    for position, timeline in enumerate(job.timelines):
        # A sequence with no acquisition has no result, and leaves nothing behind.
        if timeline.windows:
            shares[_controller_of(timeline, rack)].append(position)
    statics, everything = gather(prepared, rack, set(shares)), whole(job.shape)
    check_interference(job, statics, rack)
    host: dict[int, str] = {}
    for path, grid in statics.grids():
        for axis in everything.moving(grid, 0.0) if grid.size > 1 else ():
            host.setdefault(axis, path)
    lowerings = {
        name: Lowering(job, statics, instrument, rack.ports)
        for name in shares
        if isinstance(instrument := rack.instruments[name], Controller)
    }
    stages = []
    for region in everything.points(list(host)):
        runs: list[tuple[str, Run | WholeJob]] = []
        for name, timelines in shares.items():
            if isinstance(controller := rack.instruments[name], JobController):
                part = _part(job, timelines, region)
                runs.append((name, WholeJob(part, controller.compile(part), timelines)))
            else:
                runs += [(name, run) for run in Packer(lowerings[name]).runs(timelines, region)]
        held = {
            name: {path: float(region.cut(grid).flat[0]) for path, grid in paths.items()}
            for name, paths in statics.held.items()
        }
        stages.append(Stage(region, held, runs))
    reasons = {axis: why for found in lowerings.values() for axis, why in found.reasons.items()}
    return Course(
        prepared, statics, stages, host, reasons, resting_values(statics.held, prepared, rack)
    )


def _controller_of(timeline: Timeline, rack: Rack) -> str:
    owners: dict[str, str] = {}
    for name in (*timeline.tracks, *(window.channel for window in timeline.windows)):
        channel = rack.channels[name]
        instrument = rack.instruments.get(channel.instrument or "")
        if instrument is None:
            raise undriven(channel)
        if isinstance(instrument, Source):
            raise InputError(
                f"{name} is wired to {channel.instrument}, which holds an offset and cannot play."
            )
        owners.setdefault(channel.instrument or "", name)
    if len(owners) > 1:
        places = " and ".join(f"{channel} on {owner}" for owner, channel in owners.items())
        raise InputError(
            f"One sequence uses {places}, and separate controllers cannot be synchronised. "
            "Wire these channels to one instrument, or play them in separate sequences."
        )
    return next(iter(owners))


def _part(job: Job, timelines: list[int], region: Region) -> Job:
    chosen = replace(job, timelines=tuple(job.timelines[position] for position in timelines))
    if region.shape == job.shape:
        return chosen
    return replace(_cut(chosen, region, {}), shape=region.shape)


def _cut(value: T, region: Region, done: dict[int, Any]) -> T:
    """A copy with every grid cut to the region. What was shared stays shared."""
    if id(value) not in done:
        result: Any = value
        if isinstance(value, np.ndarray):
            result = region.cut(value)
        elif isinstance(value, tuple):
            result = tuple(_cut(item, region, done) for item in value)
        elif isinstance(value, Mapping):
            result = {key: _cut(item, region, done) for key, item in value.items()}
        elif is_dataclass(value) and not isinstance(value, type):
            # These two are arrays, but not over the sweep.
            names = (f.name for f in fields(value) if f.name not in ("index", "weights"))
            result = replace(value, **{n: _cut(getattr(value, n), region, done) for n in names})
        done[id(value)] = result
    return done[id(value)]  # type: ignore[no-any-return]
