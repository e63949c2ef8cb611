"""What the engines have in common: a group of transmons, taken from one stop to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Chip
from labos.emulator._runs import Runs

Engine: TypeAlias = Literal["fast", "qutip", "qutip-lab"]
States: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True)
class Group:
    """Transmons that are simulated together."""

    members: tuple[str, ...]
    bystanders: tuple[str, ...] = ()
    """Idle neighbours of a single member, each of which is in level 0 or 1 but never in both."""
    footprints: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For a member, the members that its drive line is solved together with."""
    busy: frozenset[str] = frozenset()
    """The members that can be out of the ground state."""
    pushers: tuple[str, ...] = ()
    """Neighbours in level 0 whose flux pulses change their push on a busy member's levels."""
    meticulous: bool = False
    """Whether small flux shifts are solved like large ones, so that phases are right at a stop."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.members + self.bystanders

    def levels(self, chip: Chip) -> tuple[int, ...]:
        """Of each of the `names`."""
        return chip.levels(self.members) + (2,) * len(self.bystanders)


class Dynamics(Protocol):
    """A group's evolution in many runs, each of which has its own sorted times to stop at."""

    def advance(self, states: States, runs: NDArray[np.int64], stop: int) -> States:
        """Operators at the stop before, or at time zero, taken to `stop`. They may be overwritten.

        They are in the idle eigenbasis and the laboratory frame, and need not be Hermitian.
        """


def solve(engine: Engine, runs: Runs, group: Group, stops: NDArray[np.float64]) -> Dynamics:
    """A group's dynamics, for `stops` in ns of shape (run, stop)."""
    if engine != "fast":
        from labos.emulator._exact import Exact

        return Exact(runs, group, stops, laboratory=engine == "qutip-lab")
    if len(group.members) == 1:
        from labos.emulator._single import Single

        return Single(runs, group, stops)
    from labos.emulator._several import Several

    return Several(runs, group, stops)


def lines_of(runs: Runs, members: tuple[str, ...], pushers: tuple[str, ...] = ()) -> list[str]:
    """The lines whose signals can reach some transmons, or move those that push them."""
    felt = (runs.scene.fluxes(name, runs.timelines[0]) for name in members + pushers)
    return [f"{name}.drive" for name in members] + sorted(set().union(*felt))
