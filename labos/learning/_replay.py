"""A saved `execute` call as a job for any model, with what the chip answered."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from labos.calibration import Experiment
from labos.calibration._running._run import Call
from labos.calibration._signal import Floats
from labos.calibration._values import Values
from labos.errors import InputError
from labos.execution._assumed import Assumed
from labos.execution._channel import Channel
from labos.execution._job import Job
from labos.execution._prepare import prepare
from labos.execution._rehearsal import refuse_unmodelled
from labos.execution._request import read_request
from labos.platform import Platform
from labos.pulses import Sweeper
from labos.store._parameters import Parameters

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sample:
    """Some or all of one call. A reading is one window of one timeline at one point."""

    label: str
    """The step's name."""
    job: Job
    channels: Mapping[str, Channel]
    measured: Floats
    """Shape (reading, moment), as `moments` gives them. NaN where the instrument gave nothing."""
    held_out: NDArray[np.bool_]
    """The readings that the fit does not see."""


class _Stored:
    """A run's values, in the place of a platform's."""

    def __init__(self, values: Values) -> None:
        self._definition = values.definitions.get

    def _under(self, prefix: str) -> list[str]:
        return []

    def __iter__(self) -> Any:
        return iter(())


def job_of(platform: Platform, experiment: Experiment, values: Values, time_step: float) -> Job:
    """The job that an experiment was, or would be, with these values."""
    setup = replace(platform._setup, parameters=cast(Parameters, _Stored(values)))
    # A gate may have been removed from the platform since.
    gone = {path: values[path] for path in values if not setup.catalogue.knows(path)}
    request = read_request(
        experiment.sequence,
        experiment.sweepers,
        nshots=experiment.shots,
        relaxation_time=experiment.relaxation_time,
        overrides=Assumed({**gone, **experiment.overrides}),
        acquisition=experiment.acquisition,
        average=experiment.average,
    )
    prepared = prepare(request, setup, time_step)
    refuse_unmodelled(prepared)
    return prepared.job


def as_played(call: Call) -> Experiment:
    """The call's experiment, with the swept values that the instruments really played."""
    experiment, data = call.experiment, call.data
    sizes = [len(experiment.sequences)] * experiment.is_batch
    sizes += [len(axis[0]) for axis in experiment.axes]
    shots = [] if experiment.average else [experiment.shots]
    swept = {sweeper.name for axis in experiment.axes for sweeper in axis}
    shapes = {variable.shape for variable in data.data_vars.values()}
    if shapes != {(*shots, *sizes)} or not swept <= set(data.coords):
        raise InputError("its data do not have the shape of what was played")
    axes = [tuple(Sweeper(s.name, data[s.name].values) for s in axis) for axis in experiment.axes]
    return replace(experiment, sweepers=axes)


def readings_of(call: Call, job: Job) -> list[list[Floats]]:
    """For each timeline and window, the moments of its shots, shaped (point, moment)."""
    shape = (1 if job.average else job.nshots, len(job.timelines), math.prod(job.shape))
    arrays = {name: found.values.reshape(shape) for name, found in call.data.data_vars.items()}
    if missing := {w.name for line in job.timelines for w in line.windows} - arrays.keys():
        raise InputError(f"its data lack the acquisition {min(missing)}")
    if job.acquisition == "discrimination" and any(
        np.iscomplexobj(array) or (np.abs(array - 0.5) > 0.5 + 1e-9).any()
        for array in arrays.values()
    ):
        raise InputError("it holds probabilities that are not between 0 and 1")
    return [
        [moments(arrays[window.name][:, at], job) for window in line.windows]
        for at, line in enumerate(job.timelines)
    ]


def moments(shots: NDArray[Any], job: Job) -> Floats:
    """The probability of 1; or the mean I and Q, and of single shots E|δ|², Re Eδ² and Im Eδ²."""
    with np.errstate(invalid="ignore"):
        mean = shots.mean(axis=0)
        if job.acquisition == "discrimination":
            return np.asarray(mean, float)[:, None]
        if not has_scatter(job):
            return np.column_stack([mean.real, mean.imag])
        apart = shots - mean
        power, square = (np.sum(p, axis=0) / (len(shots) - 1) for p in (abs(apart) ** 2, apart**2))
        return np.column_stack([mean.real, mean.imag, power, square.real, square.imag])


def has_scatter(job: Job) -> bool:
    """Whether a job has enough single shots for their scatter to be a measurement too."""
    return job.acquisition == "integration" and not job.average and job.nshots >= 100


def at_points(experiment: Experiment, sequences: Index, points: Index) -> Experiment:
    """Some of an experiment's sequences, at some points of its grid."""
    shape, axes = tuple(len(axis[0]) for axis in experiment.axes), experiment.axes
    if len(points) < math.prod(shape):
        places = zip(axes, np.unravel_index(points, shape), strict=True)
        axes = [tuple(Sweeper(s.name, s.values[at]) for axis, at in places for s in axis)]
    every = experiment.sequences
    return replace(experiment, sequence=[every[at] for at in sequences], sweepers=axes)
