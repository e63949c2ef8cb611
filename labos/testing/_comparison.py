"""What electronics put out in one shot, against what `render` says that they should."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.execution._assumed import Assumed
from labos.execution._cable._replay import Heard, Opened, Stretch, joined
from labos.execution._capabilities import Input, Output
from labos.execution._job import Job, Point, Window, at
from labos.execution._render import render
from labos.execution._sampling import sample_track
from labos.platform import Platform
from labos.pulses import PulseSequence


@dataclass(frozen=True)
class Comparison:
    platform: Platform
    ports: Mapping[str, Any]
    time_step: float
    tolerance: float

    def check(self, shot: Heard, sequence: PulseSequence, values: dict[str, Any]) -> None:
        """Assert that every sample, offset and window is right, with these values overridden."""
        where = f"In sequence {shot.sequence}" + (f" at {values}" if values else "")
        outputs = [name for name, c in self.platform.channels.items() if c.kind != "acquisition"]
        rendered = {
            step: render(sequence, self.platform._setup, 1e9 / step, Assumed(values))
            for step in set(map(self._step, outputs))
        }
        for name in outputs:
            played, step = self.samples(shot, name)
            wanted = rendered[step].samples.get(name, np.zeros(0))
            length = max(len(played), len(wanted), 1)
            played, wanted = (np.pad(s, (0, length - len(s))) for s in (played, wanted))
            worst = int(np.abs(played - wanted).argmax())
            assert abs(played[worst] - wanted[worst]) <= self.tolerance, (
                f"{where}, {name} plays {played[worst]:.5f} at {worst * step:g} ns, "
                f"where it should play {wanted[worst]:.5f}."
            )
        for name, offset in shot.offsets.items():
            assert abs(offset - self._value(f"{name}.offset", values)) <= self.tolerance, (
                f"{where}, the offset of {name} is {offset:.5f}."
            )
        opened = {window.name: window for window in shot.windows}
        for window in next(iter(rendered.values())).windows:
            self._check_window(opened[window.name], window, values, f"{where}, {window.name}")
        assert shot.repeated, "The simulator must play two repetitions of each shot."

    def samples(self, shot: Heard, channel: str) -> tuple[NDArray[Any], float]:
        step = self._step(channel)
        parts = joined(shot.stretches.get(channel, ()), step)
        firsts = [round(part.start / step) for part in parts]
        samples = np.zeros(max(firsts[-1] + len(parts[-1].samples), 0) if parts else 0, complex)
        for first, part in zip(firsts, parts, strict=True):
            early, kept = np.split(part.samples, [max(-first, 0)])
            assert np.abs(early).max(initial=0) <= self.tolerance, (
                f"{channel} plays {-part.start:g} ns before time zero."
            )
            samples[max(first, 0) :][: len(kept)] = kept
        return samples, step

    def _check_window(
        self, found: Opened, asked: Window, values: dict[str, Any], what: str
    ) -> None:
        port = self.ports.get(asked.channel, Input())
        start = float(asked.start) + self._value(f"{asked.channel}.delay", values)
        if port.delay is not None:
            # The start is rounded down, and the delay to the nearest.
            slack = port.clock + port.delay.step / 2
        else:
            slack = port.clock / 2 if port.clock > self.time_step else 0
        assert abs(found.start - start) <= slack + 1e-3, (
            f"{what} is recorded from {found.start:g} ns, not {start:g} ns."
        )
        assert abs(found.duration - asked.duration) <= port.window.step + 1e-3, (
            f"{what} is recorded for {found.duration:g} ns."
        )
        frequency = self._value(asked.channel.replace(".acquisition", ".probe.frequency"), values)
        assert abs(found.frequency - frequency) < 100, (
            f"{what} is demodulated at {found.frequency}, not {frequency}."
        )

    def _step(self, channel: str) -> float:
        port = self.ports.get(channel)
        return port.step if isinstance(port, Output) else self.time_step

    def _value(self, path: str, values: dict[str, Any]) -> float:
        return float(values.get(path, self.platform.parameters.get(path, 0.0)))


def as_heard(job: Job, step: float) -> list[Heard]:
    """What the twin was given, in the form of what electronics play."""
    places = ((n, point) for n in range(len(job.timelines)) for point in np.ndindex(job.shape))
    return [_shot(job, number, point, step) for number, point in places]


def _shot(job: Job, number: int, point: Point, step: float) -> Heard:
    def here(grid: Any) -> float:
        return float(at(grid, point))

    timeline, settings = job.timelines[number], job.settings
    stretches = {}
    for name, track in timeline.tracks.items():
        filters = settings[name].predistortion
        samples = sample_track(track, point, here(timeline.duration), step, filters)
        stretches[name] = [Stretch(0.0, step, samples)]
    offsets = {name: here(s.offset) for name, s in settings.items() if s.offset is not None}
    windows = []
    for w in timeline.windows:
        own, start = settings[w.channel], here(w.start)
        opens, length, tone = start + here(own.delay), here(w.duration), here(own.frequency)
        windows.append(Opened(w.channel, w.name, start, opens, length, tone, w.weights))
    return Heard(number, point, stretches, offsets, windows, True, None)
