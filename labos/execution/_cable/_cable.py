"""The cable between simulated electronics and the twin."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InstrumentError
from labos.execution._cable._replay import Heard, Opened, Stretch, joined, replay
from labos.execution._job import Point, at
from labos.execution._job_controller import JobController
from labos.execution._loopback import Loopback, Recording, Shot, Signal
from labos.execution._mixer import modulate
from labos.execution._planner._blocks import Placed
from labos.execution._planner._course import Course
from labos.execution._planner._packing import Run
from labos.execution._sampling import sample_count
from labos.execution._swept import value_at

# Two repetitions of a shot may differ by this much: the rounding of a carrier's phase.
_REPEATABLE = 1e-3


class Cable(Loopback):
    """Carries what simulators put out to the twin. All of a platform's instruments share one."""

    def __init__(self, twin: Callable[[], JobController[Any]]) -> None:
        self._twin = twin
        self.silent, self.biases = False, {}
        self.external: dict[str, float] = {}
        """By flux channel: what a DC source adds to that."""
        self.history: list[tuple[str, float]] | None = None
        """Give it a list to have every `hold` noted."""
        self.heard: list[Heard] | None = None
        """Give it a list to have every shot noted."""
        self._course: Course | None = None
        self._run: Run | None = None

    def hold(self, channel: str, offset: float) -> None:
        self.biases[channel] = offset
        if self.history is not None:
            self.history.append((channel, offset))

    def respond(self, shots: Sequence[Shot]) -> list[list[NDArray[np.complex128]]]:
        course, run = self._course, self._run
        assert course is not None
        assert run is not None
        places = [(placed, counts) for placed in run.placed for counts in placed.block.counts()]
        if not shots or len(shots) % len(places):
            raise InstrumentError(
                f"The simulated program played {len(shots)} shots, which is not a whole number of "
                f"repetitions of its {len(places)} points."
            )
        count = len(places)
        heard = [
            self._hear(course, *place, shots[position::count], run.upload.nshots)
            for position, place in enumerate(places)
        ]
        if self.heard is not None:
            self.heard += heard
        return replay(heard, course.prepared.job, run.upload, self._twin())

    def expect(self, course: Course, run: Run) -> None:
        """The station says which run is about to play."""
        self._course, self._run = course, run

    def _hear(
        self,
        course: Course,
        placed: Placed,
        counts: tuple[int, ...],
        shots: Sequence[Shot],
        nshots: int,
    ) -> Heard:
        job, region, shot = course.prepared.job, placed.region, shots[0]
        moved = dict(zip(region.axes, counts, strict=True))
        point = tuple(span[moved.get(axis, 0)] for axis, span in enumerate(region.ranges))
        stretches = _stretches(shot.signals, course, placed, counts, point)
        for again in shots[1:]:
            repeated = _stretches(again.signals, course, placed, counts, point)
            _check_repeated(shot, again, stretches, repeated)
        offsets = {
            name: shot.offsets.get(name, self.biases.get(name, 0.0)) + self.external.get(name, 0.0)
            for name, settings in job.settings.items()
            if settings.offset is not None
        }
        windows = _windows(shot.recordings, course, placed, point)
        repeats = len(shots) >= min(nshots, 2)
        return Heard(placed.timeline, point, stretches, offsets, windows, repeats, shots[-1].period)


def _stretches(
    signals: Iterable[Signal], course: Course, placed: Placed, counts: tuple[int, ...], point: Point
) -> dict[str, list[Stretch]]:
    """Each channel's envelope, on the carrier and at the time at which it should reach the chip."""
    job, found = course.prepared.job, dict[str, list[Stretch]]()

    def detuning(name: str, carrier: float) -> float:
        frequency = job.settings[name].frequency
        return 0.0 if frequency is None else float(at(frequency, point)) - carrier

    for signal in signals:
        if not np.any(signal.samples):
            continue
        if signal.channel not in job.settings:
            raise InstrumentError(f"The simulated program plays on {signal.channel}, unasked.")
        output = job.settings[signal.channel].channel.output
        tones = [n for n in placed.block.plays if job.settings[n].channel.output == output]
        tones = tones if signal.shared and tones else [signal.channel]
        # Tones that were summed are told apart by taking away what the others should be, so an
        # error in any of them shows in all.
        planned = {
            name: modulate(
                _planned(placed, name, counts, signal),
                detuning(name, signal.carrier),
                signal.step,
                signal.start,
            )
            for name in (tones if len(tones) > 1 else ())
        }
        for name in tones:
            samples = signal.samples - sum(s for other, s in planned.items() if other != name)
            if apart := detuning(name, signal.carrier):
                samples = modulate(samples, -apart, signal.step, signal.start)
            start = signal.start - float(at(course.statics.latencies[name], point))
            found.setdefault(name, []).append(Stretch(start, signal.step, samples))
    return found


def _planned(placed: Placed, name: str, counts: tuple[int, ...], signal: Signal) -> NDArray[Any]:
    samples = np.zeros(len(signal.samples), complex)
    for play in placed.block.plays[name]:
        start, duration = value_at(play.start, counts), value_at(play.duration, counts)
        first = round((start - signal.start) / signal.step)
        low, high = max(first, 0), min(first + sample_count(duration, signal.step), len(samples))
        if low < high:
            gain = value_at(play.amplitude, counts) * np.exp(1j * value_at(play.phase, counts))
            shape = 1.0 if play.wave is None else play.wave.samples[low - first : high - first]
            samples[low:high] = gain * shape
    return samples


def _windows(
    recordings: Sequence[Recording], course: Course, placed: Placed, point: Point
) -> list[Opened]:
    job = course.prepared.job
    pending: dict[str, list[Any]] = {}
    for window in job.timelines[placed.timeline].windows:
        pending.setdefault(window.channel, []).append(window)
    if sorted(r.channel for r in recordings) != sorted(
        w.channel for p in pending.values() for w in p
    ):
        raise InstrumentError(
            f"A shot of the simulated program records on {[r.channel for r in recordings]}, which "
            "is not once for each acquisition of its sequence."
        )
    opened = []
    for channel, start, duration, frequency, weights in recordings:
        window = pending[channel].pop(0)
        start -= float(at(course.statics.latencies[channel], point))
        scheduled = float(at(window.start, point))
        opened.append(Opened(channel, window.name, scheduled, start, duration, frequency, weights))
    return opened


def _check_repeated(
    shot: Shot, again: Shot, first: dict[str, list[Stretch]], second: dict[str, list[Stretch]]
) -> None:
    for name in first.keys() | second.keys():
        both = [*first.get(name, ()), *second.get(name, ())]
        negated = [s._replace(samples=-s.samples) for s in second.get(name, ())]
        parts = joined([*first.get(name, ()), *negated], both[0].step)
        if (worst := max((np.abs(p.samples).max() for p in parts), default=0)) > _REPEATABLE:
            raise InstrumentError(
                f"In the simulated program, {name} differs by {worst:.3g} from one repetition of a "
                "shot to the next. Each must start afresh, with every carrier at phase zero."
            )
    before, after = ([round(r.start, 3) for r in each.recordings] for each in (shot, again))
    if before != after or shot.offsets != again.offsets:
        raise InstrumentError(
            "In the simulated program, the windows or offsets differ from one repetition of a shot "
            "to the next."
        )
