"""The most likely density matrix, from counts in every product of the Z, X and Y bases."""

from __future__ import annotations

from functools import reduce
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.calibration._signal import Floats

Matrices: TypeAlias = NDArray[np.complex128]

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1 + 0j]),
}
_ITERATIONS = 400


def bases(width: int) -> list[str]:
    """The measurement settings, with one letter for each qubit."""
    return ["".join(letters) for letters in product("ZXY", repeat=width)]


def pauli(letters: str) -> Matrices:
    return np.asarray(reduce(np.kron, (PAULIS[letter] for letter in letters)))


def effects(confusion: Floats) -> Matrices:
    """The operator of each outcome of each setting, shaped (..., outcomes in all, size, size).

    `confusion[..., state, outcome]` is the chance of reading `outcome` in a basis state.
    """
    width = confusion.shape[-1].bit_length() - 1
    sides = {k: [(PAULIS["I"] + sign * PAULIS[k]) / 2 for sign in (1, -1)] for k in "ZXY"}
    ideal = [
        [reduce(np.kron, parts) for parts in product(*(sides[letter] for letter in basis))]
        for basis in bases(width)
    ]
    found = np.einsum("...so,bsij->...boij", confusion, np.array(ideal))
    return np.asarray(found.reshape(*confusion.shape[:-2], -1, 2**width, 2**width))


def chances(operators: Matrices, state: Matrices) -> Floats:
    return np.asarray(np.einsum("...kij,...ji->...k", operators, state).real)


def most_likely(operators: Matrices, counts: Floats) -> Matrices:
    """The physical state that makes `counts` likeliest, by Hradil's iteration ρ → RρR."""
    size = operators.shape[-1]
    state = np.broadcast_to(np.eye(size, dtype=complex) / size, (*counts.shape[:-1], size, size))
    for _ in range(_ITERATIONS):
        weights = counts / np.maximum(chances(operators, state), 1e-12)
        step = np.einsum("...k,...kij->...ij", weights, operators)
        state = step @ state @ step
        state = state / np.trace(state, axis1=-2, axis2=-1).real[..., None, None]
    return state
