"""From a request to a job."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._binding import Binder
from labos.execution._channel import split
from labos.execution._full_scale import check_full_scale
from labos.execution._job import Grid, Job, Settings
from labos.execution._request import Request
from labos.execution._schedule import schedule
from labos.execution._settings import (
    ELECTRONICS,
    channel_settings,
    electronics,
    instrument_settings,
)
from labos.execution._setup import Setup
from labos.execution._values import Values
from labos.pulses import Parameter


@dataclass(frozen=True)
class Prepared:
    """A job, with what is needed to label its results."""

    request: Request
    job: Job
    played: Mapping[str, NDArray[np.float64]]
    """By swept name: the values that are really played."""
    given: frozenset[str] = frozenset()
    """The names that are swept or overridden."""
    resting: Mapping[str, float] = field(default_factory=dict)
    """The stored values of the static paths that this call moves, where they have one."""
    electronics: Mapping[str, Mapping[str, Grid]] = field(default_factory=dict)
    """As in `Settings`, for the job's channels and those that bear on them."""


@dataclass(frozen=True)
class Wired:
    """What wired instruments add to a time grid. The twin has none of it."""

    companions: Callable[[str, str], list[str]]
    """The channels whose value of a key is also this channel's: on its port, or under its LO."""
    windows: Mapping[str, float]
    """By input: the step of its windows' durations, in ns."""
    waits: Mapping[str, float]
    """By path: the steps of the acquisition delays and the relaxation time."""


def prepare(
    request: Request, setup: Setup, time_step: float, wired: Wired | None = None
) -> Prepared:
    """Bind, schedule and check a request, for a controller with this time grid."""
    values = Values(setup, request)
    binder = Binder(values, time_step, wired.windows if wired else {})
    for name in filter(_is_wait, list(values.swept)):
        binder.snap_sweeps([Parameter(name)], wired.waits.get(name) if wired else None)
    timelines = schedule(request.sequences, setup, binder)
    used = {name for line in timelines for name in line.tracks}
    used |= {window.channel for line in timelines for window in line.windows}
    settings = {
        name: channel_settings(channel, values, request.acquisition)
        for name, channel in setup.channels.items()
        if name in used or channel.kind == "flux"
    }
    if "settings.nshots" in values.swept:
        raise InputError("settings.nshots cannot be swept. Take unaveraged shots and split them.")
    job = Job(
        request.shape,
        timelines,
        settings,
        int(values.require("settings.nshots")),
        values.grid(values.require("settings.relaxation_time")),
        request.acquisition,
        request.average,
        instrument_settings(setup, values),
    )
    shared = {name: dict(found.electronics) for name, found in settings.items()}
    for name, key in _borrowed(settings, wired) if wired else ():
        shared.setdefault(name, {}).update(electronics(name, values, [key]))
    values.refuse_unused()
    # An idle line's latency delays the others too, but is no use to sweep.
    for name in setup.channels.keys() - settings.keys() if wired else ():
        shared.setdefault(name, {}).update(electronics(name, values, ["latency"]))
    check_full_scale(job, min(time_step, 1.0))
    played = {name: grid.ravel() for name, grid in values.swept.items()}
    resting = _resting(request, setup, job, values.given, wired) if wired and values.given else {}
    return Prepared(request, job, played, frozenset(values.given), resting, shared)


def _borrowed(used: Mapping[str, Settings], wired: Wired) -> set[tuple[str, str]]:
    """Each idle channel and key whose value holds for a channel in use too."""
    pairs = ((name, key) for name in used for key in ELECTRONICS)
    return {
        (idle, key)
        for name, key in pairs
        for idle in wired.companions(name, key)
        if idle not in used
    }


def _resting(
    request: Request, setup: Setup, job: Job, given: list[str], wired: Wired
) -> dict[str, float]:
    offsets = {f"{name}.offset": settings.offset for name, settings in job.settings.items()}
    names = {path for path, grid in offsets.items() if grid is not None and grid.size > 1}
    for path in given:
        channel, key = split(path)
        shared = channel in setup.channels and key in ELECTRONICS
        names |= {f"{c}.{key}" for c in wired.companions(channel, key)} if shared else {path}
    own = Values(setup, Request((), assumed=request.assumed))
    found = {n: own.optional(n) for n in names if own.is_path(n) and not own.is_array(n)}
    return {name: float(value) for name, value in found.items() if value is not None}


def _is_wait(path: str) -> bool:
    return path == "settings.relaxation_time" or path.endswith(".acquisition.delay")
