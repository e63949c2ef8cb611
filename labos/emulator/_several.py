"""The fast engine for coupled transmons: unitaries on a few of them, between idles in closed form.

Each piece of signal acts at its middle, as a unitary in the interaction picture of the transmons
that it is solved on. Decoherence, and the ZZ with all the others, act between those instants.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Dressed
from labos.emulator._clusters import Cluster, divide
from labos.emulator._density_kernel import apply_kicks
from labos.emulator._dynamics import Group, States, lines_of
from labos.emulator._events import Clock, Index
from labos.emulator._exponentials import Real, unitaries
from labos.emulator._flux import Excursions
from labos.emulator._physics import TURN, occupations, population_flow, rates
from labos.emulator._pieces import PARTS, Pieces, stop_times
from labos.emulator._propagators import hamiltonian_terms, propagators
from labos.emulator._runs import Runs
from labos.emulator._signals import common_tick

_SOLVED_WHOLE = 3
"""The idle energies of more transmons than this are summed from those of pairs."""


class Several:
    """The density matrix of a group."""

    def __init__(self, runs: Runs, group: Group, stops: NDArray[np.float64]) -> None:
        self._runs, self._members, self._chip = runs, group.members, runs.scene.chip
        self.levels = self._chip.levels(group.members)
        self._states = np.ascontiguousarray(occupations(self.levels))
        _, self._model = runs.settings(self._chip.surroundings(group.members))
        self._examples = np.unique(self._model, return_index=True)[1]
        self._bases: dict[tuple[str, ...], tuple[Dressed, Index]] = {}
        self._energies = TURN * self._idle_energies()
        self._describe_decoherence()
        tick = common_tick(self._chip.device, lines_of(runs, group.members, group.pushers))
        clock = Clock(tick, stops[:, -1])
        excursions = Excursions(runs, group.members + group.pushers, clock)
        clusters, weak = divide(runs, group, clock, excursions)
        times = stop_times(clock, stops)

        # Stops are ops too, whose unitary is 1. Instants are doubled to keep the middles whole.
        instants, run = [2 * times.ravel()], [np.arange(runs.count).repeat(stops.shape[1])]
        ops, angles = (
            [np.tile(np.array([1, 0, 0, 0], np.int64), (times.size, 1))],
            [np.zeros(times.size)],
        )
        tables, places = [np.ones(1, complex)], [np.arange(len(self._states))]
        for cluster in clusters:
            _, model = runs.settings(self._chip.surroundings(cluster.names))
            longest = self._slice(cluster, weak)
            pieces = Pieces(cluster.sources, clock, times, model, longest, gaps=False)
            kicks = self._kicks(cluster.names, pieces)
            size, start = kicks.shape[-1], sum(map(len, tables))
            bits = sum(1 << group.members.index(name) for name in cluster.names)
            rows = np.broadcast_arrays(size, start + pieces.kind * size**2, len(places), bits)
            ops.append(np.column_stack(rows))
            instants.append(2 * pieces.start + pieces.length)
            run.append(pieces.run)
            angles.append(pieces.angle + TURN * pieces.frequency * pieces.duration / 2)
            tables.append(kicks.ravel())
            places.append(self._places(cluster.names))
        order = np.argsort(np.concatenate(instants), kind="stable")
        owner = np.concatenate(run)[order]
        time = np.concatenate(instants)[order] - 2 * PARTS * clock.origins[owner]
        begins = np.append(True, owner[1:] != owner[:-1])
        half_part = clock.tick / PARTS / 2
        self._waits = np.where(begins, time, np.diff(time, prepend=0)) * half_part
        self._ops, self._table = np.concatenate(ops)[order], np.concatenate(tables)
        self._angles = np.concatenate(angles)[order, None].repeat(len(self.levels), axis=1)
        self._place_table = np.array(places)
        for name, shift in weak.items():
            # A small shift only turns the frame in which the later pieces act.
            turned = TURN * excursions.integral(shift, owner, time * half_part)
            self._angles -= turned[:, None] * self._shares(name)[self._model[owner]]
        after = np.flatnonzero(order < times.size).reshape(times.shape) + 1
        self._bounds = np.column_stack([np.flatnonzero(begins), after])
        self._meticulous = group.meticulous

    def advance(self, states: States, runs: Index, stop: int) -> States:
        states, size, most = np.ascontiguousarray(states), states.shape[-1], max(self.levels)
        if self._meticulous and stop:
            states *= self._weak_turns(runs, stop - 1).conj()
        apply_kicks(
            states,
            np.ascontiguousarray(self._bounds[runs, stop : stop + 2]),
            self._energies[self._model[runs]],
            self._waits,
            self._ops,
            self._angles,
            self._table,
            self._place_table,
            self._states,
            self._rates,
            self._layout,
            self._grounds,
            self._brief,
            np.empty((3, size**2), complex),
            np.empty((len(self._layout), 3, most, most), complex),
            np.empty((2, size), complex),
            np.zeros((len(self._layout), 2 + most)),
        )
        return states * self._weak_turns(runs, stop) if self._meticulous else states

    def _weak_turns(self, runs: Index, stop: int) -> States:
        """The factors that the weak shifts have put on a density matrix by a stop."""
        turns = np.exp(1j * self._angles[self._bounds[runs, stop + 1] - 1] @ self._states.T)
        return np.asarray(turns[:, :, None] * turns[:, None, :].conj())

    def _dressed(self, names: tuple[str, ...]) -> tuple[Dressed, Index]:
        """The idle basis of some members, and its row for each of the group's settings."""
        if names not in self._bases:
            frequencies, model = self._runs.settings(self._chip.surroundings(names))
            self._bases[names] = self._chip.dress(names, frequencies), model[self._examples]
        return self._bases[names]

    def _energies_of(self, names: tuple[str, ...]) -> NDArray[np.float64]:
        """The idle energies of some members alone, by setting and by the group's state."""
        dressed, model = self._dressed(names)
        own = self._states[:, [self._members.index(name) for name in names]]
        state = np.ravel_multi_index(tuple(own.T), self._chip.levels(names))
        return np.asarray(dressed.energies[model].take(state, 1))

    def _idle_energies(self) -> NDArray[np.float64]:
        if len(self._members) <= _SOLVED_WHOLE:
            return self._energies_of(self._members)
        total = np.sum([self._energies_of((name,)) for name in self._members], axis=0)
        for (i, first), (j, second) in itertools.combinations(enumerate(self._members), 2):
            if second in self._chip.near[first]:
                total += self._interaction(self._energies_of((first, second)), [i], [j])
        return np.asarray(total)

    def _interaction(
        self, energies: NDArray[np.float64], some: list[int], others: list[int]
    ) -> NDArray[np.float64]:
        """What is left of the energies without those of `some` alone and of `others` alone."""
        left = energies
        for chosen in (some, others):
            alone = self._states * np.isin(np.arange(len(self.levels)), chosen)
            left = left - energies[:, np.ravel_multi_index(tuple(alone.T), self.levels)]
        return left

    def _zz(self, names: tuple[str, ...], top: int | list[int]) -> float:
        """The largest ZZ, in rad/ns, between some members and the rest, up to the levels `top`."""
        some = [self._members.index(name) for name in names]
        others = [k for k in range(len(self.levels)) if k not in some]
        zz = self._interaction(self._energies, some, others)
        return float(np.abs(zz[:, (self._states <= top).all(axis=1)]).max())

    def _describe_decoherence(self) -> None:
        size, most = len(self._states), max(self.levels)
        self._rate, layout, tables, grounds = 0.0, [], [], []
        for k, name in enumerate(self._members):
            transmon = self._chip.transmons[name]
            if not any(own := rates(transmon)):
                continue
            flow, level = population_flow(transmon), np.arange(transmon.levels)
            loss = -np.diag(flow)
            fading = (loss[:, None] + loss) / 2 + own[2] * (level[:, None] - level) ** 2
            spare = (0, most - transmon.levels)
            tables.append(np.pad([flow, fading], ((0, 0), spare, spare)))
            layout.append((transmon.levels, math.prod(self.levels[k + 1 :]), 1 << k))
            grounds.append(np.resize(np.flatnonzero(self._states[:, k] == 0), size))
            self._rate = max(self._rate, sum(own))
        self._rates = np.array(tables).reshape(-1, 2, most, most)
        self._layout = np.array(layout, np.int64).reshape(-1, 3)
        self._grounds = np.array(grounds, np.int64).reshape(-1, size)
        # A jump at the wrong end of a wait errs by its probability times the ZZ phase of the wait.
        zz = max(self._zz((name,), most) for name in self._members)
        self._brief = max(math.sqrt(2e-5 / max(self._rate * zz, 1e-30)), 16.0)

    def _slice(self, cluster: Cluster, weak: Mapping[str, Real]) -> float:
        """How long a piece may be, in ns, so that what acts between pieces is sampled finely:
        decoherence, ZZ with the others, and the `weak` shifts of its members."""
        scene, first = self._runs.scene, self._runs.timelines[0]
        used = {
            n: bool(scene.drives(n, first)) or not self._chip.is_coupler(n) for n in self._members
        }
        drifts = (
            TURN * np.abs(weak[n]).max(initial=0) for n in cluster.names if used[n] and n in weak
        )
        zz = self._zz(cluster.names, [int(each) for each in used.values()])
        between = max(self._rate * 6, zz, *drifts)
        if between < 1e-9:
            return 64.0
        by_speed = 0.3e9 / max(cluster.speed, 1)
        return max(min(10.0, by_speed, 10 * math.sqrt(8e-4 / between)), 1.0)

    def _kicks(self, names: tuple[str, ...], pieces: Pieces) -> States:
        """Each kind of piece as a unitary in the interaction picture, at the piece's middle."""
        dressed, _ = self._dressed(names)
        excitations = occupations(self._chip.levels(names)).sum(axis=1)
        terms, size = hamiltonian_terms(dressed, excitations, len(names)), len(excitations)
        # Without a drive, each number of excitations is a small problem of its own.
        apart = [np.flatnonzero(excitations == n) for n in range(excitations.max() + 1)]

        def solve(chosen: Index, counts: Index, weights: Real) -> States:
            model, frame = pieces.model[chosen], pieces.frequency[chosen]
            found = np.zeros((len(chosen), size, size), complex)
            for some, blocks in ((frame != 0, [np.arange(size)]), (frame == 0, apart)):
                steps = (model[some], counts[some], weights[some.repeat(counts)])
                for block in blocks if some.any() else ():
                    part = unitaries(terms[..., block[:, None], block], *steps)
                    found[np.ix_(np.flatnonzero(some), block, block)] = part
            detunings = dressed.energies[model] - frame[:, None] * excitations
            back = np.exp(0.5j * TURN * detunings * pieces.duration[chosen, None])
            return np.asarray(back[:, :, None] * found * back[:, None, :])

        return propagators(pieces, names, size, solve)

    def _places(self, names: tuple[str, ...]) -> Index:
        """The group's states, ordered so that these members count slowest."""
        axes = sorted(range(len(self.levels)), key=lambda k: self._members[k] not in names)
        return np.arange(len(self._states)).reshape(self.levels).transpose(axes).ravel()

    def _shares(self, name: str) -> NDArray[np.float64]:
        """By setting: how far each member's dressed frequency follows one's bare frequency."""
        shares = np.zeros((len(self._examples), len(self._members)))
        for k, other in enumerate(self._members):
            if other != name and other not in self._chip.near[name]:
                continue
            whole = len(self._members) <= _SOLVED_WHOLE
            names = self._members if whole else self._chip.ordered([name, other])
            dressed, model = self._dressed(names)
            excited = math.prod(self._chip.levels(names)[names.index(other) + 1 :])
            shares[:, k] = dressed.number[model, names.index(name), excited, excited]
        return shares
