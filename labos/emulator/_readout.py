"""From the level that a measurement finds to what the instrument records."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._feedline import Feedline
from labos.emulator._physics import population_flow
from labos.emulator._runs import Runs
from labos.execution._sampling import sample_count

Values = NDArray[np.float64]

JUMP_STEPS = 16
"""A jump during a window happens at one of this many equal steps through it, or at its start."""


class Readout:
    """One window in many runs: the signal of each level and history, and its chance and noise.

    History 0 keeps its level throughout. Each of the others jumps once, at its own time.
    """

    def __init__(self, runs: Runs, index: int) -> None:
        scene, self._runs = runs.scene, runs
        self._settings = settings = scene.job.settings[runs.timelines[0].windows[index].channel]
        self._kind, name = scene.job.acquisition, settings.channel.name
        self._transmon = transmon = scene.chip.transmons[settings.channel.element]
        start, duration = runs.window(index)
        raw, samples = self._kind == "raw", 1
        if raw:
            # Every sample of a trace is 1 ns long, even in a window that ends between two.
            samples = sample_count(duration.max(), 1.0)
            duration = np.full(runs.count, float(samples))
        self._ideal = transmon.resonator is None
        if transmon.resonator is None:
            shape = (runs.count, transmon.levels, 1)
            excited = (np.arange(transmon.levels) > 0).astype(complex)[:, None, None]
            self._signals = np.broadcast_to(excited, (*shape, samples))
            self._chances, self._noise = np.ones(shape), np.zeros(runs.count)
            return
        bins = samples if raw else JUMP_STEPS if transmon.t1 else 1
        jumps = np.linspace(0, bins, JUMP_STEPS + 1 if transmon.t1 else 0).round().astype(np.int64)
        late = runs.shared(settings.delay) - transmon.resonator.time_of_flight
        self._chances = self._jump_chances(jumps / max(bins, 1), late, duration)
        weights = [
            np.ones(1, complex) if raw or given is None else np.array(given, complex)
            for given in (timeline.windows[index].weights for timeline in runs.timelines)
        ]
        self._signals = Feedline(runs, name, start, duration).signals(weights, bins, jumps)
        power = np.repeat([np.mean(np.abs(w) ** 2) for w in weights], len(runs.points))
        length = 1.0 if raw else np.maximum(duration, 1e-9)
        self._noise = transmon.resonator.noise * np.sqrt(power * 1000 / length)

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
        shares = rng.multinomial(found, self._chances) / nshots
        mean = np.einsum("rlh,rlht->rt", shares, self._signals)
        mean += self._noise[:, None] / math.sqrt(nshots) * _normal(mean.shape, rng)
        return np.asarray(mean if self._kind == "raw" else mean[:, 0])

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

    def _ones(self) -> Values:
        """By run, level and history: the chance that the noisy signal is beyond the threshold."""
        if self._ideal:
            return self._signals[..., 0].real
        from scipy.special import ndtr

        turn = np.exp(1j * self._runs.shared(self._settings.angle))[:, None, None]
        threshold = self._runs.shared(self._settings.threshold)[:, None, None]
        margin = (self._signals[..., 0] * turn).real - threshold
        return np.asarray(ndtr((margin - 1e-30) / np.maximum(self._noise, 1e-40)[:, None, None]))

    def _jump_chances(self, steps: Values, late: Values, duration: Values) -> Values:
        """For jumps at these fractions of a window that opens `late` ns after the collapse.

        Each stands for the times nearest to it, from the collapse onwards.
        """
        limits = np.append((steps[1:] + steps[:-1]) / 2, 1)[: len(steps)]
        since = late[:, None] + duration[:, None] * limits
        rate = np.diag(population_flow(self._transmon))[:, None]
        stays = np.exp(rate * np.pad(since.clip(0), ((0, 0), (1, 0)))[:, None])
        return np.concatenate([stays[..., -1:], -np.diff(stays, axis=-1)], axis=-1)


def _normal(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.complex128]:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]
