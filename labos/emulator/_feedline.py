"""What a window hears: the probes on its feedline, after the resonators that they pass."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from labos.emulator._events import Clock, Events, Index, line_tones
from labos.emulator._exponentials import Complex, Real
from labos.emulator._flux import Excursions
from labos.emulator._physics import TURN, dispersive_shift, notch, punchout
from labos.emulator._resonator import Probe, record, steps_of
from labos.emulator._runs import Runs
from labos.emulator._signals import common_tick

_FAINT = 300
"""Another probe is left out of an integration that suppresses it by this factor."""
_MEMORY = 5e9
"""A resonator forgets a pulse after this many ns·Hz over its linewidth."""


class Feedline:
    """The line that one window listens to, in many runs.

    A probe rings up its own qubit's resonator, and has that one's time of flight and phase. It
    passes the others in their steady state. Only the window's own qubit is ever out of level 0.
    """

    def __init__(self, runs: Runs, channel: str, start: Real, duration: Real) -> None:
        scene, settings = runs.scene, runs.scene.job.settings[channel]
        self._runs, self._name = runs, settings.channel.element
        self._raw = scene.job.acquisition == "raw"
        self._start, self._duration = start, duration
        self._recorded = start + runs.shared(settings.delay)
        self._receiver = runs.shared(settings.frequency)
        self._names = [self._name]
        if (own := scene.channels.get(f"{self._name}.probe")) is not None:
            probes = (c for c in scene.channels.values() if c.kind == "probe" and c is not own)
            self._names += [probe.element for probe in probes if probe.output == own.output]
        found = ((name, scene.chip.transmons[name].resonator) for name in self._names)
        self._resonators = {name: resonator for name, resonator in found if resonator is not None}

    def signals(self, weights: Sequence[Complex], bins: int, jumps: Index) -> Complex:
        """Shape (run, level, history, sample), given each timeline's weights.

        History 0 keeps its level, and the others change it at these edges of the window's bins.
        """
        runs, jumps = self._runs, np.append(bins, jumps)
        levels = runs.scene.chip.transmons[self._name].levels
        total = np.zeros((runs.count, levels, len(jumps), bins if self._raw else 1), complex)
        for name in filter(self._is_heard, self._names) if bins else ():
            histories = jumps if name == self._name else jumps[:1]
            for probe, factor in self._probes(name):
                for part, shared in _alike(weights, len(runs.points)):
                    found = record(probe[part], shared, bins, histories, self._raw)
                    total[part] += factor[part, None, None, None] * found
        return total

    def _is_heard(self, name: str) -> bool:
        runs, channel = self._runs, f"{name}.probe"
        if name == self._name:
            return True
        if channel not in runs.timelines[0].tracks:
            return False
        apart = np.abs(runs.shared(runs.scene.job.settings[channel].frequency) - self._receiver)
        return self._raw or bool((TURN * apart * self._duration / 2).min() <= _FAINT)

    def _probes(self, name: str) -> Iterator[tuple[Probe, Complex]]:
        """Each tone on a qubit's probe line, and what the rest of its way multiplies it by."""
        runs, line = self._runs, f"{name}.probe"
        rung = name if name in self._resonators else self._name
        resonator = self._resonators[rung]
        # The instrument records what passed the resonator one time of flight earlier.
        opens = self._recorded - resonator.time_of_flight
        closes = opens + self._duration
        levels = np.arange(runs.scene.chip.transmons[name].levels if name == self._name else 1)
        shifts = self._shifts(rung, self._qubit_frequency(rung, opens, closes), levels)
        clock = Clock(common_tick(runs.scene.device, [line]), closes.clip(0))
        tones = line_tones(runs, line, clock)
        peaks = (_peaks(tone, _between(tone, clock, opens, closes)) for tone in tones)
        peak = reduce(np.maximum, peaks, np.zeros(runs.count))
        fade = punchout(peak, resonator.punchout_amplitude)[:, None]
        for tone in tones:
            apart = tone.frequency[:, None] - (resonator.frequency + shifts * fade)
            poles = np.asarray(TURN * (resonator.linewidth / 2 + 1j * apart), complex)
            heard = _between(tone, clock, opens - _MEMORY / resonator.linewidth, closes)
            times, values = steps_of(tone, clock.tick, heard, opens)
            # Rounding lets runs that differ only in when they read share one solution.
            times = np.minimum(times.round(8), self._duration[:, None])
            beat = TURN * (tone.frequency - self._receiver)
            turn = np.exp(1j * (resonator.phase + beat * self._recorded))
            probe = Probe(times, values, self._duration, beat, poles)
            yield probe, turn * self._past_others(rung, tone.frequency, peak)

    def _past_others(self, rung: str, frequency: Real, peak: Real) -> Complex:
        """The steady transmission of all resonators but one."""
        runs, passed = self._runs, np.ones(self._runs.count, complex)
        for name, resonator in self._resonators.items():
            if name != rung:
                shift = self._shifts(name, runs.shared(runs.scene.frequency(name)), 0)[:, 0]
                shift *= punchout(peak, resonator.punchout_amplitude)
                passed *= notch(frequency - resonator.frequency - shift, resonator.linewidth)
        return passed

    def _shifts(self, name: str, frequency: Real, levels: Any) -> Real:
        """Shape (run, level): how far a transmon at these frequencies moves its resonator."""
        resonator = self._resonators[name]
        alpha = self._runs.scene.chip.transmons[name].anharmonicity
        detuning = frequency[:, None] - resonator.frequency
        # The formula has poles where a transition meets the resonator, which then leaves the scan.
        with np.errstate(divide="ignore", invalid="ignore"):
            shifts = dispersive_shift(levels, detuning, alpha, resonator.coupling)
        return np.asarray(np.nan_to_num(shifts).clip(-1e12, 1e12))

    def _qubit_frequency(self, name: str, opens: Real, closes: Real) -> Real:
        """A transmon's bare frequency, with the mean of any flux pulse in the window."""
        runs, scene = self._runs, self._runs.scene
        idle, channels = runs.shared(scene.frequency(name)), scene.fluxes(name, runs.timelines[0])
        if not any((runs.end_of(channel) > self._start + 1e-9).any() for channel in channels):
            return idle
        clock = Clock(common_tick(scene.device, channels), closes.clip(0))
        excursions, run = Excursions(runs, [name], clock), np.arange(runs.count)
        shift, opens = excursions.shifts[name], np.maximum(opens, self._start)
        area = excursions.integral(shift, run, closes) - excursions.integral(shift, run, opens)
        return np.asarray(idle + area / np.maximum(closes - opens, clock.tick) * (closes > opens))


def _alike(weights: Sequence[Complex], points: int) -> Iterator[tuple[slice, Complex]]:
    """Stretches of runs that share their weights."""
    first = 0
    for _, alike in itertools.groupby(weights, np.ndarray.tobytes):
        shared, *others = alike
        end = first + points * (1 + len(others))
        yield slice(first, end), shared
        first = end


def _between(tone: Events, clock: Clock, since: Real, until: Real) -> Index:
    """By run, the range of the events that play between two times."""
    starts = clock.origins[tone.run] + tone.start
    low, high = (clock.origins + (t / clock.tick).clip(0, clock.lengths) for t in (since, until))
    first = np.searchsorted(starts + tone.length, low, "right")
    return np.column_stack([first, np.maximum(np.searchsorted(starts, high), first)])


def _peaks(tone: Events, ranges: Index) -> Real:
    """By run, the largest amplitude in a range of events."""
    stride = len(tone.samples) + 1
    distinct, which = np.unique(tone.offset * stride + tone.length, return_inverse=True)
    sizes = np.abs(tone.samples)
    tops = np.array(
        [sizes[a : a + n].max() for a, n in zip(*divmod(distinct, stride), strict=True)]
    )
    heights = np.append(tops[which] * np.abs(tone.scale), 0)
    highest = np.maximum.reduceat(heights, ranges.ravel())[::2]
    return np.where(ranges[:, 1] > ranges[:, 0], highest, 0)
