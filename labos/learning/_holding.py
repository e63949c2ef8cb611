"""Which of the usual parameters are fitted, and what the others add to their uncertainties."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from labos.calibration._signal import Floats
from labos.learning._descent import Descent, covariance
from labos.learning._problem import Problem

_WORTH_FITTING = 0.15
"""The largest standard error, on the scale, of a parameter that is fitted unasked."""
_CONTRADICTED = 9.0
"""A held parameter is set free if that promises this fall of χ²."""
# Bounds this many times wider than the real ones leave the Cramér–Rao bound as it is, but finite.
_FAR = 1e3


def determined(fit: Descent) -> list[int]:
    """Each parameter, in order, that is well determined and does not spoil those before it.

    A qubit's must be so whatever the readout is, since the first resonator is only inferred.
    """
    information, kept, free = fit.information(), list[int](), fit.problem.free
    readout = [at for at, one in enumerate(free) if one.knob.is_spam]
    for at in (at for at, one in enumerate(free) if one.name not in fit.problem.strides):
        open_ = [*kept, at, *([] if at in readout else readout)]
        errors = np.sqrt(np.diag(covariance(information[np.ix_(open_, open_)])))[: len(kept) + 1]
        if errors[-1] < _WORTH_FITTING and errors.max() < 2 * _WORTH_FITTING:
            kept.append(at)
    return kept


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the data say, at the end of a fit, of its free parameters and then its held ones."""

    problem: Problem
    information: Floats
    """With each held parameter's doubt as a prior."""
    gradient: Floats
    """Of −χ²/2."""

    @classmethod
    def of(cls, fit: Descent) -> Evidence:
        problem = fit.problem
        information = np.diag([0.0] * len(problem.free) + [one.doubt**-2 for one in problem.held])
        gradient = np.zeros(len(information))
        for jacobian, comparison in zip(fit.jacobians(), fit.comparisons, strict=True):
            information += jacobian.T @ jacobian
            gradient += jacobian.T @ comparison.residuals()
        return cls(problem, information, gradient)

    def covariance(self, added: Floats | float = 0) -> Floats:
        """Of the free parameters on the scale, with any `added` information."""
        free = len(self.problem.free)
        return _cramer_rao(self.information + added)[:free, :free]

    def errors(self) -> Floats:
        """Their standard errors, with how far they would move if the held ones were free."""
        free, held = len(self.problem.free), range(len(self.problem.held))
        drag = (self._step(held) - self._step([]))[:free]
        return np.asarray(np.sqrt(np.diag(self.covariance()) + drag**2))

    def contradicted(self, reduced: float) -> list[int]:
        """The held parameters whose start the data refute, given the fit's `reduced` χ²."""
        found, left = list[int](), list(range(len(self.problem.held)))
        while falls := {at: self.gradient @ self._step([*found, at]) for at in left}:
            best = max(falls, key=falls.__getitem__)
            if falls[best] - self.gradient @ self._step(found) < _CONTRADICTED * max(reduced, 1):
                break
            found.append(best)
            left.remove(best)
        return found

    def _step(self, released: Iterable[int]) -> Floats:
        """To the least χ², if these held parameters were free too."""
        free, step = len(self.problem.free), np.zeros(len(self.gradient))
        own = [*range(free), *(free + at for at in released)]
        step[own] = _cramer_rao(self.information[np.ix_(own, own)]) @ self.gradient[own]
        return step


def _cramer_rao(information: Floats) -> Floats:
    return covariance(information * _FAR**2) * _FAR**2
