"""The 24 single-qubit Cliffords, each as at most one pulse between two virtual Z rotations."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.pulses import PulseSequence, VirtualZ
from labos.pulses._sequence import Barrier, Step, from_steps, steps_of


class Clifford(NamedTuple):
    """RZ(before·π/2), then the pulse if there is one, then RZ(after·π/2)."""

    before: int
    pulse: str | None
    after: int


CLIFFORDS = (
    *(Clifford(0, None, after) for after in range(4)),
    *(Clifford(0, "x", after) for after in range(4)),
    *(Clifford(before, "sx", after) for before in range(4) for after in range(4)),
)
IDENTITY, FLIP = 0, 4
"""The positions of the identity and of X in `CLIFFORDS`."""
PULSES_PER_CLIFFORD = sum(c.pulse is not None for c in CLIFFORDS) / len(CLIFFORDS)


@cache
def unitaries() -> NDArray[np.complex128]:
    """Shape (24, 2, 2)."""
    x = np.array([[0, 1], [1, 0]])
    pulses = {None: np.eye(2), "x": -1j * x, "sx": (np.eye(2) - 1j * x) / np.sqrt(2)}
    rz = [np.diag(np.exp(0.25j * np.pi * turns * np.array([-1, 1]))) for turns in range(4)]
    return np.array([rz[c.after] @ pulses[c.pulse] @ rz[c.before] for c in CLIFFORDS])


@cache
def products() -> list[list[int]]:
    """`products()[a][b]` is the Clifford that does a and then b."""
    group = unitaries()
    overlaps = np.einsum("cij,bik,akj->abc", group.conj(), group, group)
    table: list[list[int]] = np.abs(overlaps).argmax(axis=-1).tolist()
    return table


def completed(cliffords: Iterable[int], to: int = IDENTITY) -> list[int]:
    """These Cliffords, and one more that makes the whole equal to `to`."""
    table, chain, total = products(), list(cliffords), IDENTITY
    for clifford in chain:
        total = table[total][clifford]
    return [*chain, table[total].index(to)]


def random_cliffords(length: int, random: np.random.Generator, to: int = IDENTITY) -> list[int]:
    """`length` random Cliffords and the one that completes them."""
    return completed(random.integers(len(CLIFFORDS), size=length).tolist(), to)


class CliffordPulses:
    """Turns lists of Cliffords into pulses on one qubit. `gate` gives its `x` and `sx` by name.

    Only the drive's frame turns, so the result suits a qubit that is measured next.
    """

    def __init__(self, drive: str, gate: Callable[[str], PulseSequence]) -> None:
        gates = {name: gate(name) for name in ("x", "sx")}
        channels = frozenset({drive}).union(*(found.channels for found in gates.values()))
        align: list[Step] = [Barrier(channels)] if len(channels) > 1 else []
        self._pulses = {name: steps_of(found) + align for name, found in gates.items()}
        self._turns: list[list[Step]] = [[]]
        self._turns += [[(drive, VirtualZ(angle))] for angle in (np.pi / 2, np.pi, -np.pi / 2)]

    def __call__(self, cliffords: Iterable[int]) -> PulseSequence:
        steps: list[Step] = []
        owed = 0
        for before, pulse, after in map(CLIFFORDS.__getitem__, cliffords):
            if pulse is not None:
                steps += self._turns[(owed + before) % 4]
                steps += self._pulses[pulse]
                owed = 0
            owed += after
        return from_steps(steps + self._turns[owed % 4])
