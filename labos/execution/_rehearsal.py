"""Running on the twin: what it cannot answer, and what stands in for the instruments."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, Any

from labos.errors import InputError
from labos.execution._cable._cable import Cable
from labos.execution._instrument import Ramp, Source
from labos.execution._job_controller import JobController
from labos.execution._planner._plan import How, Plan
from labos.execution._prepare import Prepared, prepare
from labos.execution._progress import Progress
from labos.execution._request import Request
from labos.execution._results import Results
from labos.execution._setup import Setup

if TYPE_CHECKING:
    import xarray as xr


class Emulation:
    """Emulator mode: each job goes to the twin whole, with its times on a grid of `time_step`."""

    def __init__(self, setup: Setup, twin: JobController[Any], time_step: float) -> None:
        self._setup, self._twin, self._time_step = setup, twin, time_step

    def execute(self, request: Request) -> xr.Dataset:
        prepared, results, program = self._compile(request)
        with Progress(prepared.job.qpu_seconds, paced=False):
            readings = self._twin.run(program)
        return results.dataset(readings)

    def plan(self, request: Request) -> Plan:
        prepared, _, program = self._compile(request)
        sweeps: dict[str, How] = dict.fromkeys(prepared.played, "real time")
        text = (self._twin.describe(program),)
        return Plan(1, sweeps, {}, prepared.job.qpu_seconds, lambda: text)

    def connect(self, wait: float = 0) -> None:
        """There is nothing to connect to."""

    def disconnect(self) -> None:
        """Nor anything to turn off."""

    def _compile(self, request: Request) -> tuple[Prepared, Results, Any]:
        prepared = prepare(request, self._setup, self._time_step)
        refuse_unmodelled(prepared)
        results = Results(prepared, self._twin.capabilities.input_step)
        return prepared, results, self._twin.compile(prepared.job)


class Unplugged(Source):
    """A source in loopback mode. Its limits are checked, and nothing is sent to it."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.connection)
        self._source = source

    @property
    def paths(self) -> Collection[str]:
        return self._source.paths

    @property
    def required(self) -> Collection[str]:
        return self._source.required

    def setting(self, path: str) -> Hashable:
        return self._source.setting(path)

    def check(self, path: str, value: float) -> None:
        self._source.check(path, value)

    def apply(self, changes: Mapping[str, float]) -> None:
        cable = self.connection.loopback
        assert isinstance(cable, Cable)
        for path, value in changes.items():
            if path.endswith(".flux.offset"):
                cable.external[path.removesuffix(".offset")] = value

    def ramp(self, path: str) -> Ramp | None:
        return self._source.ramp(path)

    def is_bias(self, path: str) -> bool:
        return self._source.is_bias(path)


def refuse_unmodelled(prepared: Prepared) -> None:
    """Refuse a sweep that would give flat data only because the twin knows nothing of it."""
    job = prepared.job
    paths = dict(job.instruments)
    for name, keys in prepared.electronics.items():
        # An LO that moves under a fixed frequency changes nothing on a real chip either.
        paths |= {f"{name}.{key}": grid for key, grid in keys.items() if key != "lo"}
    for path, grid in paths.items():
        if grid.size > 1 and grid.min() != grid.max():
            raise InputError(
                f"{path} is swept, but the twin has no model of it, so the data would be flat. "
                "Run this on hardware; platform.plan shows how it would go."
            )
