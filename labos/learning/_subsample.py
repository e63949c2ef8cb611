"""Which of the saved data a fit replays."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from labos.calibration import Experiment, Run
from labos.calibration._running._run import Call
from labos.calibration._signal import Floats
from labos.calibration._values import Values
from labos.emulator._chip import Chip
from labos.emulator._device import Device
from labos.emulator._expectation import Expectation
from labos.emulator._signals import time_step
from labos.errors import InputError, suggestion
from labos.execution._job import Job
from labos.learning._free import Free
from labos.learning._influence import influence
from labos.learning._replay import Index, Sample, as_played, at_points, job_of, readings_of
from labos.platform import Platform

Sampling: TypeAlias = Literal["all", "random", "even", "spread"]

# Work is counted in units of about what one point of a pair's short sequence takes. It is never
# timed, so that a seed gives the same result on any machine.
_WORK_PER_QUBIT = 15_000
_FEWEST_POINTS = 12
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Saved:
    """One whole call that the twin can replay."""

    label: str
    experiment: Experiment
    values: Values
    job: Job
    readings: list[list[Floats]]


def read_calls(
    runs: Sequence[Run], platform: Platform, device: Device, exclude: Collection[str]
) -> tuple[list[Saved], dict[str, str]]:
    """The usable calls; and by step, why others are not."""
    known = {name for run in runs for step in run._records for name in (step.name, step.protocol)}
    if unknown := sorted(set(exclude) - known):
        raise InputError(
            f'No run has a step "{unknown[0]}".{suggestion(unknown[0], sorted(known))}'
        )
    saved, unused, chip = [], {}, Chip(device)
    for number, run in enumerate(runs, start=1):
        for call in _calls(run):
            label = call.step if len(runs) == 1 else f"{call.step} (run {number})"
            if call.step in exclude or call.protocol in exclude:
                unused[label] = "it is excluded"
                continue
            if call.experiment.acquisition == "raw":
                unused[label] = "raw traces are not replayed"
                continue
            with _damaged(run, call.step):
                experiment = as_played(call)
            try:
                job = job_of(platform, experiment, call.values, time_step(device))
                # This refuses what is beyond the twin, such as too many coupled transmons.
                Expectation(chip, job, platform.channels)
            except InputError as error:
                unused[label] = f"the twin cannot replay it ({str(error).rstrip('.')})"
                continue
            with _damaged(run, call.step):
                readings = readings_of(call, job)
            if any(np.isfinite(window).all(axis=1).any() for line in readings for window in line):
                saved.append(Saved(label, experiment, call.values, job, readings))
            else:
                unused[label] = "its data are not numbers"
    if not saved:
        causes = "; ".join(f"{step}: {cause}" for step, cause in list(unused.items())[:3])
        raise InputError(
            f"{', '.join(str(run.folder) for run in runs)}: there is no data to learn from"
            f"{f' ({causes})' if causes else ', since nothing was measured'}."
        )
    return saved, unused


def read_ideally(saved: Sequence[Saved]) -> set[str]:
    """The qubits whose signals have no quadrature at all, as on a twin with no resonator."""
    quiet: dict[str, bool] = {}
    for call in (call for call in saved if call.job.acquisition == "integration"):
        for line, readings in zip(call.job.timelines, call.readings, strict=True):
            for window, moments in zip(line.windows, readings, strict=True):
                name = call.job.settings[window.channel].channel.element
                quiet[name] = quiet.get(name, True) and not moments[:, 1].any()
    return {name for name, ideal in quiet.items() if ideal}


def quotas(saved: Sequence[Saved], free: Sequence[Free], device: Device) -> list[int]:
    """How many points of each call to replay: all of the cheap ones, and equal work of the rest."""
    sizes = np.array([len(call.job.timelines) * math.prod(call.job.shape) for call in saved])
    felt = [sum(any(influence(f.knob, call.job, device)) for f in free) for call in saved]
    costs = np.array([work(call.job) for call in saved]) * np.maximum(felt, 1)
    allowed, share = _WORK_PER_QUBIT * max(len(device.transmons), 2), costs.max()
    while np.minimum(costs, share).sum() > allowed:
        share *= 0.95
    return [max(math.ceil(n), _FEWEST_POINTS) for n in sizes * np.minimum(share / costs, 1)]


def work(job: Job) -> float:
    """Roughly what it takes to replay a job once."""
    points, total = math.prod(job.shape), 0.0
    for line in job.timelines:
        kinds = [job.settings[name].channel for name in line.tracks]
        moved = {channel.element for channel in kinds if channel.kind != "probe"}
        pulses = sum(len(track.index) for track in line.tracks.values())
        together = len(moved) > 1 or any(channel.kind == "flux" for channel in kinds)
        total += points * (0.5 + 0.05 * pulses if together else 0.04 + 0.002 * pulses)
    # Every carrier frequency needs its own solution of each pulse.
    drives = [s.frequency for s in job.settings.values() if s.channel.kind == "drive"]
    carriers = max((len(np.unique(f)) for f in drives if f is not None), default=1)
    return total + 4 * (carriers - 1)


def sample_of(
    call: Saved,
    platform: Platform,
    device: Device,
    sampling: Sampling,
    quota: int,
    hold_out: float,
    random: np.random.Generator,
) -> Sample:
    """Up to `quota` of a call's points, as some of its sequences at some points of its grid."""
    job, rows = call.job, call.readings
    count, size = len(job.timelines), math.prod(job.shape)
    points = np.arange(size)
    if sampling != "all" and quota < count * size:
        kept = min(count, max(math.isqrt(quota), quota // size))
        scores = _spreads(rows, size)
        sequences = _pick(scores.mean(axis=1), kept, sampling, random)
        points = _pick(scores.mean(axis=0), min(size, quota // kept), sampling, random)
        experiment = at_points(call.experiment, sequences, points)
        job = job_of(platform, experiment, call.values, time_step(device))
        rows = [rows[at] for at in sequences]
    # Windows of one shot are held out together.
    hidden = random.random((len(rows), len(points))) < hold_out
    windows = [
        (window[points], own) for line, own in zip(rows, hidden, strict=True) for window in line
    ]
    measured, held_out = (np.concatenate(column) for column in zip(*windows, strict=True))
    return Sample(call.label, job, dict(platform.channels), measured, held_out)


def evenly(size: int, count: int) -> Index:
    """One index from each of `count` equal stretches, never in step with an inner sweep."""
    edges = np.arange(count + 1) * size // count
    return np.asarray(edges[:-1] + np.arange(count) * _GOLDEN % 1 * np.diff(edges), np.intp)


def _pick(scores: Floats, count: int, sampling: Sampling, random: np.random.Generator) -> Index:
    if sampling == "even":
        return evenly(len(scores), count)
    order = random.permutation(len(scores)) if sampling == "random" else np.argsort(-scores)
    return np.sort(order[:count])


def _spreads(rows: list[list[Floats]], size: int) -> Floats:
    """Shape (sequence, point): the squared distance of its readings from the call's mean."""
    means = np.concatenate([window[:, :2] for line in rows for window in line])
    centre = means[np.isfinite(means).all(axis=1)].mean(axis=0)
    apart = [[np.nansum((window[:, :2] - centre) ** 2, axis=1) for window in line] for line in rows]
    return np.array([sum(line, np.zeros(size)) for line in apart])


def _calls(run: Run) -> Iterator[Call]:
    try:
        yield from run.calls()
    except InputError as error:
        place = "" if str(run.folder) in str(error) else f"{run.folder}: "
        raise InputError(f"{place}{error}") from None


@contextmanager
def _damaged(run: Run, step: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{run.folder} is damaged in step {step}: {error}.") from None
