"""Closed forms to hold the flux and pair protocols against."""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

_X = np.array([[0, 1], [1, 0]])
IDEAL = {
    "cz": np.diag([1, 1, 1, -1]),
    "iswap": np.array([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]),
    # A rotation by π/2 about ZX, then an x on the control.
    "ecr": np.kron(_X, np.eye(2)) @ expm(-0.25j * np.pi * np.kron(np.diag([1, -1]), _X)),
}


def step_to(transmon, frequency):
    """The bias from the sweet spot that takes a transmon down to `frequency`."""
    alpha, flux = transmon.anharmonicity, transmon.flux

    def above(step):
        squared = np.cos(np.pi * step / flux.period) ** 2
        squared = flux.asymmetry**2 + (1 - flux.asymmetry**2) * squared
        return (transmon.frequency - alpha) * squared**0.25 + alpha - frequency

    return brentq(above, 0, flux.period / 2)


def off_sweet_spot(transmon, name, values):
    lines = {f"{name}.flux": 1, **transmon.flux.crosstalk}
    felt = sum(weight * values[f"{line}.offset"] for line, weight in lines.items())
    return abs(felt - transmon.flux.sweet_spot)


def zz(first, second, coupling):
    """To second order: |11⟩ is repelled by |20⟩ and by |02⟩."""
    detuning = first.frequency - second.frequency
    gaps = (-detuning - first.anharmonicity, detuning - second.anharmonicity)
    return sum(2 * coupling**2 / gap for gap in gaps)
