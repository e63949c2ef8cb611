"""Fitting a coupler's flux curve and couplings to the frequencies of its two qubits."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from labos.calibration._pairs._coupled import Coupled
from labos.calibration._signal import Floats
from labos.calibration._target import Target

UNMOVED = "the qubits do not move with the coupler's bias"

# The part of a qubit's shift by which the model may be wrong, since it has no further elements.
_SLACK = 0.02
_TYPICAL_COUPLING = 60e6


@dataclass(frozen=True, eq=False)
class Arch:
    """Both qubits' frequencies against the coupler's bias, which also reaches their own loops."""

    designed: Coupled
    values: Floats
    """In the order of `_expected`."""
    errors: Floats
    problem: str | None = None

    @property
    def model(self) -> Coupled:
        spot, period, top = self.values[:3]
        curve = replace(self.designed.coupler, sweet_spot=spot, period=period, top=top)
        couplings, qubits = np.abs(self.values[3:6]), self.values[6:8]
        return replace(self.designed, coupler=curve, couplings=couplings, qubits=qubits)

    def __call__(self, biases: Floats) -> Floats:
        model, step = self.model, biases[:, None] - self.designed.coupler.sweet_spot
        crosstalk = step * self.values[8:10] + step**2 * self.values[10:12]
        return model.dressed(model.coupler(biases)) + crosstalk


def fit_arch(p: Target, biases: Floats, found: Floats, errors: Floats) -> Arch:
    """From frequencies shaped (bias, qubit). What they cannot tell stays near what is expected."""
    from scipy.optimize import least_squares

    designed = Coupled.of(p)
    prior, widths = np.transpose(_expected(designed))
    shifts = found.max(axis=0) - found
    weights = 1 / np.hypot(errors, _SLACK / 10 * shifts)

    def misses(steps: Floats) -> Floats:
        return Arch(designed, prior + widths * steps, widths)(biases) - found

    # The qubits are highest where the coupler is.
    start = np.zeros(len(prior))
    start[0] = (biases[np.argmin(shifts.sum(axis=1))] - prior[0]) / widths[0]
    best = least_squares(
        lambda steps: np.append(misses(steps) * weights, steps),
        start,
        method="lm",
        max_nfev=60 * len(prior),
    )
    reduced = 2 * best.cost / found.size
    spreads = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * max(reduced, 1))
    values, problem = prior + widths * best.x, None
    values[3:5] = np.abs(values[3:5])
    if not np.all(np.ptp(found, axis=0) > 8 * errors.mean(axis=0)):
        problem = UNMOVED
    elif not np.mean((misses(best.x) / np.hypot(errors, _SLACK * shifts)) ** 2) < 3:
        problem = f"the qubits do not move as a coupler would move them (reduced χ² {reduced:.3g})"
    return Arch(designed, values, widths * spreads, problem)


def _expected(designed: Coupled) -> list[tuple[float, float]]:
    """Each parameter as the platform has it, and how far off a real chip may be."""
    curve, (*couplings, direct) = designed.coupler, np.abs(designed.couplings)
    return [
        (curve.sweet_spot, 0.3 * curve.period),
        (curve.period, 0.1 * curve.period),
        (curve.top, 100e6),
        *((coupling or _TYPICAL_COUPLING, 40e6) for coupling in couplings),
        (direct, 0.2 * direct + 1e5),
        *((frequency, 50e6) for frequency in designed.qubits),
        # A few per cent of crosstalk tilt and bend each qubit, near its sweet spot, by this much.
        *[(0, 2e6 / curve.period)] * 2,
        *[(0, 5e6 / curve.period**2)] * 2,
    ]
