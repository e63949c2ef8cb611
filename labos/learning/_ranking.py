"""Which experiment would tell most about a parameter, by the Fisher information that it adds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from labos.calibration import Experiment
from labos.calibration._running._session import current_values
from labos.emulator._signals import time_step
from labos.errors import InputError
from labos.learning._descent import Descent
from labos.learning._holding import Evidence
from labos.learning._prediction import predict
from labos.learning._replay import Sample, job_of
from labos.learning._sensitivity import place_of
from labos.platform import Platform


@dataclass(frozen=True)
class Forecast:
    """What one more experiment would give."""

    name: str
    uncertainty: float
    """The parameter's standard error afterwards, with all the fitted parameters free."""
    qpu_seconds: float


def rank(
    fit: Descent,
    known: Evidence,
    platform: Platform,
    experiments: Mapping[str, Experiment],
    parameter: str,
) -> list[Forecast]:
    at = place_of(fit, parameter)
    if not isinstance(experiments, Mapping) or not experiments:
        raise InputError("experiments must map a name to each labos.calibration.Experiment.")
    samples = [_unmeasured(fit, platform, name, one) for name, one in experiments.items()]
    planned = Descent(replace(fit.problem, samples=samples), fit.position)
    forecasts = []
    for sample, jacobian in zip(samples, planned.jacobians(), strict=True):
        error = math.sqrt(known.covariance(jacobian.T @ jacobian)[at, at])
        size = fit.problem.free[at].uncertainty(fit.position[at], error)
        forecasts.append(Forecast(sample.label, size, sample.job.qpu_seconds))
    return sorted(forecasts, key=lambda forecast: forecast.uncertainty)


def _unmeasured(fit: Descent, platform: Platform, name: str, experiment: Experiment) -> Sample:
    """An experiment with the platform's present values, and the data that the model expects."""
    if not isinstance(experiment, Experiment) or experiment.acquisition == "raw":
        raise InputError(f"{name} must be an Experiment with discrimination or integration.")
    chip, channels = fit.problem.chip(fit.position), dict(platform.channels)
    try:
        job = job_of(platform, experiment, current_values(platform), time_step(chip.device))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not any(line.windows for line in job.timelines):
        raise InputError(f"{name} measures nothing.")
    expected = predict(chip, job, channels).moments(job)
    return Sample(name, job, channels, expected, np.zeros(len(expected), bool))
