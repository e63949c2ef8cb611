"""What a run remembers of each step. These classes are the schema of its JSON files."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from labos.calibration._chip import Chip
from labos.calibration._fit import Estimate, Fit
from labos.calibration._running._recording import Share
from labos.calibration._running._stored import Array, Definition, Value
from labos.execution._job import AcquisitionKind

FORMAT = 1

Status: TypeAlias = Literal["ok", "failed", "skipped", "passed", "drifted", "suspect"]


@dataclass(frozen=True, eq=False)
class Attempt:
    """One try at one target."""

    options: dict[str, Any]
    assumed: dict[str, Value]
    """The values that earlier attempts refined, with which this one was measured."""
    data: tuple[Share | int, ...]
    """Its part of each call, or the number of a dataset that the protocol yielded itself."""
    fit: Fit
    complete: bool = True
    """False if the measurement broke off, so that there is nothing to fit."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a step ended for one target.

    A calibration is `ok`, `failed` or `skipped`. A check has `passed`, has `drifted` and so gives
    new values, or is `suspect`, which sends `maintain` looking for the cause.
    """

    status: Status
    cause: str | None = None
    attempts: tuple[Attempt, ...] = ()
    values: dict[str, Estimate] = field(default_factory=dict)
    """The values that the run took from it. A later refit leaves them as they were."""


@dataclass(frozen=True, eq=False)
class StepRecord:
    name: str
    protocol: str
    role: Literal["calibration", "check"]
    outcomes: dict[str, Outcome]
    changes: dict[str, Definition | None]
    """How the values that it started from differ from those of the step before."""
    calls: int
    qpu_seconds: float
    wall_seconds: float

    @property
    def updates(self) -> dict[str, Estimate]:
        return {path: v for outcome in self.outcomes.values() for path, v in outcome.values.items()}


@dataclass(frozen=True, eq=False)
class CallRecord:
    """The arguments of one `execute` call."""

    sequences: dict[str, Any]
    is_batch: bool
    sweepers: tuple[dict[str, Array], ...]
    overrides: dict[str, Value]
    shots: int
    relaxation_time: float
    acquisition: AcquisitionKind
    average: bool


@dataclass(frozen=True, eq=False)
class Header:
    """`run.json`: what was asked for, and whether it has ended."""

    format: int
    version: str
    job: Literal["run", "maintain"]
    name: str
    """The runcard's."""
    runcard: tuple[dict[str, Any], ...]
    """Its steps, with every option."""
    targets: tuple[str, ...]
    update: bool
    platform: str
    mode: str
    seed: int
    started: str
    chip: Chip
    before: dict[str, Definition]
    steps: int | None = None
    """How many steps the run has. None until it has ended."""
    wall_seconds: float | None = None
