"""What a controller is asked to do: timed pulses and windows, with every number resolved.

A job has a grid of sweep points. Every `Grid` in it has one axis per axis of that grid, of length 1
where the number does not change along it, so it broadcasts to `Job.shape`. Controllers read what a
sweep does from these shapes and never meet a `Parameter`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.execution._channel import Channel
from labos.execution._predistortion import Predistortion

Grid: TypeAlias = NDArray[np.float64]
Point: TypeAlias = tuple[int, ...]
AcquisitionKind: TypeAlias = Literal["discrimination", "integration", "raw"]


def at(grid: NDArray[Any], point: Point) -> Any:
    """The entry at a sweep point. Axes in front of the grid's, such as a track's, are kept."""
    sizes = grid.shape[grid.ndim - len(point) :]
    index: Any = tuple(i if size > 1 else 0 for i, size in zip(point, sizes, strict=True))
    if grid.ndim > len(point):
        index = (..., *index)
    return grid[index]


def stack(grids: list[Grid]) -> Grid:
    """A table with one of these grids in each row."""
    alike = len({grid.shape for grid in grids}) == 1
    return np.array(grids if alike else np.broadcast_arrays(*grids))


@dataclass(frozen=True, eq=False)
class Waveform:
    """A pulse apart from when it starts and its phase. Tracks of one job share these objects."""

    duration: Grid
    """In ns, on the controller's time grid. It may be zero at some points."""
    amplitude: Grid
    detuning: Grid
    envelope: NDArray[np.object_]
    """A grid of `Envelope`s whose fields are plain numbers."""


@dataclass(frozen=True, eq=False)
class Track:
    """The n pulses of one output channel in one sequence, in order of time. None overlap."""

    waveforms: tuple[Waveform, ...]
    index: NDArray[np.intp]
    """Shape (n,): which waveform each pulse plays."""
    start: NDArray[np.float64]
    """Shape (n, *grid): ns from the start of the shot."""
    phase: NDArray[np.float64]
    """Shape (n, *grid): the pulse's phase plus the virtual Z before it, not wrapped to 2π."""


@dataclass(frozen=True, eq=False)
class Window:
    """One acquisition."""

    channel: str
    name: str
    """Its variable in the results."""
    start: Grid
    """As scheduled, when the state collapses. Recording starts the channel's `delay` later."""
    duration: Grid
    weights: NDArray[np.complex128] | None = None
    """Spread evenly over the duration. The result is the mean of weight · signal."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """One sequence, scheduled."""

    duration: Grid
    tracks: Mapping[str, Track]
    """By channel; only channels that play a pulse."""
    windows: tuple[Window, ...]
    """In program order."""
    frames: Mapping[str, Grid] = field(default_factory=dict)
    """The virtual Z that each channel has gathered by the end, where it has any."""
    swaps: frozenset[tuple[str, str]] = frozenset()
    """The pairs of drives whose frames are exchanged."""


@dataclass(frozen=True, eq=False)
class Settings:
    """A channel's values for one job. Those that do not apply to it are None."""

    channel: Channel
    frequency: Grid | None = None
    """The carrier in Hz. An acquisition demodulates at its qubit's probe frequency."""
    offset: Grid | None = None
    """The static bias of a flux channel. It is on between shots too."""
    delay: Grid | None = None
    """How many ns after its scheduled start a window opens."""
    angle: Grid | None = None
    threshold: Grid | None = None
    """A shot z is 1 where Re(z · exp(i·angle)) > threshold. Set only for discrimination."""
    predistortion: Predistortion | None = None
    """To be applied to the channel's samples, from the start of the shot."""
    electronics: Mapping[str, Grid] = field(default_factory=dict)
    """The other paths under the channel that have a value, such as `lo` or `mixer.gain`."""


@dataclass(frozen=True, eq=False)
class Job:
    """Every timeline, at every point of the grid, `nshots` times."""

    shape: tuple[int, ...]
    """The sweep grid, outer axis first; empty when nothing is swept."""
    timelines: tuple[Timeline, ...]
    settings: Mapping[str, Settings]
    """By channel: those that play or acquire, and every flux channel."""
    nshots: int
    relaxation_time: Grid
    """The wait after each shot, in ns."""
    acquisition: AcquisitionKind
    average: bool
    instruments: Mapping[str, Grid] = field(default_factory=dict)
    """The paths of instruments that have a value, such as `pump.power`."""

    @property
    def qpu_seconds(self) -> float:
        """The time on the chip: shots × Σ(duration + relaxation time), over all points."""
        periods = (line.duration + self.relaxation_time for line in self.timelines)
        return (
            self.nshots * 1e-9 * sum(float(np.broadcast_to(p, self.shape).sum()) for p in periods)
        )


Readings: TypeAlias = list[list[NDArray[Any]]]
"""For each timeline, for each of its windows, an array of shape (nshots, *grid, samples).

The first axis is absent when the job averages, and the last unless it is raw. Discrimination gives
0 or 1, or the probability of 1. Integration and raw give complex fractions of the full scale.
"""
