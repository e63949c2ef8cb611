"""Playing the samples that simulated electronics produced to the twin."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.execution._cable._shapes import Shapes
from labos.execution._cable._together import run_together
from labos.execution._clock import round_up
from labos.execution._job import Job, Point, Settings, Timeline, Track, Window, at
from labos.execution._job_controller import JobController
from labos.execution._upload import Upload


class Stretch(NamedTuple):
    """A part of a channel's envelope."""

    start: float
    step: float
    samples: NDArray[Any]


class Opened(NamedTuple):
    """A window: when it was scheduled, and what the electronics made of it."""

    channel: str
    name: str
    scheduled: float
    start: float
    duration: float
    frequency: float
    weights: NDArray[Any] | None


@dataclass(frozen=True)
class Heard:
    """What reached the chip at one point of one sequence."""

    sequence: int
    point: Point
    stretches: dict[str, list[Stretch]]
    offsets: dict[str, float]
    windows: list[Opened]
    repeated: bool
    """Whether it was played twice, or is the only shot of its upload."""
    period: float | None


def joined(stretches: Iterable[Stretch], step: float) -> list[Stretch]:
    """The stretches on a grid of `step` ns from time zero, and summed where they touch."""
    merged: list[tuple[int, list[Stretch]]] = []
    end = 0
    for stretch in sorted((_resampled(s, step) for s in stretches), key=lambda s: s.start):
        first = round(stretch.start / step)
        if not merged or first > end:
            merged.append((first, []))
            end = first
        merged[-1][1].append(stretch)
        end = max(end, first + len(stretch.samples))
    sums = []
    for first, parts in merged:
        offsets = [round(part.start / step) - first for part in parts]
        total = np.zeros(
            max(o + len(p.samples) for o, p in zip(offsets, parts, strict=True)), complex
        )
        for offset, part in zip(offsets, parts, strict=True):
            total[offset : offset + len(part.samples)] += part.samples
        sums.append(Stretch(first * step, step, total))
    return sums


def replay(
    heard: Sequence[Heard], job: Job, upload: Upload, twin: JobController[Any]
) -> list[list[NDArray[np.complex128]]]:
    """The twin's answer to each shot."""
    shapes, raw = Shapes(), upload.acquisition == "raw"
    alone = [
        Job(
            (),
            (_timeline(shot, job, twin, shapes),),
            _settings(shot, job),
            upload.nshots,
            np.array(at(job.relaxation_time, shot.point)),
            "raw" if raw else "integration",
            raw and upload.average,
        )
        for shot in heard
    ]
    return [
        [
            _as_recorded(np.atleast_2d(reading) if raw else reading, window, shot, job, twin)
            for reading, window in zip(readings, shot.windows, strict=True)
        ]
        for shot, readings in zip(heard, run_together(alone, twin), strict=True)
    ]


def _as_recorded(
    reading: NDArray[Any], window: Opened, shot: Heard, job: Job, twin: JobController[Any]
) -> NDArray[np.complex128]:
    """The reading as a demodulator at the window's own frequency sees it."""
    apart = 2e-9 * np.pi * (_carriers(shot, job)[window.channel] - window.frequency)
    if reading.ndim == 2:
        times = window.start + (np.arange(reading.shape[1]) + 0.5) * twin.capabilities.input_step
        return np.asarray(reading * np.exp(1j * apart * times))
    turn = np.exp(1j * apart * (window.start + window.duration / 2))
    return np.asarray(reading * turn * np.sinc(apart * window.duration / (2 * np.pi)))


def _carriers(shot: Heard, job: Job) -> dict[str, float]:
    carriers = ((name, settings.frequency) for name, settings in job.settings.items())
    return {name: float(at(grid, shot.point)) for name, grid in carriers if grid is not None}


def _delays(shot: Heard) -> dict[str, float]:
    return {w.channel: round(max(w.start - w.scheduled, 0.0), 6) for w in reversed(shot.windows)}


def _settings(shot: Heard, job: Job) -> dict[str, Settings]:
    def grid(value: float | None) -> NDArray[np.float64] | None:
        return None if value is None else np.array(value)

    carriers, delays = _carriers(shot, job), _delays(shot)
    return {
        name: replace(
            settings,
            frequency=grid(carriers.get(name)),
            offset=grid(shot.offsets.get(name)),
            delay=None if settings.delay is None else np.array(delays.get(name, 0.0)),
            angle=None,
            threshold=None,
            predistortion=None,
            electronics={k: np.array(at(g, shot.point)) for k, g in settings.electronics.items()},
        )
        for name, settings in job.settings.items()
    }


def _timeline(shot: Heard, job: Job, twin: JobController[Any], shapes: Shapes) -> Timeline:
    step, delays = twin.capabilities.time_step, _delays(shot)
    scheduled = job.timelines[shot.sequence]
    tracks, end = {}, float(at(scheduled.duration, shot.point))
    for name, stretches in shot.stretches.items():
        real, asked = job.settings[name].channel.kind == "flux", scheduled.tracks.get(name)
        cuts = np.zeros(0) if real or asked is None else at(asked.start, shot.point)
        parts = joined(stretches, step)
        pulses = [p for part in parts for p in shapes.pulses(*part, real, cuts)]
        if pulses:
            starts, played, phases = zip(*pulses, strict=True)
            distinct = {waveform: n for n, waveform in enumerate(dict.fromkeys(played))}
            index = np.array([distinct[waveform] for waveform in played], np.intp)
            tracks[name] = Track(tuple(distinct), index, np.array(starts), np.array(phases))
            end = max(end, starts[-1] + float(played[-1].duration))
    windows = []
    for window in shot.windows:
        start = max(window.start - delays[window.channel], window.scheduled)
        duration = max(round(window.duration / step), 1) * step
        weights = None if window.weights is None else np.asarray(window.weights, complex)
        start = round_up(start, step)
        windows.append(
            Window(window.channel, window.name, np.array(start), np.array(duration), weights)
        )
        end = max(end, start + duration)
    return Timeline(np.array(round_up(end, step)), tracks, tuple(windows))


def _resampled(stretch: Stretch, step: float) -> Stretch:
    """Each new sample is the mean of the old over its interval, so areas are kept."""
    first, position = math.floor(stretch.start / step + 1e-6), stretch.start / step
    if abs(stretch.step - step) < 1e-9 and abs(position - first) < 1e-6:
        return stretch
    edges = stretch.start + np.arange(len(stretch.samples) + 1) * stretch.step
    area = np.r_[0, np.cumsum(stretch.samples) * stretch.step]
    wanted = np.arange(first, math.ceil(edges[-1] / step - 1e-6) + 1) * step
    return Stretch(first * step, step, np.diff(np.interp(wanted, edges, area)) / step)
