"""The twin as one more controller."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Chip
from labos.emulator._device_file import read_device
from labos.emulator._dynamics import Engine
from labos.emulator._runs import Scene
from labos.emulator._signals import check_lengths, time_step
from labos.emulator._tasks import Task, perform, plan
from labos.errors import InputError, suggestion
from labos.execution import Capabilities, Connection
from labos.execution._job import Job, Readings
from labos.execution._job_controller import JobController
from labos.execution._spread import spread


@dataclass(frozen=True)
class Simulation:
    """A job, and the tasks that it falls into."""

    scene: Scene
    tasks: list[Task]


class PulseSimulator(JobController[Simulation]):
    """The driver `emulator`: it plays jobs on the chip of the platform's `device.yml`."""

    def __init__(
        self, connection: Connection, *, engine: str | None = None, seed: int | None = None
    ) -> None:
        super().__init__(connection)
        engine, engines = engine or "fast", get_args(Engine)
        if engine not in engines:
            raise InputError(f'The twin has no engine "{engine}".{suggestion(engine, engines)}')
        path = connection.folder / "device.yml"
        if not path.exists():
            raise InputError(f"{path} is missing. The twin needs it: it describes the chip.")
        self.engine, self.device = cast(Engine, engine), read_device(path)
        self._chip = Chip(self.device)
        self._check_elements()
        self.reseed(seed)
        self.executor: Executor | None = None
        """Spreads the tasks of a job, with the same results."""

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(time_step=time_step(self.device), input_step=1.0)

    def compile(self, job: Job) -> Simulation:
        scene = self.scene(job)
        return Simulation(scene, plan(scene, self.engine))

    def run(self, program: Simulation) -> Readings:
        self._calls += 1
        keys = ((self._calls, number) for number in range(len(program.tasks)))
        seeds = [np.random.SeedSequence(self._entropy, spawn_key=key) for key in keys]
        work = partial(perform, program.scene, self.engine)
        return _gathered(program, spread(self.executor, work, program.tasks, seeds))

    def reseed(self, seed: int | None) -> None:
        """Start the random numbers afresh, as if the platform had just been loaded with `seed`."""
        self._entropy, self._calls = np.random.SeedSequence(seed).entropy, 0

    def scene(self, job: Job) -> Scene:
        """The job on this twin's chip."""
        check_lengths(self.device, job)
        return Scene(self._chip, job, self.connection.channels)

    def _check_elements(self) -> None:
        for channel in self.connection.channels.values():
            if channel.element not in self.device.transmons:
                raise InputError(
                    f'device.yml has no transmon "{channel.element}", which platform.yml wires.'
                    f"{suggestion(channel.element, self.device.transmons)}"
                )


def _gathered(program: Simulation, results: Iterable[list[NDArray[Any]]]) -> Readings:
    """The results of all tasks, each in its place."""
    job = program.scene.job
    readings: Readings = [[np.zeros(0)] * len(timeline.windows) for timeline in job.timelines]
    for task, windows in zip(program.tasks, results, strict=True):
        for window, values in zip(task.windows, windows, strict=True):
            parts = np.split(values, len(task.timelines))
            for timeline, part in zip(task.timelines, parts, strict=True):
                if not len(readings[timeline][window]):
                    shape = (math.prod(job.shape), *part.shape[1:])
                    readings[timeline][window] = np.empty(shape, part.dtype)
                readings[timeline][window][task.points] = part
    shaped = [[flat.reshape(job.shape + flat.shape[1:]) for flat in row] for row in readings]
    if job.average:
        return shaped
    return [[np.moveaxis(values, len(job.shape), 0) for values in row] for row in shaped]
