"""From the level that a measurement finds to what the instrument records."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._device import Resonator
from labos.emulator._events import Clock, Events, Index, line_tones
from labos.emulator._flux import Excursions
from labos.emulator._physics import TURN, dispersive_shift, notch, population_flow, punchout
from labos.emulator._resonator import Probe, record, steps_of
from labos.emulator._runs import Runs
from labos.emulator._signals import common_tick
from labos.execution._sampling import sample_count

Values = NDArray[np.float64]

JUMP_STEPS = 16
"""A jump during a window happens at one of this many equal steps through it, or at its start."""
_FAINT = 300
"""Another probe is left out of an integration that suppresses it by this factor."""
_MEMORY = 5e9
"""A resonator forgets a pulse after this many ns·Hz over its linewidth."""


class Readout:
    """One window in many runs: the signal of each level and history, and its chance and noise.

    History 0 keeps its level throughout. Each of the others jumps once, at its own time.
    """

    def __init__(self, runs: Runs, index: int) -> None:
        scene, self._runs = runs.scene, runs
        self._settings = settings = scene.job.settings[runs.timelines[0].windows[index].channel]
        self._name, self._kind = settings.channel.element, scene.job.acquisition
        self._transmon = transmon = scene.chip.transmons[self._name]
        self._start, self._duration = runs.window(index)
        duration = self._duration
        raw = self._kind == "raw"
        samples = sample_count(duration.max(), 1.0) if raw else 1
        self._bins = samples if raw else JUMP_STEPS if transmon.t1 else 1
        self._ideal = transmon.resonator is None
        if transmon.resonator is None:
            shape = (runs.count, transmon.levels, 1)
            excited = (np.arange(transmon.levels) > 0).astype(complex)[:, None, None]
            self._signals = np.broadcast_to(excited, (*shape, samples))
            self._chances, self._noise = np.ones(shape), np.zeros(runs.count)
            return
        # The instrument records what passed the resonator one time of flight earlier.
        self._opens = self._start + runs.shared(settings.delay) - transmon.resonator.time_of_flight
        steps = np.linspace(0, self._bins, JUMP_STEPS + 1 if transmon.t1 else 0)
        self._jumps = np.round(steps).astype(np.int64)
        self._chances = self._jump_chances()
        self._signals = np.zeros((*self._chances.shape, samples), complex)
        self._weights = [
            np.ones(1, complex) if raw or given is None else np.array(given, complex)
            for given in (timeline.windows[index].weights for timeline in runs.timelines)
        ]
        self._listen(transmon.resonator)
        power = np.repeat([np.mean(np.abs(w) ** 2) for w in self._weights], len(runs.points))
        length = np.maximum(duration / samples, 1e-9) if samples else duration + 1
        self._noise = transmon.resonator.noise * np.sqrt(power * 1000 / length)

    def expected(self, populations: Values) -> NDArray[Any]:
        """By run, the mean result without noise, given the populations (run, level)."""
        return self._mean(populations[..., None] * self._chances)

    def responses(self) -> tuple[NDArray[Any], Values]:
        """The means of a shot's z, |z|² and z² without the amplifier, shaped (3, run, level).

        And by run, the amplifier's variance on each quadrature. A discriminated z is 0 or 1.
        """
        if self._kind == "discrimination":
            powers = [self._ones()] * 3
        else:
            signals = self._signals[..., 0]
            powers = [signals, abs(signals) ** 2, signals**2]
        return np.sum(self._chances * np.array(powers), axis=-1), self._noise**2

    def average(self, counts: Values, rng: np.random.Generator) -> NDArray[Any]:
        """By run, the mean of shots of which `counts` (run, level) found each level."""
        found = np.round(counts).astype(np.int64)
        nshots = found[0].sum()
        if self._kind == "discrimination":
            ones = (self._chances * self._ones()).sum(axis=-1).clip(0, 1)
            return np.asarray(rng.binomial(found, ones).sum(axis=1) / nshots)
        mean = self._mean(rng.multinomial(found, self._chances) / nshots)
        noise = self._noise.reshape(-1, *[1] * (mean.ndim - 1)) / math.sqrt(nshots)
        return np.asarray(mean + noise * _normal(mean.shape, rng))

    def shots(
        self, levels: NDArray[np.int8], after: NDArray[np.int8] | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        """Each shot's result, given its level (run, shot) and, if known, the level `after`."""
        run = np.arange(len(levels))[:, None]
        history = np.zeros(levels.shape, np.intp)
        if self._chances.shape[-1] > 1:
            stays = self._chances[run, levels, 0]
            jumped = np.nonzero(
                rng.random(levels.shape) > stays if after is None else after != levels
            )
            times = np.cumsum(self._chances[jumped[0], levels[jumped], 1:], axis=-1)
            history[jumped] = 1 + (times < rng.random((len(times), 1)) * times[:, -1:]).sum(axis=1)
        if self._kind == "discrimination":
            return (rng.random(levels.shape) < self._ones()[run, levels, history]).astype(np.int8)
        signals = self._signals[run, levels, history]
        signals += self._noise[:, None, None] * _normal(signals.shape, rng)
        return signals if self._kind == "raw" else signals[..., 0]

    def _mean(self, shares: Values) -> NDArray[Any]:
        if self._kind == "discrimination":
            return np.asarray((shares * self._ones()).sum(axis=(1, 2)))
        mean = np.einsum("rlh,rlht->rt", shares, self._signals)
        return np.asarray(mean if self._kind == "raw" else mean[:, 0])

    def _ones(self) -> Values:
        """By run, level and history: the chance that the noisy signal is beyond the threshold."""
        if self._ideal:
            return self._signals[..., 0].real
        from scipy.special import ndtr

        turn = np.exp(1j * self._runs.shared(self._settings.angle))[:, None, None]
        threshold = self._runs.shared(self._settings.threshold)[:, None, None]
        margin = (self._signals[..., 0] * turn).real - threshold
        return np.asarray(ndtr((margin - 1e-30) / np.maximum(self._noise, 1e-40)[:, None, None]))

    def _jump_chances(self) -> Values:
        """Each time of a jump stands for those nearest to it, from the collapse onwards."""
        steps = self._jumps / max(self._bins, 1)
        limits = np.append((steps[1:] + steps[:-1]) / 2, 1)[: len(steps)]
        since = (self._opens - self._start)[:, None] + self._duration[:, None] * limits
        rate = np.diag(population_flow(self._transmon))[:, None]
        stays = np.exp(rate * np.pad(since.clip(0), ((0, 0), (1, 0)))[:, None])
        return np.concatenate([stays[..., -1:], -np.diff(stays, axis=-1)], axis=-1)

    def _listen(self, resonator: Resonator) -> None:
        runs, closes = self._runs, self._opens + self._duration
        receiver = runs.shared(self._settings.frequency)
        detuning = self._qubit_frequency(closes)[:, None] - resonator.frequency
        levels = np.arange(self._transmon.levels)
        shifts = _shift(levels, detuning, self._transmon.anharmonicity, resonator)
        fade, feedline = np.ones(runs.count), self._feedline()
        for own, first, clock, tone in self._tones(feedline, receiver, closes.clip(0)):
            since = self._opens - _MEMORY / resonator.linewidth
            heard = _between(tone, clock, since, closes)
            peak = _peaks(tone, _between(tone, clock, self._opens, closes))
            fade = punchout(peak, resonator.punchout_amplitude) if first else fade
            resonances = resonator.frequency + shifts * fade[:, None]
            apart = tone.frequency[:, None] - resonances
            poles = np.asarray(TURN * (resonator.linewidth / 2 + 1j * apart), complex)
            passed = np.exp(1j * resonator.phase) * self._past_others(feedline, tone, peak)
            beat = TURN * (tone.frequency - receiver)
            times, values = steps_of(tone, clock.tick, heard, self._opens)
            # Rounding lets runs that differ only in when they read share one solution.
            times = np.minimum(times.round(8), self._duration[:, None])
            # Another qubit's probe is taken to pass this resonator as if its qubit were in level 0.
            probe = Probe(times, values, self._duration, beat, poles if own else poles[:, :1])
            jumps = np.append(self._bins, self._jumps)[: None if own else 1]
            factor = (passed * np.exp(1j * beat * self._opens))[:, None, None, None]
            for part, weights in self._by_weights() if self._bins else ():
                found = record(probe[part], weights, self._bins, jumps, self._kind == "raw")
                self._signals[part] += factor[part] * found

    def _by_weights(self) -> Iterator[tuple[slice, NDArray[np.complex128]]]:
        """Stretches of runs that share their weights."""
        first, count = 0, len(self._runs.points)
        for _, alike in itertools.groupby(self._weights, np.ndarray.tobytes):
            weights, *others = alike
            yield slice(first, first := first + count * (1 + len(others))), weights

    def _feedline(self) -> list[str]:
        """The other transmons whose probes leave by the same connector."""
        channels = self._runs.scene.channels
        if (own := channels.get(f"{self._name}.probe")) is None:
            return []
        probes = (c for c in channels.values() if c.kind == "probe" and c is not own)
        return [probe.element for probe in probes if probe.output == own.output]

    def _tones(
        self, feedline: list[str], receiver: Values, horizons: Values
    ) -> Iterator[tuple[bool, bool, Clock, Events]]:
        """Each tone that is heard: whether it is this qubit's, and whether it is the first such."""
        runs, scene = self._runs, self._runs.scene
        for name in [self._name, *feedline]:
            line, own = f"{name}.probe", name == self._name
            if not own and line not in runs.timelines[0].tracks:
                continue
            if not own and self._kind != "raw":
                apart = np.abs(runs.shared(scene.job.settings[line].frequency) - receiver)
                if (TURN * apart * self._duration / 2).min() > _FAINT:
                    continue
            clock = Clock(common_tick(scene.device, [line]), horizons)
            for number, tone in enumerate(line_tones(runs, line, clock)):
                yield own, own and not number, clock, tone

    def _past_others(self, feedline: list[str], tone: Events, peak: Values) -> NDArray[Any]:
        """The steady transmission of the feedline's other resonators, their qubits in level 0."""
        scene, passed = self._runs.scene, np.ones(self._runs.count, complex)
        for name in feedline:
            transmon = scene.chip.transmons.get(name)
            if transmon is not None and (resonator := transmon.resonator) is not None:
                detuning = self._runs.shared(scene.frequency(name)) - resonator.frequency
                shift = _shift(0, detuning, transmon.anharmonicity, resonator)
                shift *= punchout(peak, resonator.punchout_amplitude)
                passed *= notch(tone.frequency - resonator.frequency - shift, resonator.linewidth)
        return passed

    def _qubit_frequency(self, closes: Values) -> Values:
        """The transmon's bare frequency, with the mean of any flux pulse in the window."""
        runs, scene = self._runs, self._runs.scene
        idle, channels = (
            runs.shared(scene.frequency(self._name)),
            scene.fluxes(self._name, runs.timelines[0]),
        )
        if not any((runs.end_of(channel) > self._start + 1e-9).any() for channel in channels):
            return idle
        clock = Clock(common_tick(scene.device, channels), closes.clip(0))
        excursions, run = Excursions(runs, [self._name], clock), np.arange(runs.count)
        shift, opens = excursions.shifts[self._name], np.maximum(self._opens, self._start)
        area = excursions.integral(shift, run, closes) - excursions.integral(shift, run, opens)
        return np.asarray(idle + area / np.maximum(closes - opens, clock.tick) * (closes > opens))


def _shift(level: Any, detuning: Values, alpha: float, resonator: Resonator) -> Values:
    # The formula has poles where a transition meets the resonator, which then leaves the scan.
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = dispersive_shift(level, detuning, alpha, resonator.coupling)
    return np.asarray(np.nan_to_num(shift).clip(-1e12, 1e12))


def _between(tone: Events, clock: Clock, since: Values, until: Values) -> Index:
    """By run, the range of the events that play between two times."""
    starts = clock.origins[tone.run] + tone.start
    low, high = (clock.origins + (t / clock.tick).clip(0, clock.lengths) for t in (since, until))
    first = np.searchsorted(starts + tone.length, low, "right")
    return np.column_stack([first, np.maximum(np.searchsorted(starts, high), first)])


def _peaks(tone: Events, ranges: Index) -> Values:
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


def _normal(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.complex128]:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]
