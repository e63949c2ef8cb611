"""The levels of two qubits and the tunable coupler above them, from what the platform holds."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labos.calibration._pairs._flux_curve import TYPICAL_ANHARMONICITY, FluxCurve
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.errors import CalibrationError

COUPLER_CURVE = ("flux.sweet_spot", "flux.period", "flux.max_frequency")
COUPLINGS = ("coupling_first", "coupling_second")
"""A pair's paths for the coupling of each of its qubits to its coupler."""

# The direct coupling matters little to the levels that gates use, so this serves until it is known.
_TYPICAL_COUPLING = 5e6

# The levels of the first qubit, the second and the coupler, up to two excitations in all.
_STATES = [state for state in itertools.product(range(3), repeat=3) if 0 < sum(state) < 3]
_LEVELS = np.array(_STATES, float)


def _hop(first: int, second: int) -> Floats:
    """b†b′ + b′†b, among `_STATES`."""
    step = np.eye(3)[first] - np.eye(3)[second]
    reached = (_LEVELS[:, None] == _LEVELS + step).all(axis=-1)
    one_way = reached * np.sqrt(np.outer(_LEVELS[:, first], _LEVELS[:, second]))
    return np.asarray(one_way + one_way.T)


_HOPS = np.array([_hop(0, 2), _hop(1, 2), _hop(0, 1)])


def coupler_of(p: Target) -> Target:
    if p.coupler is None:
        raise CalibrationError(f"{p.name} has no coupler")
    return p.other(p.coupler)


def tunable_coupler(p: Target) -> bool:
    return p.has("coupler") and coupler_of(p).has("flux")


def model_needs(p: Target) -> tuple[str, ...]:
    return (*p.paths(*COUPLINGS), *coupler_of(p).paths(*COUPLER_CURVE))


@dataclass(frozen=True, eq=False)
class Coupled:
    """Three transmons in the rotating-wave approximation. All numbers are bare ones, in Hz."""

    qubits: Floats
    anharmonicities: Floats
    couplings: Floats
    """Of the first qubit to the coupler, of the second to it, and of the two to each other."""
    coupler: FluxCurve

    @classmethod
    def of(cls, p: Target) -> Coupled:
        """The model whose idle levels are those that the qubits' drives have found."""
        c, qubits = coupler_of(p), [p.other(name) for name in p.qubits]
        frequencies = np.array([q["drive.frequency"] for q in qubits])
        alphas = np.array([q.get("anharmonicity", TYPICAL_ANHARMONICITY) for q in qubits])
        curve = FluxCurve.designed(c)
        if curve.top < frequencies.max():
            raise CalibrationError(f"{c.name} lies below a qubit, and it must lie above both")
        couplings = [*(p.get(name, 0) for name in COUPLINGS), p.get("coupling", _TYPICAL_COUPLING)]
        model, idle = cls(frequencies, alphas, np.array(couplings), curve), c.get("flux.offset", 0)
        for _ in range(3):
            ones = model.dressed(curve(idle))
            twos = model.energies(curve(idle), (2, 0, 0), (0, 2, 0))
            model = replace(
                model,
                qubits=model.qubits + frequencies - ones,
                anharmonicities=model.anharmonicities + alphas - (twos - 2 * ones),
            )
        return model

    def moved(self, qubit: int, frequency: float) -> Coupled:
        return replace(self, qubits=np.where(np.arange(2) == qubit, frequency, self.qubits))

    def nearest(self, mixing: float) -> float:
        """The coupler's frequency at which coupling over detuning is `mixing`, for one qubit."""
        return float(np.max(self.qubits + np.abs(self.couplings[:2]) / mixing))

    def lowest(self, mixing: float) -> float:
        """`nearest`, or as near to it as the coupler's curve safely goes."""
        return max(self.nearest(mixing), self.coupler.bottom + 50e6)

    def energies(self, coupler: Any, *states: tuple[int, ...]) -> Floats:
        """For each frequency of the coupler, those of the eigenstates that are most like these."""
        energies, weights = self._solved(coupler, states)
        return np.take_along_axis(energies, weights.argmax(axis=-1), axis=-1)

    def dressed(self, coupler: Any) -> Floats:
        """The qubits' frequencies as a drive finds them, along the last axis."""
        return self.energies(coupler, (1, 0, 0), (0, 1, 0))

    def splitting(self, coupler: float, *states: tuple[int, ...]) -> float:
        """The distance between the two eigenstates that share two states, however mixed."""
        energies, weights = self._solved(coupler, states)
        return float(np.ptp(energies[np.argsort(weights.sum(axis=0))[-2:]]))

    def _solved(self, coupler: Any, states: Any) -> tuple[Floats, Floats]:
        """Energies, and the weight of each of `states` in each eigenstate."""
        alphas = np.append(self.anharmonicities, self.coupler.alpha)
        fixed = _LEVELS[:, :2] @ self.qubits + _LEVELS * (_LEVELS - 1) / 2 @ alphas
        ladder = fixed + np.multiply.outer(coupler, _LEVELS[:, 2])
        hopping = np.tensordot(self.couplings, _HOPS, 1)
        energies, vectors = np.linalg.eigh(hopping + ladder[..., None] * np.eye(len(_STATES)))
        return energies, vectors[..., [_STATES.index(state) for state in states], :] ** 2
