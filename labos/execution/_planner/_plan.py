"""What `platform.plan` tells a user about a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

from labos.execution._controller import Controller
from labos.execution._job_controller import JobController
from labos.execution._planner._course import Course
from labos.execution._planner._packing import Run
from labos.execution._rack import Rack

How: TypeAlias = Literal["real time", "unrolled", "host"]
_SHOWN_LINES = 200


@dataclass(frozen=True, repr=False)
class Plan:
    """How a call of `execute` would run. `print` it."""

    uploads: int
    sweeps: Mapping[str, How]
    """By swept name: in a loop of the controller, unrolled into its program, or on the host."""
    reasons: Mapping[str, str]
    """Why each sweep that is not in real time is not."""
    qpu_seconds: float
    """The time on the chip."""
    _describe: Callable[[], tuple[str, ...]] = field(compare=False)

    @cached_property
    def programs(self) -> tuple[str, ...]:
        """The vendor's program for each upload, as text."""
        return self._describe()

    def __str__(self) -> str:
        lines = self.programs[0].splitlines()
        if (more := len(lines) - _SHOWN_LINES) > 0:
            lines[_SHOWN_LINES:] = [f"... and {more:,} more lines, in plan.programs[0]"]
        title = "Program:" if self.uploads == 1 else "The first program:"
        return "\n".join([repr(self), "", title, *lines])

    def __repr__(self) -> str:
        why = {name: f" ({reason})" for name, reason in self.reasons.items()}
        uploads = f"{self.uploads:,} upload{'s' * (self.uploads != 1)}"
        return "\n".join(
            [
                f"{uploads}, {self.qpu_seconds:.4g} s on the chip",
                *(f"  {name}: {how}{why.get(name, '')}" for name, how in self.sweeps.items()),
            ]
        )


def summarise(course: Course, rack: Rack) -> Plan:
    """A sweep counts as real time if loops cover most of its points."""
    job = course.prepared.job
    runs = [entry for stage in course.stages for entry in stage.runs]
    lowered = [run for _, run in runs if isinstance(run, Run) and not run.first_shot]
    placed = [block for run in lowered for block in run.placed]
    sweeps: dict[str, How] = {}
    reasons = {}
    for axis, sweepers in enumerate(course.prepared.request.axes):
        unrolled = sum(p.block.points for p in placed if axis not in p.region.axes)
        how: How = "real time"
        if axis in course.host:
            how, reason = "host", f"{course.host[axis]} cannot change within a program"
        elif 2 * unrolled > sum(p.block.points for p in placed):
            together = any(len({p.region.ranges[axis] for p in r.placed}) > 1 for r in lowered)
            how = "unrolled" if together or job.shape[axis] == 1 else "host"
            reason = course.reasons.get(axis, "it has one point")
        for sweeper in sweepers:
            sweeps[sweeper.name] = how
            if how != "real time":
                reasons[sweeper.name] = reason

    def describe() -> tuple[str, ...]:
        controllers = ((rack.instruments[name], run.program) for name, run in runs)
        return tuple(
            c.describe(p) for c, p in controllers if isinstance(c, JobController | Controller)
        )

    return Plan(len(runs), sweeps, reasons, job.qpu_seconds, describe)
