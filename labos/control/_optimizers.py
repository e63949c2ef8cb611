"""Minimising a cost within bounds, by L-BFGS-B, any SciPy method, CMA-ES or the user's function."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from labos.calibration._loops._cma import Evolution
from labos.control._checks import Reals
from labos.errors import CalibrationError, InputError, suggestion

Optimizer: TypeAlias = str | Callable[..., Any]

_BOUNDED = ("l-bfgs-b", "tnc", "slsqp", "trust-constr", "nelder-mead", "powell", "cobyla", "cobyqa")
_WITH_HESSIAN = ("newton-cg", "dogleg", "trust-ncg", "trust-exact", "trust-krylov")
_WITHOUT_GRADIENT = ("nelder-mead", "powell", "cobyla", "cobyqa")
_METHODS = ("cma-es", *_BOUNDED, "bfgs", "cg", *_WITH_HESSIAN)

# L-BFGS-B has stalled when this many iterations gain less than this fraction of the cost.
_PATIENCE, _GAIN = 30, 1e-3


class _FinishedError(Exception):
    """Unwinds whichever optimiser is running, as once the cost is low enough."""


class Objective:
    """A cost as optimisers see it. It clips to the bounds and remembers the best point."""

    def __init__(
        self,
        with_gradient: Callable[[Reals], tuple[float, Reals]],
        bounds: Reals,
        goal: float,
        value: Callable[[Reals], float] | None = None,
    ) -> None:
        self._with_gradient = with_gradient
        self._value = value or (lambda x: with_gradient(x)[0])
        self.bounds = bounds
        self.goal = goal
        self.best: Reals = bounds.mean(1)
        self.lowest = np.inf

    def __call__(self, x: Reals) -> float:
        x = self._inside(x)
        return self._seen(x, self._value(x))

    def gradient(self, x: Reals) -> Reals:
        """The gradient of the cost at `x`."""
        return self.with_gradient(x)[1]

    def with_gradient(self, x: Reals) -> tuple[float, Reals]:
        """The cost and its gradient, for little more than the cost alone takes."""
        x = self._inside(x)
        value, gradient = self._with_gradient(x)
        return self._seen(x, value), np.array(gradient, float)

    def _inside(self, x: Reals) -> Reals:
        x = np.asarray(x, float)
        if x.shape != self.best.shape or not np.isfinite(x).all():
            raise CalibrationError(
                f"The optimiser must give {len(self.best)} finite numbers, but gave {x!r:.80}."
            )
        return np.clip(x, self.bounds[:, 0], self.bounds[:, 1])

    def _seen(self, x: Reals, value: float) -> float:
        if not np.isfinite(value := float(value)):
            raise CalibrationError(f"The cost is {value} at a point within the bounds.")
        if value < self.lowest:
            self.best, self.lowest = x, value
        if value < self.goal:
            raise _FinishedError
        return value


def checked(optimizer: object) -> Optimizer:
    """The user's function, or a method's name in lower case."""
    if callable(optimizer):
        return optimizer
    name = {"cma": "cma-es", "cmaes": "cma-es"}.get(str(optimizer).lower(), str(optimizer).lower())
    if name not in _METHODS:
        raise InputError(f"There is no optimizer {optimizer!r:.60}.{suggestion(name, _METHODS)}")
    return name


def minimize(
    objective: Objective,
    start: Reals,
    optimizer: Optimizer,
    iterations: int,
    rng: np.random.Generator,
) -> Reals:
    """The best point that the optimiser visits, which is never worse than `start`."""
    with suppress(_FinishedError):
        objective(start)
        if callable(optimizer):
            found = optimizer(objective, start.copy(), objective.bounds.copy())
            if found is not None:
                objective(found.x if hasattr(found, "x") else found)
        elif optimizer == "l-bfgs-b":
            _lbfgsb(objective, start, iterations)
        elif optimizer == "cma-es":
            _cma(objective, start, iterations, rng)
        else:
            _scipy(objective, start, optimizer, iterations)
    return objective.best


def _lbfgsb(objective: Objective, start: Reals, iterations: int) -> None:
    from scipy.optimize import minimize

    costs: list[float] = []

    # SciPy's own test of progress is absolute below a cost of 1, and infidelities are far below.
    def stop_when_stalled(_: Reals) -> None:
        costs.append(objective.lowest)
        if len(costs) > _PATIENCE and costs[-1 - _PATIENCE] - costs[-1] < _GAIN * abs(costs[-1]):
            raise StopIteration

    minimize(
        objective.with_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=objective.bounds,
        callback=stop_when_stalled,
        options={"maxiter": iterations, "maxcor": 30, "ftol": 1e-16, "gtol": 1e-11},
    )


def _scipy(objective: Objective, start: Reals, method: str, iterations: int) -> None:
    from scipy.optimize import approx_fprime, minimize

    settings: dict[str, Any] = {"method": method, "tol": 1e-12}
    settings["options"] = {"maxfun" if method == "tnc" else "maxiter": iterations}
    middle, reach = objective.bounds.mean(1), np.ptp(objective.bounds, axis=1) / 2

    # Methods that know no bounds move an angle whose sine spans them.
    def of_angles(angles: Reals) -> tuple[float, Reals]:
        if not np.isfinite(angles).all():
            # trust-krylov divides by the gradient's length once it has converged.
            raise _FinishedError
        value, gradient = objective.with_gradient(middle + reach * np.sin(angles))
        return value, gradient * reach * np.cos(angles)

    def hessian(angles: Reals) -> Reals:
        slopes = np.atleast_2d(approx_fprime(angles, lambda y: of_angles(y)[1], 1e-6))
        curvatures, axes = np.linalg.eigh((slopes + slopes.T) / 2)
        # dogleg gives up where the curvature is not positive.
        return np.asarray(axes * np.maximum(np.abs(curvatures), 1e-9) @ axes.T, float)

    with warnings.catch_warnings():
        # A method may remark that it cannot get further; the caller judges the cost itself.
        warnings.filterwarnings("ignore", module=r"scipy\.")
        if method in _WITHOUT_GRADIENT:
            minimize(objective, start, bounds=objective.bounds, **settings)
        elif method in _BOUNDED:
            minimize(objective.with_gradient, start, jac=True, bounds=objective.bounds, **settings)
        else:
            angles = np.arcsin(np.clip((start - middle) / reach, -0.999, 0.999))
            curvature = hessian if method in _WITH_HESSIAN else None
            minimize(of_angles, angles, jac=True, hess=curvature, **settings)


def _cma(objective: Objective, start: Reals, generations: int, rng: np.random.Generator) -> None:
    middle, reach = objective.bounds.mean(1), np.ptp(objective.bounds, axis=1) / 2
    search = Evolution(np.clip((start - middle) / reach, -1, 1), 0.1, rng, tolerance=1e-13)
    for _ in range(generations):
        search.tell([objective(middle + reach * point) for point in search.ask()])
        if search.converged:
            break
