"""What the tomography of one qubit and of two share."""

from __future__ import annotations

from itertools import product
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import field_validator

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Attempts, Shots
from labos.calibration._pairs._gates import disturbers
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._density import Matrices, bases, chances, effects, most_likely, pauli
from labos.calibration._signal import DRIVE, STATES, Floats
from labos.calibration._target import Target
from labos.circuits import Compiler
from labos.circuits._ideal import ideal_matrix
from labos.circuits._operation import Entry, counted, read_operation
from labos.circuits._standard import SHAPES
from labos.errors import InputError, suggestion
from labos.files._units import Unit, parse_quantity

Circuit = tuple[tuple[Any, ...], ...]

# Each takes the +1 eigenstate of its Pauli operator to 0.
_TURNS = {"X": ("ry", -np.pi / 2), "Y": ("rx", np.pi / 2)}
_RESAMPLES = 24


class Tomography(Protocol):
    """The state that a short circuit prepares, corrected for the readout's errors."""

    width: ClassVar[int]
    reports: ClassVar[dict[str, Unit]] = {"infidelity": ""}

    circuit: Circuit
    """Gates, each as its name, its qubits counted from 0, and its angles: `[cx, 0, 1]`."""
    shots: Shots = 2000
    attempts: Attempts = 2

    @field_validator("circuit")
    @classmethod
    def _known_gates(cls, circuit: Circuit) -> Circuit:
        try:
            return tuple(_checked(gate, cls.width) for gate in circuit)
        except InputError as error:
            raise ValueError(str(error)) from None

    def applies(self, target: Target, /) -> bool:
        return all(target.other(q).has(g) for q in target.qubits for g in ("x", "sx", "measure"))

    def needs(self, target: Target, /) -> tuple[str, ...]:
        played = Compiler(target.platform).compile(self._operations(target)).parameters
        return (*target.qubit_paths(*DRIVE, *STATES), *(f"{path}?" for path in sorted(played)))

    def experiment(self, target: Target, /) -> Experiment:
        qubits, prepare = target.qubits, self._operations(target)
        # The basis states come first, to measure the readout's errors.
        circuits: list[list[Entry]] = [
            [("x", qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit]
            for bits in product((0, 1), repeat=self.width)
        ]
        for basis in bases(self.width):
            turned = [(q, _TURNS[k]) for q, k in zip(qubits, basis, strict=True) if k != "Z"]
            turns = [(name, qubit, angle) for qubit, (name, angle) in turned]
            circuits.append([*prepare, ("barrier", *qubits), *turns])
        compiler = Compiler(target.platform)
        sequences = [compiler.compile([*gates, ("measure", *qubits)]) for gates in circuits]
        return Experiment(sequences, average=False, reserve=disturbers(target))

    def fit(self, target: Target, data: xr.Dataset, /) -> Fit:
        size, shots = 2**self.width, data.sizes["shot"]
        outcomes = sum(data[q].values * 2**at for at, q in enumerate(reversed(target.qubits)))
        counts = (np.asarray(outcomes)[..., None] == np.arange(size)).sum(axis=0)
        if not np.linalg.svd(counts[:size] / shots, compute_uv=False).min() > 0.2:
            return Fit().reject("the readout can hardly tell the basis states apart")
        # The first row is the data. The others are drawn from it, and give the uncertainties.
        drawn = np.random.default_rng(0).multinomial(
            shots, counts / shots, (_RESAMPLES, len(counts))
        )
        rows = np.concatenate([counts[None], drawn]).astype(float)
        operators, seen = effects(rows[:, :size] / shots), rows[:, size:].reshape(len(rows), -1)
        states = most_likely(operators, seen)
        ideal = ideal_matrix(map(read_operation, self._operations(target)), target.qubits)[:, 0]
        fidelity = np.einsum("i,rij,j->r", ideal.conj(), states, ideal).real
        results = {
            "fidelity": _estimate(fidelity),
            "infidelity": _estimate(1 - fidelity),
            "purity": _estimate(np.einsum("rij,rji->r", states, states).real),
            "density matrix": Estimate(states[0]),
        }
        fit = Fit([_expectations(states, ideal, self.width)], results)
        expected = shots * chances(operators[0], states[0])
        misfit = np.mean((seen[0] - expected) ** 2 / (expected + 1 + (0.02 * shots) ** 2))
        if misfit > 3:
            problem = "no one state explains all the bases: the pulses are off, or the state leaks"
            return fit.reject(problem, shots=2 * shots)
        return fit.accept()

    def _operations(self, target: Target) -> list[Entry]:
        return [
            (name, *(target.qubits[at] for at in rest[: SHAPES[name][0]]), *rest[SHAPES[name][0] :])
            for name, *rest in self.circuit
        ]


def _checked(gate: tuple[Any, ...], width: int) -> tuple[Any, ...]:
    known = [name for name, shape in SHAPES.items() if shape[0] <= width and name != "delay"]
    name, *rest = gate or (None,)
    if name not in known:
        raise InputError(
            f'has "{name}", which is no gate on {counted(width, "qubit")}.'
            f"{suggestion(str(name), known)}"
        )
    qubits, angles = SHAPES[name]
    places = [str(at) for at in rest[:qubits]]
    if len(rest) != qubits + angles or len(set(places) & set("01"[:width])) != qubits:
        raise InputError(
            f"has {list(gate)}, but {name} takes {counted(qubits, 'qubit')}, counted from 0, "
            f"and then {counted(angles, 'angle')}."
        )
    numbers = (parse_quantity(angle, "rad", f"An angle of {name}") for angle in rest[qubits:])
    return (name, *map(int, places), *numbers)


def _estimate(rows: Floats) -> Estimate:
    return Estimate(rows[0], rows[1:].std(ddof=1))


def _expectations(states: Matrices, ideal: Matrices, width: int) -> Figure:
    names = ["".join(letters) for letters in product("IXYZ", repeat=width)][1:]
    operators, places = np.array([pauli(name) for name in names]), np.arange(len(names))
    found = chances(operators, states)
    figure = Figure("Operator", "Expectation", ticks=tuple(names))
    figure = figure.points(places, chances(operators, np.outer(ideal, ideal.conj())), label="ideal")
    return figure.points(places, found[0], found[1:].std(axis=0, ddof=1), "measured")
