"""A box of the sweep grid, and the test of whether real-time loops can cover it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from labos.execution._capabilities import Port, Quantity
from labos.execution._clock import SLACK
from labos.execution._job import Grid
from labos.execution._swept import Swept, Value

_TOLERANCE = {"frequency": 1e-3, "amplitude": 1e-10, "offset": 1e-10, "phase": 1e-7}


class Split(Exception):
    """A region must be cut along `axis`: in two at the position `at`, or else into points."""

    def __init__(self, axis: int, reason: str, at: int | None = None) -> None:
        self.axis, self.reason, self.at = axis, reason, at


@dataclass(frozen=True)
class Region:
    """A range of positions on each axis. Each axis with more than one becomes a loop."""

    ranges: tuple[range, ...]

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The axes that are loops."""
        return tuple(axis for axis, span in enumerate(self.ranges) if len(span) > 1)

    @cached_property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(span.start, span.stop) for span in self.ranges)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.ranges))

    @property
    def loops(self) -> tuple[int, ...]:
        return tuple(len(self.ranges[axis]) for axis in self.axes)

    def cut(self, grid: NDArray[Any]) -> NDArray[Any]:
        """The part of a grid that lies here. Axes in front of the grid's are kept."""
        if grid.size == 1 or not self.ranges:
            return grid
        sizes = grid.shape[grid.ndim - len(self.ranges) :]
        spans = (s if n > 1 else slice(None) for s, n in zip(self.slices, sizes, strict=True))
        index: Any = (..., *spans)
        return np.asarray(grid[index])

    def parts(self, axis: int, size: int) -> list[Region]:
        """Cut along an axis into parts of at most `size` positions."""
        span = self.ranges[axis]
        return [self._with(axis, span[at : at + size]) for at in range(0, len(span), size)]

    def split(self, how: Split) -> list[Region]:
        if how.at is None:
            return self.parts(how.axis, 1)
        span = self.ranges[how.axis]
        return [self._with(how.axis, span[: how.at]), self._with(how.axis, span[how.at :])]

    def points(self, axes: list[int]) -> Iterator[Region]:
        """One region for each combination of positions on these axes, outer first."""
        choices = (
            [range(at, at + 1) for at in span] if axis in axes else [span]
            for axis, span in enumerate(self.ranges)
        )
        return map(Region, product(*choices))

    def moving(self, grid: NDArray[Any], tolerance: float = SLACK) -> list[int]:
        """The axes along which a cut grid changes."""
        front = grid.ndim - len(self.ranges)
        return [
            axis
            for axis in self.axes
            if grid.shape[front + axis] > 1 and _changes(grid, front + axis, tolerance)
        ]

    def constant(self, grid: NDArray[Any], reason: str, tolerance: float = SLACK) -> Any:
        """The one value of a cut grid, or of each row of a table. If it changes, split."""
        for axis in self.moving(grid, tolerance):
            raise Split(axis, reason)
        return grid.reshape(*grid.shape[: grid.ndim - len(self.ranges)], -1).T[0]

    def require(self, holds: NDArray[np.bool_], grid: NDArray[Any], reason: str) -> None:
        """Split unless it `holds` everywhere. Bad points at an end of a sweep are cut off alone."""
        if holds.all():
            return
        front = holds.ndim - len(self.ranges)
        for axis in self.moving(holds):
            good = holds.all(axis=tuple(a for a in range(holds.ndim) if a != front + axis))
            (edges,) = np.nonzero(np.diff(good))
            if 0 < len(edges) <= 2:
                raise Split(axis, reason, int(edges[0]) + 1)
        self.give_up(holds if self.moving(holds) else grid, reason)

    def give_up(self, grid: NDArray[Any], reason: str) -> NoReturn:
        """Unroll the outermost axis along which a cut grid changes."""
        raise Split((self.moving(grid, 0.0) or self.axes)[0], reason)

    def value(
        self, grid: Grid, quantity: Quantity, port: Port, accept: Callable[[Swept], bool], of: str
    ) -> Value:
        """A cut grid as a start and one move per loop, if the port can follow it. Else split."""
        start = float(grid.flat[0])
        if grid.size == 1:
            return start
        tolerance, what = _TOLERANCE.get(quantity, SLACK), f"the {quantity} of {of}"
        wrap = _wrapped if quantity == "phase" else np.asarray
        moves, rest = {}, grid - start
        for axis in self.moving(grid, tolerance):
            if quantity not in port.loops and quantity not in port.tables:
                raise Split(axis, f"{what} cannot move in real time")
            line = grid[tuple(slice(None) if a == axis else slice(1) for a in range(grid.ndim))]
            move: Any = line.ravel() - start
            counts = np.arange(len(move))
            for step in (move[-1] / counts[-1], float(wrap(move[1]))):
                if np.abs(wrap(move - step * counts)).max() <= tolerance:
                    move = step * counts
                    break
            else:
                if quantity not in port.tables:
                    raise Split(axis, f"{what} moves in uneven steps")
            moves[self.axes.index(axis)] = move
            rest = rest - move.reshape(line.shape)
        if not moves:
            return start
        if np.abs(wrap(rest)).max() > 4 * tolerance:
            self.give_up(grid, f"{what} is not a sum over the sweeps")
        swept = Swept(start, moves)
        if not accept(swept):
            self.give_up(grid, f"the driver cannot step {what} exactly")
        return swept

    def _with(self, axis: int, span: range) -> Region:
        return Region((*self.ranges[:axis], span, *self.ranges[axis + 1 :]))


def whole(shape: tuple[int, ...]) -> Region:
    return Region(tuple(map(range, shape)))


def _changes(grid: NDArray[Any], axis: int, tolerance: float) -> bool:
    first = grid.take([0], axis)
    if grid.dtype.kind in "bO":
        return bool((grid != first).any())
    return bool((np.abs(grid - first) > tolerance).any())


def _wrapped(phases: Any) -> Any:
    return (phases + np.pi) % (2 * np.pi) - np.pi
