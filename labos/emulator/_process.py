"""What a sequence truly does to some qubits of the twin."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labos.emulator._dynamics import Group, States
from labos.emulator._evolve import Twinned, check_memory, frame_energies
from labos.emulator._grouping import Grouping
from labos.emulator._passage import Passage
from labos.emulator._physics import TURN, occupations
from labos.errors import InputError, suggestion
from labos.pulses import PulseSequence

_MOST_QUBITS = 4


@dataclass(frozen=True)
class Process:
    """A map on some qubits' computational states, the first qubit leftmost. Leakage is lost."""

    _elements: States
    """[a, b] is the matrix that |a⟩⟨b| becomes."""

    @property
    def leakage(self) -> float:
        """The population that leaves the computational states, averaged over them."""
        return 1 - float(np.einsum("aacc->", self._elements).real) / len(self._elements)

    @property
    def matrix(self) -> States:
        """The strongest Kraus operator, up to a phase. With no noise, it is the gate itself."""
        size = len(self._elements)
        weights, vectors = np.linalg.eigh(self._elements.transpose(2, 0, 3, 1).reshape(size**2, -1))
        return np.asarray(math.sqrt(max(weights[-1], 0)) * vectors[:, -1].reshape(size, size))

    def error(self, target: ArrayLike) -> float:
        """One minus the average gate fidelity to a unitary, leakage included."""
        size = len(self._elements)
        ideal = _read_unitary(target, size)
        overlap = np.einsum("ca,abcd,db->", ideal.conj(), self._elements, ideal).real / size
        return float(1 - (overlap + 1 - self.leakage) / (size + 1))


def process(
    platform: Twinned,
    sequence: PulseSequence,
    qubits: Sequence[str],
    *,
    dissipation: bool = True,
    overrides: Mapping[str, Any] | None = None,
) -> Process:
    """A sequence's process in the drives' frames, its virtual Z included.

    All other transmons start in the ground state and are traced out. What the lines bring to the
    chip before the sequence's start or after its end is part of it.
    """
    twin, job = platform._twin, platform._job(sequence, overrides)
    qubits = [qubits] if isinstance(qubits, str) else list(qubits)
    for name in qubits:
        if name not in (known := twin.device.transmons):
            raise InputError(f'There is no transmon "{name}".{suggestion(name, known)}')
    if not 0 < len(qubits) == len(set(qubits)) <= _MOST_QUBITS:
        raise InputError(f"A process is on 1 to {_MOST_QUBITS} different qubits, not on {qubits}.")
    if job.timelines[0].windows:
        raise InputError("A process is that of a sequence with no Acquire.")
    scene, operands = twin.scene(job), list[Any]()
    passage = Passage(scene, twin.engine, dissipation)
    grouping = Grouping(scene, job.timelines, qubits, twin.engine, whole=True, prepared=qubits)
    for group in grouping.groups():
        own = [qubits.index(name) for name in group.members if name in qubits]
        operands.append(_elements(platform, passage, group, qubits).reshape((2,) * 4 * len(own)))
        operands.append([4 * k + role for role in range(4) for k in own])
    axes = [4 * k + role for role in range(4) for k in range(len(qubits))]
    return Process(np.einsum(*operands, axes).reshape((2 ** len(qubits),) * 4))


def _elements(platform: Twinned, passage: Passage, group: Group, qubits: list[str]) -> States:
    runs = passage.runs
    (timeline,), states = runs.timelines, occupations(runs.scene.chip.levels(group.members))
    own = np.isin(group.members, qubits)
    qubit_like = (states[:, own] < 2).all(axis=1)
    inputs = np.flatnonzero(qubit_like & ~states[:, ~own].any(axis=1))
    check_memory(len(inputs) ** 2, len(states))
    basis = np.eye(len(states), dtype=complex)[inputs]
    start = np.einsum("ac,bd->abcd", basis, basis).reshape(-1, len(states), len(states))
    frames = np.array([float(timeline.frames.get(f"{name}.drive", 0)) for name in group.members])
    angles = TURN * float(timeline.duration) * frame_energies(platform, runs, group)
    turns = np.exp(1j * (angles + states @ frames))
    final = turns[:, None] * passage.through(group, start) * turns.conj()
    blocks = [
        np.flatnonzero(qubit_like & (states[:, ~own] == rest).all(axis=1))
        for rest in {tuple(state) for state in states[:, ~own].tolist()}
    ]
    return np.asarray(np.sum([final[:, block[:, None], block] for block in blocks], axis=0))


def _read_unitary(target: Any, size: int) -> NDArray[np.complex128]:
    try:
        ideal = np.asarray(target.full() if hasattr(target, "full") else target, complex)
    except (TypeError, ValueError):
        raise InputError(f"The target must be a matrix of numbers, not {target!r:.60}.") from None
    if ideal.shape != (size, size):
        raise InputError(f"The target must be {size} × {size}; its shape is {ideal.shape}.")
    if not (miss := np.abs(ideal.conj().T @ ideal - np.eye(size)).max()) < 1e-6:
        raise InputError(
            f"The target must be unitary, but U†U is {miss:.2g} from the identity. "
            "Normalise it, and give its entries in full."
        )
    return ideal
