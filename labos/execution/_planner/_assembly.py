"""Putting the results of a job's runs back together, in order."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InstrumentError
from labos.execution._job import Job, Readings, Window
from labos.execution._planner._packing import Run
from labos.execution._planner._region import Region
from labos.execution._sampling import sample_count
from labos.execution._upload import Acquired


class Assembly:
    """The readings of a job, filled in run by run."""

    def __init__(self, job: Job, input_step: float) -> None:
        self._job, self._input_step = job, input_step
        dtype: Any = complex
        if job.acquisition == "discrimination":
            dtype = float if job.average else np.int8
        front = () if job.average else (job.nshots,)
        self.readings: Readings = [
            [np.zeros((*front, *job.shape, *self._trace(w)), dtype) for w in timeline.windows]
            for timeline in job.timelines
        ]

    def add_job(self, readings: Readings, timelines: list[int], region: Region) -> None:
        """The readings of a controller that took a part of the job whole."""
        front = () if self._job.average else (slice(None),)
        for timeline, found in zip(timelines, readings, strict=True):
            for target, reading in zip(self.readings[timeline], found, strict=True):
                target[(*front, *region.slices, ...)] = reading

    def add_run(self, run: Run, acquired: Acquired, instrument: str) -> None:
        job, upload = self._job, run.upload
        if len(acquired) != len(run.placed):
            raise InstrumentError(f"The driver of {instrument} did not decode each block once.")
        shots = () if upload.average else (upload.nshots,)
        for placed, found in zip(run.placed, acquired, strict=True):
            block, region, seen = placed.block, placed.region, Counter[str]()
            windows = job.timelines[placed.timeline].windows
            for window, target in zip(windows, self.readings[placed.timeline], strict=True):
                position = seen[window.channel]
                seen[window.channel] += 1
                trace = self._trace(window)
                duration = block.records[window.channel][position].duration
                recorded = (sample_count(duration, self._input_step),) if trace else ()
                arrays = found.get(window.channel, ())
                data = np.asarray(arrays[position]) if position < len(arrays) else None
                expected = (*shots, *block.loops, *recorded)
                if data is None or data.shape != expected or not np.isfinite(data).all():
                    got = "nothing" if data is None else f"the shape {data.shape}"
                    raise InstrumentError(
                        f"The driver of {instrument} returned {got} for {window.name}, where "
                        f"finite values of the shape {expected} were expected."
                    )
                data = data[..., : trace[0]] if trace else data
                data = data.reshape((*shots, *region.shape, *trace))
                if upload.acquisition != job.acquisition:
                    data = self._thresholded(data, window, region)
                if job.average:
                    mean = data if upload.average else data.mean(axis=0)
                    target[region.slices] += mean * (upload.nshots / job.nshots)
                else:
                    taken = slice(run.first_shot, run.first_shot + upload.nshots)
                    target[(taken, *region.slices)] = data

    def _thresholded(self, shots: NDArray[Any], window: Window, region: Region) -> NDArray[Any]:
        settings = self._job.settings[window.channel]
        assert settings.angle is not None
        assert settings.threshold is not None
        turned = shots * np.exp(1j * region.cut(settings.angle))
        return np.asarray(turned.real > region.cut(settings.threshold))

    def _trace(self, window: Window) -> tuple[int, ...]:
        if self._job.acquisition != "raw":
            return ()
        return (sample_count(float(window.duration.max()), self._input_step),)
