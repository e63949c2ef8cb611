"""The loss against one parameter at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from labos.calibration._signal import Floats
from labos.control._checks import count, positive
from labos.emulator._chip import Chip
from labos.emulator._expectation import Expectation
from labos.errors import InputError, suggestion
from labos.execution._spread import spread
from labos.files._units import shown
from labos.learning._descent import Descent
from labos.learning._influence import influence
from labos.learning._knobs import Knob
from labos.learning._problem import Comparison, loss


def place_of(fit: Descent, name: object) -> int:
    """Where a parameter stands among the fitted ones."""
    names = [free.name for free in fit.problem.free]
    if name not in names:
        raise InputError(f"{shown(name)} is not a fitted parameter.{suggestion(name, names)}")
    return names.index(str(name))


def scan(
    fit: Descent, errors: Floats, names: Iterable[str] | None, points: int, width: float | None
) -> dict[str, xr.DataArray]:
    problem, scans = fit.problem, {}
    names = [names] if isinstance(names, str) else names
    places = range(len(problem.free)) if names is None else [place_of(fit, name) for name in names]
    points, reach = count(points, "points"), np.inf if width is None else positive(width, "width")
    for at in places:
        free, centre = problem.free[at], fit.position[at]
        ends = np.clip([centre - reach * errors[at], centre + reach * errors[at]], -1, 1)
        positions = np.tile(fit.position, (points, 1))
        positions[:, at] = np.linspace(ends[0], ends[1], points)
        models = [problem.chip(position) for position in positions]
        found = spread(problem.executor, partial(_residuals, free.knob, models), fit.comparisons)
        values = [free.value(scaled) for scaled in positions[:, at]]
        scans[free.name] = xr.DataArray(
            [loss(column) for column in zip(*found, strict=True)],
            {free.name: (free.name, values, {"units": free.knob.unit})},
            free.name,
            name="loss",
        )
    return scans


def _residuals(knob: Knob, models: list[Chip], fitted: Comparison) -> list[Floats]:
    """For each model, with the σ of the fitted one."""
    job, channels = fitted.sample.job, fitted.sample.channels
    if not any(changed := influence(knob, job, models[0].device)):
        return [fitted.residuals()] * len(models)
    found = (fitted.prediction.varied(Expectation(m, job, channels), m, changed) for m in models)
    return [replace(fitted, prediction=one).residuals() for one in found]
