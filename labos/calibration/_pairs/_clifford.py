"""The 11,520 two-qubit Cliffords, as layers of single-qubit ones around a pair's own gate."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.calibration._qubits._clifford import CLIFFORDS, FLIP, IDENTITY, unitaries
from labos.calibration._target import Target
from labos.pulses import PulseSequence, VirtualZ
from labos.pulses._sequence import Barrier, Step, from_steps, steps_of

Entangler: TypeAlias = Literal["cz", "iswap", "ecr"]
Circuit: TypeAlias = list[int]
"""Layers and `GATE`s in the order of play. Layer 24·a + b is `CLIFFORDS[a]` beside `[b]`."""
Action: TypeAlias = bytes
"""What a Clifford makes of each of the 32 signed Paulis, as a table for `bytes.translate`."""

GATE = -1
GATES_PER_CLIFFORD, LAYERS_PER_CLIFFORD = 1.5, 2.5

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
IDEAL: dict[str, NDArray[Any]] = {
    "cz": np.diag([1, 1, 1, -1]),
    "iswap": np.array([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]),
    "ecr": (np.kron(PAULIS[1], PAULIS[0]) - np.kron(PAULIS[2], PAULIS[1])) / np.sqrt(2),
}

_SIZE = len(CLIFFORDS)
_UNCHANGED = bytes(range(256))
_TWIRLS = [_SIZE * a + b for a in (0, 2, 4, 6) for b in (0, 2, 4, 6)]  # I, Z, X and Y on each


class PairGroup:
    """Each Clifford with the fewest uses of one entangling gate: 1.5 on average, and at most 3."""

    def __init__(self, gate: str) -> None:
        single = unitaries()
        self._layers = _actions(np.einsum("aij,bkl->abikjl", single, single).reshape(-1, 4, 4))
        self._layer_of = {action: layer for layer, action in enumerate(self._layers)}
        (self._gate,) = _actions(IDEAL[gate][None])
        self._circuits: dict[Action, tuple[int, ...]] = {
            action: (layer,) for action, layer in self._layer_of.items()
        }
        # Any first layer, then one of 20 tails: the cosets of the single-qubit Cliffords.
        tails: list[tuple[Action, tuple[int, ...]]] = [(_UNCHANGED, ())]
        for before, tail in tails:
            for layer, last in enumerate(self._layers):
                if (action := before.translate(self._gate).translate(last)) not in self._circuits:
                    tails.append((action, longer := (*tail, GATE, layer)))
                    for first, start in enumerate(self._layers):
                        self._circuits[start.translate(action)] = (first, *longer)
        self._elements = list(self._circuits)

    def __len__(self) -> int:
        return len(self._elements)

    def random_circuit(
        self, depth: int, random: np.random.Generator, end: int = 0, interleaved: bool = False
    ) -> Circuit:
        """`depth` random Cliffords, and the one that takes |00⟩ on to the basis state `end`.

        If `interleaved`, the gate itself follows each random Clifford.
        """
        circuit: Circuit = []
        total = _UNCHANGED
        for number in random.integers(len(self), size=depth):
            action = self._elements[number]
            circuit += self._twirled(action, random) + [GATE] * interleaved
            total = total.translate(action.translate(self._gate) if interleaved else action)
        first, second = (FLIP if bit else IDENTITY for bit in divmod(end, 2))
        last = _inverse(total).translate(self._layers[_SIZE * first + second])
        return circuit + self._twirled(last, random)

    def _twirled(self, action: Action, random: np.random.Generator) -> Circuit:
        """A Clifford, with random Paulis around its gates folded into the layers.

        With one fixed way to play it, its last gate's coherent error would interfere with that
        of an interleaved gate, and bias the result.
        """
        circuit, layers, gate = list(self._circuits[action]), self._layers, self._gate
        for at in range(1, len(circuit), 2):
            pauli = layers[_TWIRLS[random.integers(len(_TWIRLS))]]
            undo = _inverse(gate).translate(pauli).translate(gate)
            circuit[at - 1] = self._layer_of[layers[circuit[at - 1]].translate(pauli)]
            circuit[at + 1] = self._layer_of[undo.translate(layers[circuit[at + 1]])]
        return circuit


@cache
def pair_group(gate: str) -> PairGroup:
    return PairGroup(gate)


class PairPulses:
    """Turns circuits into pulses on a pair. Every layer and gate waits for the one before."""

    def __init__(self, p: Target, gate: str, only_sx: bool = False) -> None:
        single = {"x": ("sx", "sx") if only_sx else ("x",), "sx": ("sx",)}
        qubits = [p.other(name) for name in p.qubits]
        self._gate = steps_of(p.gate(gate))
        self._pulses = [
            {
                pulse: [step for name in names for step in steps_of(q.gate(name))]
                for pulse, names in single.items()
            }
            for q in qubits
        ]
        played = _timed([self._gate, *(s for own in self._pulses for s in own.values())])
        self._turns = [[_turn(q, quarters, played) for quarters in range(4)] for q in qubits]
        self._barrier = Barrier(frozenset(played))

    def __call__(self, circuit: Circuit) -> PulseSequence:
        steps: list[Step] = []
        owed = [0, 0]
        for entry in circuit:
            if entry == GATE:
                steps += self._turns[0][owed[0] % 4] + self._turns[1][owed[1] % 4]
                steps += self._gate
                owed = [0, 0]
            else:
                for k, clifford in enumerate(divmod(entry, _SIZE)):
                    before, pulse, after = CLIFFORDS[clifford]
                    if pulse is not None:
                        steps += self._turns[k][(owed[k] + before) % 4] + self._pulses[k][pulse]
                        owed[k] = 0
                    owed[k] += after
            steps.append(self._barrier)
        return from_steps(steps + self._turns[0][owed[0] % 4] + self._turns[1][owed[1] % 4])


def _timed(gates: Iterable[list[Step]]) -> set[str]:
    """The channels on which these gates play or wait."""
    entries = (step for steps in gates for step in steps if isinstance(step, tuple))
    return {channel for channel, instruction in entries if not isinstance(instruction, VirtualZ)}


def _turn(q: Target, quarters: int, played: set[str]) -> list[Step]:
    """RZ, on those of the qubit's frames that are in use."""
    if quarters == 0:
        return []
    return [s for s in q.gate("rz", angle=np.pi / 2 * (0, 1, 2, -1)[quarters]) if s[0] in played]


def _actions(gates: NDArray[Any]) -> list[Action]:
    paulis = np.einsum("aij,bkl->abikjl", PAULIS, PAULIS).reshape(16, 4, 4)
    images = gates[:, None] @ paulis @ gates.conj().swapaxes(1, 2)[:, None]
    overlaps = (images.reshape(-1, 16, 16) @ paulis.conj().reshape(16, 16).T).real
    signed = np.abs(overlaps).argmax(axis=2) + 16 * (overlaps.sum(axis=2) < 0)
    return [bytes([*row, *(image ^ 16 for image in row)]) + _UNCHANGED[32:] for row in signed]


def _inverse(action: Action) -> Action:
    return bytes.maketrans(action, _UNCHANGED)
