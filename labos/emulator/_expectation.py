"""A job's readings without noise, with the qubits' part and the readout's apart, for fitting."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Chip
from labos.emulator._measurement import Look, Shot
from labos.emulator._readout import Readout
from labos.emulator._runs import Runs, Scene
from labos.emulator._tasks import Task, plan
from labos.execution._channel import Channel
from labos.execution._job import Job

Values = NDArray[np.float64]
Responses = tuple[NDArray[Any], Values]


class Expectation:
    """A job, cut into tasks for one chip. Chips very near it share the cut, and differ smoothly.

    Arrays are by reading, in the order of timelines, windows and points.
    """

    def __init__(self, chip: Chip, job: Job, channels: Mapping[str, Channel]) -> None:
        self._job, self._channels = job, channels
        self._tasks = plan(self._scene(chip), "fast")
        self._points = math.prod(job.shape)
        self._first = np.cumsum([0, *(len(line.windows) for line in job.timelines)]) * self._points
        self._shape = (self._first[-1], max(t.levels for t in chip.transmons.values()))

    def populations(
        self, chip: Chip, like: Values | None = None, changed: Set[str] = frozenset()
    ) -> Values:
        """Shape (reading, level): what each measurement finds.

        Given those of a `like` chip, only the groups with a `changed` transmon are solved again.
        """
        scene, found = self._scene(chip), np.zeros(self._shape) if like is None else like.copy()
        for task in self._tasks:
            if like is not None and changed.isdisjoint(task.group.names + task.group.pushers):
                continue
            runs = Runs(scene, task.timelines, task.points)
            looks = [Look.of(runs, k) for k in task.windows]
            shot = Shot("fast", runs, task.group, looks)
            for some, together, populations in shot.distributions():
                for look in together:
                    own = shot.marginal(populations, look)
                    found[self._rows(task, task.windows[look])[some], : own.shape[1]] = own
        return found

    def responses(
        self, chip: Chip, like: Responses | None = None, changed: Set[str] = frozenset()
    ) -> Responses:
        """What `Readout.responses` gives; or those of a `like` chip, but for `changed` qubits."""
        scene = self._scene(chip)
        if like is None:
            means, noise = np.zeros((3, *self._shape), complex), np.zeros(self._shape[0])
        else:
            means, noise = like[0].copy(), like[1].copy()
        for task in self._tasks:
            runs = Runs(scene, task.timelines, task.points)
            for k in task.windows:
                if like is None or Look.of(runs, k).transmon in changed:
                    rows = self._rows(task, k)
                    own, noise[rows] = Readout(runs, k).responses()
                    means[:, rows, : own.shape[-1]] = own
        return means, noise

    def idle_frequency(self, chip: Chip, name: str) -> Values:
        """A transmon's bare frequency between the pulses of each reading."""
        grid = np.broadcast_to(self._scene(chip).frequency(name), self._job.shape)
        return np.resize(grid, self._shape[0])

    def _scene(self, chip: Chip) -> Scene:
        return Scene(chip, self._job, self._channels)

    def _rows(self, task: Task, window: int) -> NDArray[np.intp]:
        first = self._first[list(task.timelines)] + window * self._points
        return np.asarray((first[:, None] + task.points).ravel())
