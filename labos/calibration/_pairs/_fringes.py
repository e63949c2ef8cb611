"""Measuring the phase that a qubit gains, and following it through many turns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from labos.calibration._fit import Estimate
from labos.calibration._scans import WAIT
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import Parameter, PulseSequence, Sweeper

PHASE = Parameter("phase")
QUADRATURES = Sweeper(PHASE, 2 * np.pi / 3 * np.arange(3))
"""The innermost sweep of a fringe. Three points give its phase whatever the readout's errors."""
NO_FRINGE = "the Ramsey fringe is lost in the noise"

# Beyond this error in radians, the next point of a doubling series may be a whole turn out.
_LOST = 0.35


def analysed(q: Target) -> PulseSequence:
    """The pulse that closes a fringe opened by sx."""
    return q.gate("rz", angle=PHASE) | q.gate("sx")


def ramsey(q: Target) -> PulseSequence:
    """A fringe around `WAIT`, and its measurement."""
    return q.gate("sx") | q.wait(WAIT) | analysed(q) | q.measure()


def doubling_waits(first: float, stop: float) -> Sweeper:
    """`WAIT` at zero, then doubling from `first` to at most `stop`, three times or more.

    This tells frequencies apart within ±1/(2·first), as precisely as the longest wait allows.
    """
    doublings = max(int(np.log2(stop / first)), 3)
    return Sweeper(WAIT, [0, *(first * 2.0 ** np.arange(doublings + 1))])


def wrapped(angle: Any) -> Any:
    return (angle + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True, eq=False)
class Phases:
    """The angles θ of the RZ(θ) that a qubit met between two sx pulses."""

    angle: Floats
    error: Floats
    contrast: Floats
    """1 for a fringe from probability 0 to 1."""

    @classmethod
    def of(cls, probability: ArrayLike, shots: ArrayLike) -> Phases:
        """From probabilities whose last axis is `QUADRATURES`."""
        turns = np.exp(-1j * QUADRATURES.values)
        fringe = 4 * np.mean(np.asarray(probability) * turns, axis=-1)
        contrast = np.abs(fringe)
        noise = np.sqrt(2 / (len(turns) * np.asarray(shots)))
        return cls(np.angle(fringe), noise / np.maximum(contrast, 1e-9), contrast)

    def __getitem__(self, index: Any) -> Phases:
        return Phases(self.angle[index], self.error[index], self.contrast[index])

    def __sub__(self, other: Phases | Floats) -> Phases:
        if not isinstance(other, Phases):
            return Phases(wrapped(self.angle - other), self.error, self.contrast)
        return Phases(
            wrapped(self.angle - other.angle),
            np.hypot(self.error, other.error),
            np.minimum(self.contrast, other.contrast),
        )

    @property
    def lost(self) -> bool:
        return not np.all(self.error < _LOST)


@dataclass(frozen=True, eq=False)
class Followed:
    """A linear model of phases, and the phases with their whole turns restored."""

    values: Floats
    covariance: Floats
    unwrapped: Floats
    fitted: Floats
    problem: str | None

    def estimate(self, *weights: float, unit: str = "") -> Estimate:
        """A weighted sum of the coefficients."""
        vector = np.array(weights)
        error = np.sqrt(abs(vector @ self.covariance @ vector))
        return Estimate(float(vector @ self.values), float(error), unit)


def follow(design: ArrayLike, phases: Phases, slack: float = 0.05) -> Followed:
    """Fit angle = design · values, taking each angle's turns from the fit of those before it.

    Rows must therefore go from the least amplified to the most. `slack` is how many radians a point
    may stray from the model beyond its noise.
    """
    design = np.asarray(design, float)
    angles, errors = phases.angle.ravel(), phases.error.ravel()
    scales = np.abs(design).max(axis=0)
    rows = design / scales
    # A faint prior keeps at zero what no row has measured yet.
    information, evidence = 1e-8 * np.eye(len(scales)), np.zeros(len(scales))
    values: Any = np.zeros(len(scales))
    unwrapped = np.empty(len(angles))
    for at, (row, angle, error) in enumerate(zip(rows, angles, errors, strict=True)):
        unwrapped[at] = row @ values + wrapped(angle - row @ values)
        information += np.outer(row, row) / error**2
        evidence += row * unwrapped[at] / error**2
        values = np.linalg.solve(information, evidence)
    fitted, freedom = rows @ values, max(len(angles) - len(scales), 1)
    reduced = np.sum(((unwrapped - fitted) / errors) ** 2) / freedom
    misfit = np.sum((unwrapped - fitted) ** 2 / (errors**2 + slack**2)) / freedom
    problem = None
    if phases.lost:
        problem = NO_FRINGE
    elif not misfit < 2 + 6 * np.sqrt(2 / freedom):
        problem = f"the phase does not grow evenly (reduced χ² {reduced:.3g})"
    covariance = np.linalg.inv(information) * max(reduced, 1) / np.outer(scales, scales)
    return Followed(values / scales, covariance, unwrapped, fitted, problem)


def follow_waits(waits: Floats, phases: Phases, slack: float = 0.1) -> Followed:
    """Its second coefficient is how many Hz the qubit lies above its drive."""
    return follow(np.c_[np.ones(len(waits)), -2e-9 * np.pi * waits], phases, slack)


def detunings(waits: Floats, phases: Phases) -> tuple[Floats, Floats, str | None]:
    """How far the qubit is above its drive in each row, the errors, and any row's problem."""
    rows = [follow_waits(waits, phases[at]) for at in range(len(phases.angle))]
    return (
        np.array([row.values[1] for row in rows]),
        np.sqrt([row.covariance[1, 1] for row in rows]),
        next((row.problem for row in rows if row.problem), None),
    )


def frequencies_of(qubit: str, scans: Sequence[xr.Dataset]) -> tuple[Floats, Floats, str | None]:
    """As `detunings`, but the qubit's own frequency, from scans of `ramsey` that move its drive."""
    ones, drives = (
        np.concatenate([scan[name].values for scan in scans])
        for name in (qubit, f"{qubit}.drive.frequency")
    )
    above, errors, problem = detunings(scans[0][WAIT.name].values, Phases.of(ones, scans[0].nshots))
    return drives + above, errors, problem
