"""A run, as read from its folder."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from labos.calibration._chip import WHOLE_CHIP
from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate
from labos.calibration._running import _folder
from labos.calibration._running._recording import Recording, load_dataset
from labos.calibration._running._records import Attempt, CallRecord, Header, StepRecord
from labos.calibration._values import Values
from labos.errors import InputError, suggestion
from labos.pulses import Sweeper
from labos.pulses._codec import decode


@dataclass(frozen=True, eq=False)
class Change:
    """A path's value before the run, and the last one that the run found."""

    old: Any
    new: Any
    uncertainty: float | None
    unit: str
    step: str


@dataclass(frozen=True)
class Failure:
    """The first step that a target did not get through, and why."""

    step: str
    cause: str


@dataclass(frozen=True, eq=False)
class Call:
    """One `execute` call, with all that is needed to play it again."""

    step: str
    protocol: str
    experiment: Experiment
    """With its shots and relaxation time filled in."""
    values: Values
    """The platform's values at the time, before the experiment's overrides."""
    data: xr.Dataset


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What a run measured and found. It needs nothing but its folder."""

    folder: Path
    _header: Header
    _records: tuple[StepRecord, ...]

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Run:
        header = _folder.read_header(Path(folder))
        return cls(Path(folder), header, tuple(_folder.read_steps(Path(folder), header)))

    def __repr__(self) -> str:
        return f"<Run {self._header.name}: {self.status}, in {self.folder}>"

    @property
    def status(self) -> Literal["ok", "failed", "interrupted"]:
        if self._header.steps is None:
            return "interrupted"
        return "failed" if self.failures else "ok"

    @property
    def steps(self) -> tuple[str, ...]:
        """The names of the finished steps, in order, for `results` and `data`."""
        return tuple(step.name for step in self._records)

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self._header.started)

    @property
    def failures(self) -> dict[str, Failure]:
        """By target."""
        failures: dict[str, Failure] = {}
        for step in self._records:
            for target, outcome in step.outcomes.items():
                # The whole chip is skipped only because of qubits that are listed already.
                if outcome.status == "skipped" and target == WHOLE_CHIP and failures:
                    continue
                if outcome.status in ("failed", "skipped"):
                    failures.setdefault(target, Failure(step.name, outcome.cause or ""))
        return failures

    @property
    def changes(self) -> dict[str, Change]:
        """By path. They were written to the platform unless the run was told not to update."""
        before = self.before
        return {
            path: Change(before.get(path), found.value, found.uncertainty, found.unit, step.name)
            for step in self._records
            for path, found in step.updates.items()
        }

    @property
    def updates(self) -> dict[str, Any]:
        """The new value of each path."""
        return {path: change.new for path, change in self.changes.items()}

    @property
    def before(self) -> Values:
        return Values(self._header.before)

    @property
    def after(self) -> Values:
        """Every value at the end, the run's results included even if they were not written."""
        *_, last = self.before, *(values for _, _, values in self._history())
        return last.changed(self.updates)

    @property
    def qpu_seconds(self) -> float:
        return sum(step.qpu_seconds for step in self._records)

    @property
    def wall_seconds(self) -> float:
        return self._header.wall_seconds or sum(step.wall_seconds for step in self._records)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A complex number is [real, imaginary]."""
        return {
            "status": "ok" if self.status == "ok" else "failed",
            "failed": list(self.failures),
            "updates": {path: _plain(value) for path, value in self.updates.items()},
            "qpu_seconds": self.qpu_seconds,
            "wall_seconds": self.wall_seconds,
            "output": str(self.folder),
        }

    def results(self, step: str, target: str) -> dict[str, Estimate]:
        """What the last fit found: its findings by name, and its values by path."""
        fit = self._attempt(step, target, -1)[1].fit
        return {**fit.results, **fit.values}

    def data(self, step: str, target: str, attempt: int = -1) -> list[xr.Dataset]:
        """The datasets that a fit was given: by default, in the last attempt."""
        folder, found = self._attempt(step, target, attempt)
        return StepData(folder).datasets(found.data)

    def _attempt(self, step: str, target: str, attempt: int) -> tuple[Path, Attempt]:
        places = {record.name: at for at, record in enumerate(self._records)}
        if step not in places:
            raise InputError(f'The run has no step "{step}".{suggestion(step, places)}')
        outcomes = self._records[places[step]].outcomes
        tried = {name: outcome.attempts for name, outcome in outcomes.items() if outcome.attempts}
        if target not in tried:
            raise InputError(f'{step} did not measure "{target}".{suggestion(target, tried)}')
        if not -len(tried[target]) <= attempt < len(tried[target]):
            raise InputError(f"{step} made {len(tried[target])} attempts on {target}.")
        return _folder.step_folder(self.folder, places[step], step), tried[target][attempt]

    def calls(self) -> Iterator[Call]:
        """Every `execute` call in order, each read from the disk when it is reached."""
        for place, step, values in self._history():
            for call in range(step.calls):
                record = _folder.read_record(_folder.call_file(place, call, ".json"), CallRecord)
                data = Recording.load(_folder.call_file(place, call, ".nc")).dataset()
                yield Call(step.name, step.protocol, _experiment(record), values, data)

    def _history(self) -> Iterator[tuple[Path, StepRecord, Values]]:
        """Each step's folder and record, and the values that it started from."""
        values = self.before
        for index, step in enumerate(self._records):
            values = values.changed(step.changes)
            yield _folder.step_folder(self.folder, index, step.name), step, values


class StepData:
    """Reads a step's raw data, each file once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._recordings: dict[int, Recording] = {}

    def datasets(self, shares: tuple[Any, ...]) -> list[xr.Dataset]:
        datasets = []
        for share in shares:
            if isinstance(share, int):
                datasets.append(load_dataset(_folder.note_file(self._folder, share)))
                continue
            path = _folder.call_file(self._folder, share.call, ".nc")
            if share.call not in self._recordings:
                self._recordings[share.call] = Recording.load(path)
            try:
                datasets.append(self._recordings[share.call].dataset(share))
            except (KeyError, ValueError, IndexError) as error:
                raise InputError(f"{path} is not the data that its step recorded.") from error
        return datasets


def _experiment(record: CallRecord) -> Experiment:
    sequences = decode(record.sequences)
    return Experiment(
        sequences if record.is_batch else sequences[0],
        [tuple(Sweeper(*entry) for entry in axis.items()) for axis in record.sweepers],
        acquisition=record.acquisition,
        average=record.average,
        overrides=record.overrides,
        shots=record.shots,
        relaxation_time=record.relaxation_time,
    )


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    return (np.stack([array.real, array.imag], -1) if np.iscomplexobj(array) else array).tolist()
