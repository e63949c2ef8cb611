"""Refusing a job that would drive a port beyond its full scale."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._job import Grid, Job, Settings, Timeline, Track, Waveform, at, stack
from labos.execution._sampling import sample_envelope, sample_track
from labos.pulses import Envelope, Rectangular

_FULL_SCALE = 1 + 1e-9
_MAX_SAMPLES = 10_000_000


def check_full_scale(job: Job, step: float) -> None:
    """Tones on one port count with the sum of their magnitudes, which they reach as they beat.

    Cheap upper bounds clear nearly every job. Only the points that they cannot clear are sampled.
    """

    @cache
    def envelope_peak(envelope: Envelope, duration: float, channel: str) -> float:
        if isinstance(envelope, Rectangular):
            return 1.0
        if duration / step > _MAX_SAMPLES:
            raise InputError(
                f"A shaped pulse on {channel} lasts {duration:g} ns, more than {_MAX_SAMPLES:,} "
                "samples. Only a Rectangular one can be that long."
            )
        samples = sample_envelope(envelope, duration, step)
        if job.settings[channel].channel.kind == "flux" and np.abs(samples.imag).any():
            raise InputError(f"{channel} has no carrier, so its envelopes must be real.")
        return float(np.abs(samples).max(initial=0))

    @cache
    def peak(waveform: Waveform, channel: str) -> Grid:
        shapes = np.frompyfunc(envelope_peak, 3, 1)(waveform.envelope, waveform.duration, channel)
        return np.asarray(np.abs(waveform.amplitude) * np.asarray(shapes, float))

    for name, settings in job.settings.items():
        if settings.offset is not None and (worst := np.abs(settings.offset).max()) > 1:
            raise InputError(f"{name}.offset reaches {worst:g}, beyond the full scale of -1 to 1.")
    for timeline in job.timelines:
        ports: dict[str, dict[str, list[Grid]]] = defaultdict(dict)
        for name, track in timeline.tracks.items():
            peaks = [peak(waveform, name) for waveform in track.waveforms]
            ports[job.settings[name].channel.output][name] = peaks
        for port in ports.values():
            _check_port(port, timeline, job.settings, step)


def _check_port(
    peaks: Mapping[str, list[Grid]],
    timeline: Timeline,
    settings: Mapping[str, Settings],
    step: float,
) -> None:
    tracks = {name: timeline.tracks[name] for name in peaks}
    steady = sum(np.abs(offset) for n in tracks if (offset := settings[n].offset) is not None)
    highest = {name: max(float(peak.max()) for peak in peaks[name]) for name in tracks}
    if not any(settings[name].predistortion for name in tracks):
        if np.max(steady) + sum(highest.values()) <= _FULL_SCALE:
            return
        bound: Any = steady + _highest_overlap(tracks, peaks)
    else:
        # A filter's tail outlasts its pulse, so here every channel counts all the time.
        length = float(timeline.duration.max())
        bound = steady + sum(
            _gain(settings[name], length, step) * stack(peaks[name]).max(axis=0) for name in tracks
        )
    if np.max(bound) <= _FULL_SCALE:
        return
    grids: list[NDArray[Any]] = [np.asarray(bound), timeline.duration]
    for track in tracks.values():
        grids += [track.start[0], track.phase[0]]
        grids += [g for w in track.waveforms for g in (w.duration, w.envelope, w.amplitude)]
    bound = np.broadcast_to(bound, np.broadcast_shapes(*(np.shape(grid) for grid in grids)))
    suspects = [tuple(point) for point in np.argwhere(bound > _FULL_SCALE)]
    for point in sorted(suspects, key=lambda point: -bound[point]):
        total = sum(
            _magnitude(track, settings[name], timeline, point, step)
            for name, track in tracks.items()
        )
        if np.max(total) > _FULL_SCALE:
            port = settings[next(iter(tracks))].channel.output
            raise InputError(
                f"The signal of {' + '.join(tracks)} on {port} reaches {np.max(total):.4g} at "
                f"{np.argmax(total) * step:g} ns, beyond the full scale of -1 to 1. Tones that "
                "share a port add up, and offsets and predistortion count too."
            )


def _magnitude(
    track: Track, settings: Settings, timeline: Timeline, point: tuple[int, ...], step: float
) -> NDArray[np.float64]:
    samples = sample_track(track, point, at(timeline.duration, point), step, settings.predistortion)
    return np.abs(samples + (0 if settings.offset is None else at(settings.offset, point)))


def _highest_overlap(tracks: Mapping[str, Track], peaks: Mapping[str, list[Grid]]) -> Grid:
    """The largest sum of the peaks of pulses that play at the same time."""
    starts, ends, heights = [], [], []
    for name, track in tracks.items():
        starts += list(track.start)
        ends += list(track.start + stack([w.duration for w in track.waveforms])[track.index])
        heights += list(stack(peaks[name])[track.index])
    # Ends come first and a little early, so that pulses that only touch do not overlap.
    times, changes = np.broadcast_arrays(
        stack([end - 1e-6 for end in ends] + starts), stack([-h for h in heights] + heights)
    )
    in_order = np.take_along_axis(changes, np.argsort(times, axis=0), axis=0)
    return np.asarray(in_order.cumsum(axis=0).max(axis=0))


def _gain(settings: Settings, duration: float, step: float) -> float:
    """The most that the channel's filters can amplify a signal within `duration` ns."""
    if settings.predistortion is None:
        return 1.0
    impulse = np.zeros(min(int(duration / step) + 1, 2**16))
    impulse[0] = 1
    return float(np.abs(settings.predistortion.apply(impulse, step)).sum())
