"""A sequence as a gate among others: with what its lines bring early or late, in its own time.

The chip is followed from before the first edge arrives until the last tail has gone. Nothing is
lost or leaked in those margins, and their idle evolution is taken out, so that they add only what
the sequence's own signals do.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from labos.emulator._chip import Chip
from labos.emulator._device import Device
from labos.emulator._dynamics import Dynamics, Engine, Group, States, solve
from labos.emulator._events import reach
from labos.emulator._physics import TURN
from labos.emulator._runs import Runs, Scene
from labos.emulator._stages import Mixer
from labos.execution._job import Track

_LONGEST_TAIL = 2000.0
"""In ns. A filter that undoes a bias tee never settles."""


class Passage:
    """Takes operators through the one sequence of a job without sweeps."""

    def __init__(self, scene: Scene, engine: Engine, dissipation: bool) -> None:
        self.runs = Runs(scene, [0], np.arange(1))
        self._engine = engine
        lossless = _lossless(scene.device)
        self._during = scene.chip if dissipation else Chip(lossless)
        self._margins = Chip(_leakless(lossless))
        (timeline,) = scene.job.timelines
        lead, end = 0.0, float(timeline.duration)
        for channel, track in timeline.tracks.items():
            before, after = reach(scene, channel)
            lead = max(lead, before - float(track.start[0]))
            end = max(end, float(self.runs.end_of(channel)[0]) + min(after, _LONGEST_TAIL))
        # Whole samples on every line, or the pulses would be sampled at other times.
        steps = (scene.device.line(line).step for line in scene.on_line)
        whole = math.lcm(*(Fraction(step).limit_denominator(100_000).numerator for step in steps))
        lead = whole * math.ceil(lead / whole - 1e-9)
        self._stops = lead + np.array([[0, float(timeline.duration), end]])
        self._tracks = {}
        for channel, track in timeline.tracks.items():
            carrier = float(self.runs.shared(scene.job.settings[channel].frequency)[0])
            start, phase = track.start + lead, track.phase - TURN * carrier * lead
            self._tracks[channel] = replace(track, start=start, phase=phase)

    def through(self, group: Group, states: States) -> States:
        """Operators at the start of the sequence, taken to its end in the laboratory frame."""
        run, (lead, end, last) = np.zeros(len(states), np.int64), self._stops[0]
        during = self._solve(self._during, group, self._tracks, 2)
        if not lead and last == end:
            return during.advance(states, run, 1)
        margins = self._solve(self._margins, group, self._tracks, 3)
        idle = self._solve(self._margins, group, {}, 3)
        # Idling only multiplies each element by a phase.
        early, late = (idle.advance(np.ones_like(states[:1]), run[:1], stop) for stop in (0, 2))
        states = margins.advance(states * early.conj(), run, 0)
        states = during.advance(states, run, 1)
        return margins.advance(states, run, 2) * late.conj()

    def _solve(self, chip: Chip, group: Group, tracks: Mapping[str, Track], stops: int) -> Dynamics:
        scene = self.runs.scene
        job = replace(scene.job, timelines=(replace(self.runs.timelines[0], tracks=tracks),))
        runs = Runs(Scene(chip, job, scene.channels), [0], np.arange(1))
        return solve(self._engine, runs, group, self._stops[:, :stops])


def _lossless(device: Device) -> Device:
    forever = {"t1": None, "t2": None}
    transmons = {name: t.model_copy(update=forever) for name, t in device.transmons.items()}
    return device.model_copy(update={"transmons": transmons})


def _leakless(device: Device) -> Device:
    lines = {
        name: tuple(
            s.model_copy(update={"leakage": 0}) if isinstance(s, Mixer) else s for s in line
        )
        for name, line in device.lines.items()
    }
    return device.model_copy(update={"lines": lines})
