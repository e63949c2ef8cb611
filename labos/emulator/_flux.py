"""How flux pulses move transmons, sample by sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from labos.emulator._events import Bursts, Clock, Events, Index
from labos.emulator._physics import frequency_at
from labos.emulator._runs import Runs


class Excursions:
    """How far some transmons are from their idle frequencies, in Hz, through many runs."""

    def __init__(self, runs: Runs, names: Sequence[str], clock: Clock) -> None:
        scene, self._runs, self._clock = runs.scene, runs, clock
        weights = {name: scene.fluxes(name, runs.timelines[0]) for name in names}
        channels = sorted({channel for felt in weights.values() for channel in felt})
        self.shifts: dict[str, NDArray[np.float64]] = {}
        """By transmon, for those that move, over the samples of the bursts."""
        if not channels:
            return
        self._bursts = bursts = Bursts(runs, channels, clock)
        signals = {channel: bursts.render(channel)[0] for channel in channels}
        for name, felt in weights.items():
            if felt:
                pulsed = sum(weight * signals[channel] for channel, weight in felt.items())
                bias = self._by_sample(scene.bias(name))
                idle = self._by_sample(scene.frequency(name))
                self.shifts[name] = frequency_at(scene.chip.transmons[name], bias + pulsed) - idle

    def push(self, name: str, by: str) -> NDArray[np.float64]:
        """How far the move of a neighbour in level 0 changes its push on a transmon, g²/Δ."""
        scene = self._runs.scene
        g = scene.chip.neighbours[name][by]
        before = self._by_sample(scene.frequency(name) - scene.frequency(by))
        before = before + self.shifts.get(name, 0.0)
        after = before - self.shifts[by]
        return np.asarray(g**2 * (after / (after**2 + g**2) - before / (before**2 + g**2)))

    def pushes(self, name: str, pushers: Sequence[str]) -> list[NDArray[np.float64]]:
        """The `push` of each of these that moves and is a transmon's neighbour."""
        neighbours = self._runs.scene.chip.neighbours[name]
        return [self.push(name, by) for by in pushers if by in neighbours and by in self.shifts]

    def own_shift(self, name: str, solved: Sequence[str]) -> NDArray[np.float64]:
        """A transmon's shift, with the change in the push of neighbours that are not `solved`.

        The idle basis already holds each push and its slope; this adds the rest of g²/Δ.
        """
        scene, shift = self._runs.scene, self.shifts[name]
        total = shift
        for other, g in scene.chip.neighbours[name].items():
            if other not in solved:
                idle = self._by_sample(scene.frequency(name) - scene.frequency(other))
                moved, blur = idle + shift, (2 * g) ** 2
                total = total + (g * shift) ** 2 / (idle**2 + blur) * moved / (moved**2 + blur)
        return total

    def _by_sample(self, grid: NDArray[np.float64]) -> NDArray[np.float64]:
        if grid.size == 1:
            return grid.ravel()
        return np.asarray(self._runs.shared(grid)[self._bursts.run].repeat(self._bursts.length))

    def events(self, shift: NDArray[np.float64], chosen: NDArray[np.bool_]) -> Events:
        """The stretches of a shift in which `chosen` holds."""
        bursts = self._bursts
        edge = np.append(True, chosen[1:] != chosen[:-1])[: len(chosen)]
        edge[bursts.offset] = True
        offset = np.flatnonzero(edge)
        length = np.diff(offset, append=len(chosen))
        offset, length = offset[chosen[offset]], length[chosen[offset]]
        burst = np.searchsorted(bursts.offset, offset, "right") - 1
        start, ones = bursts.start[burst] + offset - bursts.offset[burst], np.ones(len(offset))
        run, carrier = bursts.run[burst], np.zeros(self._runs.count)
        found = Events(run, start, length, offset, ones, 0 * ones, shift, carrier)
        return found.within(self._clock.lengths)

    def integral(
        self, shift: NDArray[np.float64], run: Index, time: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """∫ shift dt in Hz·ns, from the start of a run to the tick nearest to `time`."""
        total = np.append(0, np.cumsum(shift)) * self._clock.tick
        ticks = np.round(time / self._clock.tick).astype(np.int64)
        position = self._bursts.position
        return np.asarray(total[position(run, ticks)] - total[position(run, 0 * ticks)])
