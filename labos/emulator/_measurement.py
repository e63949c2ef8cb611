"""A group through a shot: how it starts, and the levels in which measurements find it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from labos.emulator._dynamics import Engine, Group, States, solve
from labos.emulator._events import Index
from labos.emulator._physics import occupations, relaxed, thermal_populations
from labos.emulator._runs import Runs

Values = NDArray[np.float64]

_FRESH_AFTER = 5
"""After this many t1, a shot starts in the thermal state."""
_AT_ONCE = 2**18
"""How many elements the density matrices of one batch of branches may hold."""


@dataclass(frozen=True)
class Look:
    """An instant at which a transmon collapses, with its time in ns in each run."""

    transmon: str
    time: Values

    @classmethod
    def of(cls, runs: Runs, window: int) -> Look:
        """At the scheduled start of one of the runs' windows."""
        channel = runs.timelines[0].windows[window].channel
        return cls(runs.scene.job.settings[channel].channel.element, runs.window(window)[0])


class _Still:
    """The dynamics of a thermal state that nothing disturbs before it is looked at."""

    def advance(self, states: States, runs: Index, stop: int) -> States:
        return states


class Shot:
    """A group's state in many runs, from the start of a shot to the last of some times."""

    def __init__(
        self, engine: Engine, runs: Runs, group: Group, looks: Sequence[Look], *times: Values
    ) -> None:
        """`times` are stops without a collapse. They come after the looks in `order`."""
        self._runs, self._group, self._looks = runs, group, looks
        self._transmons = [runs.scene.chip.transmons[name] for name in group.names]
        self._relaxation = runs.shared(runs.scene.job.relaxation_time)
        scene, first = runs.scene, runs.timelines[0]
        driven = any(scene.is_driven(name, first) for name in group.members)
        channels = [channel for name in group.members for channel in scene.felt(name, first)]
        slowest = max((transmon.t1 or 0.0 for transmon in self._transmons), default=0.0)
        hurried = driven and not times and self._relaxation.min() < _FRESH_AFTER * slowest
        self._left = math.exp(-self._relaxation.min() / slowest) if hurried else 0.0
        columns = [look.time for look in looks] + list(times)
        if hurried:
            columns.append(np.maximum.reduce([*columns, *map(runs.end_of, channels)]))
        stops = np.column_stack(columns)
        self.order = np.argsort(stops, axis=1, kind="stable")
        self._stops = np.take_along_axis(stops, self.order, axis=1)
        still = len(columns) == 1 and not (driven or channels or times)
        self._dynamics = _Still() if still else solve(engine, runs, group, self._stops)
        self.levels = group.levels(scene.chip)
        self._states = occupations(self.levels)
        self._axes = [group.names.index(look.transmon) for look in looks]

    def thermal(self) -> Values:
        """The populations of the thermal state."""
        populations = np.ones(len(self._states))
        for k, (transmon, levels) in enumerate(zip(self._transmons, self.levels, strict=True)):
            populations *= thermal_populations(transmon, levels)[self._states[:, k]]
        return populations

    def follow(self, states: States, runs: Index) -> Iterator[tuple[list[int], States]]:
        """At each distinct time of runs that share an order: what stops there, and the states.

        A look's collapse is applied without its outcome. The states are overwritten afterwards.
        """
        for stage in self._stages(runs[0]):
            for stop in stage:
                states = self._dynamics.advance(states, runs, stop)
            here = self.order[runs[0], stage].tolist()
            if looks := [look for look in here if look < len(self._looks)]:
                outcome = self._outcomes(looks)
                states *= outcome[:, None] == outcome
            yield here, states

    def distributions(self) -> Iterator[tuple[Index, list[int], Values]]:
        """Runs, some looks that they take at once, and the populations that those find."""
        for runs in self._alike():
            for here, states in self.follow(_diagonal(self._start(runs)), runs):
                if looks := [look for look in here if look < len(self._looks)]:
                    yield runs, looks, _populations(states)
                    if self.order[runs[0]][self.order[runs[0]] < len(self._looks)][-1] in looks:
                        break

    def marginal(self, weights: NDArray[np.number], look: int) -> Values:
        """Weights of the group's states, summed by the level that a look finds."""
        axis = self._axes[look]
        return np.asarray(weights @ np.eye(self.levels[axis])[self._states[:, axis]])

    def draw(self, nshots: int, rng: np.random.Generator) -> NDArray[np.int8]:
        """Shape (look, run, shot): the levels found, each look conditioned on those before it."""
        found = np.empty((len(self._looks), self._runs.count, nshots), np.int8)
        for runs in self._alike():
            counts, history = np.full(len(runs), nshots), np.zeros((len(runs), len(found)), np.int8)
            start = (0, _diagonal(self._start(runs)), runs, counts, history)
            leaves = list(self._descend(start, self._stages(runs[0]), rng))
            run, count, levels = (np.concatenate(column) for column in zip(*leaves, strict=True))
            by_run = np.argsort(run, kind="stable")
            leaf = rng.permuted(by_run.repeat(count[by_run]).reshape(len(runs), nshots), axis=1)
            found[:, runs] = levels.T[:, leaf]
        return found

    def _descend(
        self, start: _Branches, stages: list[list[int]], rng: np.random.Generator
    ) -> Iterator[tuple[Index, Index, NDArray[np.int8]]]:
        """Split the shots among the outcomes of each look. Depth first, which bounds the memory."""
        looked = [[k for k in self.order[start[2][0], s] if k < len(self._looks)] for s in stages]
        last = max(depth for depth, looks in enumerate(looked) if looks)
        pending: list[Callable[[], _Branches]] = [lambda: start]
        while pending:
            depth, states, runs, counts, history = pending.pop()()
            for stop in stages[depth]:
                states = self._dynamics.advance(states, runs, stop)
            outcome = self._outcomes(looked[depth])
            distinct, example = np.unique(outcome, return_index=True)
            chances = _populations(states) @ (outcome[:, None] == distinct)
            drawn = rng.multinomial(counts, chances / chances.sum(axis=1, keepdims=True))
            parent, result = np.nonzero(drawn)
            history = history[parent]
            for look in looked[depth]:
                history[:, look] = self._states[example[result], self._axes[look]]
            children = (runs[parent], drawn[parent, result], history)
            if depth == last:
                yield children
            else:
                kept = outcome == distinct[result, None]
                pieces = min(math.ceil(len(parent) * states[0].size / _AT_ONCE), len(parent))
                collapsed = partial(_collapsed, depth + 1, states, parent, kept, children)
                parts = np.array_split(np.arange(len(parent)), pieces)
                pending += [partial(collapsed, part) for part in parts]

    def _outcomes(self, looks: list[int]) -> Index:
        """For each of the group's states, a number for what these looks find in it."""
        axes = {self._axes[look] for look in looks}
        seen = self._states * [k in axes for k in range(len(self.levels))]
        return np.asarray(np.ravel_multi_index(tuple(seen.T), self.levels))

    def _alike(self) -> list[Index]:
        """The runs, by the order of their stops and by which of them fall together."""
        pattern = np.column_stack([self.order, np.diff(self._stops, axis=1) > 1e-9])
        if (pattern == pattern[0]).all():
            return [np.arange(len(pattern))]
        kind = np.unique(pattern, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(kind == each) for each in range(kind.max() + 1)]

    def _stages(self, run: int) -> list[list[int]]:
        apart = np.flatnonzero(np.diff(self._stops[run]) > 1e-9) + 1
        return [stage.tolist() for stage in np.split(np.arange(self._stops.shape[1]), apart)]

    def _start(self, runs: Index) -> Values:
        """The populations at the start of a shot, once many equal shots have gone before it.

        Each round plays one more shot and extrapolates from all so far (Anderson's method).
        """
        thermal = self.thermal()
        best = np.tile(thermal, (len(runs), 1))
        if not self._left:
            return best
        tolerance = (2e-5 if len(self._group.members) == 1 else 2e-4) * (1 / self._left - 0.999)
        going = np.arange(len(runs))
        ends = changes = np.zeros((len(runs), 0, len(thermal)))
        for _ in range(len(thermal) + 3):
            end = self._next_start(best[going], runs[going])[:, None]
            change = end - best[going, None]
            share = (
                change @ np.linalg.pinv(change - changes, 1e-9) if ends.size else change[..., :0]
            )
            best[going] = (end - share @ (end - ends))[:, 0]
            more = np.abs(change - share @ (change - changes)).sum(axis=(1, 2)) > tolerance
            if not more.any():
                break
            going = going[more]
            ends, changes = np.hstack([ends, end])[more], np.hstack([changes, change])[more]
        return best.clip(0)

    def _next_start(self, populations: Values, runs: Index) -> Values:
        *_, (_, states) = self.follow(_diagonal(populations), runs)
        left = np.diagonal(states, axis1=1, axis2=2).real.reshape(len(runs), *self.levels)
        pause = self._relaxation[runs]
        wait = pause + self._runs.each(lambda timeline: timeline.duration)[runs]
        for k, (transmon, levels) in enumerate(zip(self._transmons, self.levels, strict=True)):
            flow = relaxed(transmon, wait - self._stops[runs, -1], levels)
            fresh = pause >= _FRESH_AFTER * (transmon.t1 or 0.0)
            flow[fresh] = thermal_populations(transmon, levels)[:, None]
            moved = np.einsum("rab,r...b->r...a", flow, np.moveaxis(left, k + 1, -1))
            left = np.moveaxis(moved, -1, k + 1)
        return left.reshape(len(runs), -1)


_Branches = tuple[int, States, Index, Index, NDArray[np.int8]]
"""The stage that comes next; then for each branch its state, run, shots and levels found."""


def _collapsed(
    depth: int,
    states: States,
    parent: Index,
    kept: NDArray[np.bool_],
    children: tuple[Index, Index, NDArray[np.int8]],
    part: Index,
) -> _Branches:
    """Some of the children, with their states."""
    runs, counts, history = children
    projected = states[parent[part]] * (kept[part, :, None] & kept[part, None, :])
    projected /= np.trace(projected, axis1=1, axis2=2)[:, None, None]
    return depth, projected, runs[part], counts[part], history[part]


def _diagonal(populations: Values) -> States:
    size = populations.shape[1]
    states = np.zeros((len(populations), size, size), complex)
    states[:, np.arange(size), np.arange(size)] = populations
    return states


def _populations(states: States) -> Values:
    populations = np.diagonal(states, axis1=1, axis2=2).real.clip(0)
    return np.asarray(populations / populations.sum(axis=1, keepdims=True))
