"""The fast engine for one transmon: its master equation, solved exactly for each kind of piece."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from labos.emulator._dynamics import Group, States, lines_of
from labos.emulator._events import Clock, Index, line_tones
from labos.emulator._exponentials import Real, lockstep, products, rounds
from labos.emulator._flux import Excursions
from labos.emulator._physics import TURN, collapse_operators, occupations
from labos.emulator._pieces import Pieces, Source, stop_times
from labos.emulator._propagators import hamiltonian_terms, propagators
from labos.emulator._runs import Runs
from labos.emulator._signals import common_tick

_LONGEST_PIECE = 128.0
_SMALLEST_SHIFT = 2.0
_AT_ONCE = 2**13


class Single:
    """One transmon, and any bystanders whose thermal jumps move its frequency."""

    def __init__(self, runs: Runs, group: Group, stops: NDArray[np.float64]) -> None:
        chip, (name,) = runs.scene.chip, group.members
        transmon = chip.transmons[name]
        self.levels = group.levels(chip)
        states = occupations(self.levels)
        # The elements of ρ that are kept: those that are diagonal in every bystander.
        self._rows, self._columns = np.nonzero((states[:, None, 1:] == states[:, 1:]).all(axis=-1))
        self._charge = states[self._rows, 0] - states[self._columns, 0]

        tick = common_tick(chip.device, lines_of(runs, group.members, group.pushers))
        clock = Clock(tick, stops[:, -1])
        drives = line_tones(runs, f"{name}.drive", clock)
        sources = [Source(name, tone, transmon.rabi_frequency) for tone in drives]
        excursions = Excursions(runs, (name, *group.pushers), clock)
        shifts = excursions.pushes(name, group.pushers)
        if name in excursions.shifts:
            shifts.append(excursions.own_shift(name, group.names))
        if shifts:
            shift = np.sum(shifts, axis=0)
            sources.append(Source(name, excursions.events(shift, np.abs(shift) > _SMALLEST_SHIFT)))
        frequencies, model = runs.settings(chip.surroundings(group.names))
        times = stop_times(clock, stops)
        longest = 1e9 if len(sources) == 1 and sources[0].constant else _LONGEST_PIECE
        pieces = Pieces(sources, clock, times, model, longest, gaps=True)
        silent = pieces.frequency == 0
        pieces.frequency[silent] = frequencies[model[pieces.run[silent]], 0]

        generators = self._generators(runs, group, frequencies)

        def solve(chosen: Index, counts: Index, weights: Real) -> States:
            real = products(generators, pieces.model[chosen], counts, weights)
            return self._change_basis(real, 1j)

        self._maps = propagators(pieces, group.members, len(self._rows), solve)
        leaving = pieces.angle + TURN * pieces.frequency * pieces.duration
        self._which, self._entering, self._leaving = pieces.kind, pieces.angle, leaving
        edges = np.column_stack([stop_times(clock, 0 * stops[:, :1]), times])
        self._bounds = np.searchsorted(pieces.start, edges)

    def advance(self, states: States, runs: Index, stop: int) -> States:
        first, end = self._bounds[runs, stop], self._bounds[runs, stop + 1]
        order, steps, slots = lockstep(first, end - first)
        first, end, place = first[order], end[order], (order[:, None], self._rows, self._columns)
        vectors = states[place][..., None]
        for done in range(0, len(steps), _AT_ONCE):
            pieces, slot = steps[done : done + _AT_ONCE], slots[done : done + _AT_ONCE]
            left = self._leaving[pieces - 1] * (pieces > first[slot])
            turns, kinds = self._turns(self._entering[pieces] - left), self._which[pieces]
            for rows, going in rounds(slot):
                maps = self._maps.take(kinds[rows], axis=0)
                np.matmul(maps, vectors[going] * turns[rows], out=vectors[going])
        vectors[end > first] *= self._turns(-self._leaving[end[end > first] - 1])
        states[place] = vectors[..., 0]
        return states

    def _turns(self, angles: Real) -> States:
        """Rotations about z, as factors on the kept elements."""
        top, unit = self.levels[0] - 1, np.exp(1j * angles)
        powers = np.ones((2 * top + 1, len(angles)), complex)
        for charge in range(1, top + 1):
            powers[charge] = powers[charge - 1] * unit
            powers[-charge] = powers[charge].conj()
        return np.asarray(powers.T.take(self._charge, axis=1)[..., None])

    def _generators(self, runs: Runs, group: Group, frequencies: Real) -> Real:
        """The terms of the master equation, on the real numbers Re ρ + Im ρ."""
        chip, states = runs.scene.chip, occupations(self.levels)
        levels = chip.levels(group.names)
        kept = np.ravel_multi_index(tuple(states.T), levels)
        dressed = chip.dress(group.names, frequencies)
        terms = hamiltonian_terms(dressed, occupations(levels)[:, 0], 1)[..., kept[:, None], kept]
        one = np.eye(len(states))
        generators = -1j * (self._sandwich(terms, one) - self._sandwich(one, terms))
        for which, other in enumerate(group.names):
            local = collapse_operators(chip.transmons[other], self.levels[which])
            if local:
                alike = np.delete(states[:, None] == states, which, axis=-1).all(axis=-1)
                jumps = np.array(local)[:, states[:, which, None], states[:, which]] * alike
                loss = (jumps.swapaxes(1, 2) @ jumps).sum(axis=0) / 2
                generators[:, 0] += self._sandwich(jumps, jumps.swapaxes(1, 2)).sum(axis=0)
                generators[:, 0] -= self._sandwich(loss, one) + self._sandwich(one, loss)
        return self._change_basis(generators, -1j).real

    def _change_basis(self, maps: NDArray[np.inexact], way: complex) -> States:
        """Maps on ρ as maps on Re ρ + Im ρ (`way` is −i), or back again (+i)."""
        swap = np.lexsort((self._rows, self._columns))
        right = maps.take(swap, -1)
        changed = way / 2 * (right - maps.take(swap, -2))
        changed += (maps + right.take(swap, -2)) / 2
        return np.asarray(changed)

    def _sandwich(self, left: NDArray[np.inexact], right: NDArray[np.inexact]) -> States:
        """The map ρ → left·ρ·right on the kept elements."""
        rows, columns = self._rows, self._columns
        return np.asarray(left[..., rows[:, None], rows] * right[..., columns, columns[:, None]])
