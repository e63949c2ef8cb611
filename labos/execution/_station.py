"""The instruments of a platform, taken together."""

from __future__ import annotations

import atexit
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from labos.errors import InputError, LabosError
from labos.execution._cable._cable import Cable
from labos.execution._capabilities import Capabilities
from labos.execution._controller import Controller
from labos.execution._job_controller import JobController
from labos.execution._link import Link
from labos.execution._planner._assembly import Assembly
from labos.execution._planner._course import Course, Stage, chart
from labos.execution._planner._packing import Run
from labos.execution._planner._plan import Plan, summarise
from labos.execution._prepare import prepare
from labos.execution._progress import Progress
from labos.execution._rack import Rack
from labos.execution._rehearsal import refuse_unmodelled
from labos.execution._request import Request
from labos.execution._results import Results
from labos.execution._setup import Setup
from labos.files._collector import collector_paused
from labos.store._lock import HardwareLock

if TYPE_CHECKING:
    import xarray as xr


class Station:
    """Runs requests on a rack, and keeps its instruments connected between them."""

    def __init__(self, setup: Setup, rack: Rack, lock: HardwareLock | None) -> None:
        """The lock is None unless the instruments are real."""
        self._setup, self.rack, self._lock = setup, rack, lock
        self._links: dict[str, Link] = {}
        self._resting: Mapping[str, Mapping[str, float]] = {}

    @property
    def connected(self) -> bool:
        return bool(self._links)

    def plan(self, request: Request) -> Plan:
        return summarise(self._chart(request)[0], self.rack)

    def execute(self, request: Request) -> xr.Dataset:
        """Everything is checked and compiled before the first connection is made."""
        course, results, capabilities = self._chart(request)
        job = course.prepared.job
        if self._lock is None:
            refuse_unmodelled(course.prepared)
        first = course.stages[0]
        self._open([*first.held, *(name for name, _ in first.runs)], 0)
        course.statics.check({n: self.rack.instruments[n] for n in self.rack.sources.values()})
        assembly = Assembly(job, capabilities.input_step)
        try:
            self._resting = course.resting
            with Progress(job.qpu_seconds, self._lock is not None) as progress:
                for stage in course.stages:
                    self._play(stage, course, assembly, progress)
            self._hold(self._resting)
            self._resting = {}
        except BaseException as error:
            self._close(error)
            raise
        return results.dataset(assembly.readings)

    def connect(self, wait: float = 0) -> None:
        instruments, channels = self.rack.instruments, self._setup.channels.values()
        if not any(instruments.get(channel.instrument or "") for channel in channels):
            raise InputError(
                "platform.yml: no channel is wired to an instrument with a driver. "
                "Fill in the wiring, or use emulator mode."
            )
        self.rack.check_pumps()
        self._open((n for n, found in self.rack.instruments.items() if found is not None), wait)

    def disconnect(self) -> None:
        self._close(None)

    def _chart(self, request: Request) -> tuple[Course, Results, Capabilities]:
        capabilities = self._capabilities(request)
        wired = self.rack.wired(capabilities)
        with collector_paused():
            prepared = prepare(request, self._setup, capabilities.time_step, wired)
            results = Results(prepared, capabilities.input_step)
            return chart(prepared, self.rack), results, capabilities

    def _capabilities(self, request: Request) -> Capabilities:
        """Those of the controller with the coarsest time grid among the ones that take part."""
        names = frozenset().union(*(sequence.channels for sequence in request.sequences))
        owners = {self._setup.channel(name).instrument for name in names}
        found = [
            instrument.capabilities
            for name, instrument in self.rack.instruments.items()
            if name in owners and isinstance(instrument, JobController | Controller)
        ]
        if request.acquisition == "raw" and len({each.input_step for each in found}) > 1:
            raise InputError(
                "Raw traces need one time axis, but these channels' controllers sample at "
                "different rates. Record them in separate calls."
            )
        return max(found, key=lambda each: each.time_step, default=Capabilities())

    def _play(self, stage: Stage, course: Course, assembly: Assembly, progress: Progress) -> None:
        self._hold(stage.held)
        for name, run in stage.runs:
            controller: Any = self.rack.instruments[name]
            with self._links[name].talking("running a program"):
                if not isinstance(run, Run):
                    progress.start(run.job.qpu_seconds)
                    assembly.add_job(controller.run(run.program), run.timelines, stage.region)
                    continue
                progress.start(run.upload.seconds)
                if isinstance(cable := controller.connection.loopback, Cable):
                    cable.expect(course, run)
                data = controller.play(run.program)
                assembly.add_run(run, controller.decode(run.program, data), name)

    def _hold(self, values: Mapping[str, Mapping[str, float]]) -> None:
        for name, paths in values.items():
            self._links[name].hold(paths)

    def _open(self, names: Iterable[str], wait: float) -> None:
        instruments = ((n, self.rack.instruments[n]) for n in names if n not in self._links)
        closed = {name: instrument for name, instrument in instruments if instrument is not None}
        for name, instrument in closed.items() if self._lock is not None else ():
            if instrument.needs_address and not instrument.connection.address:
                raise InputError(
                    f"{instrument.connection.where('address')}: {name} has no address. "
                    "Give it one, or rehearse in loopback mode."
                )
        if closed and not self._links:
            if self._lock is not None:
                self._lock.acquire(wait)
            atexit.register(self.disconnect)
        try:
            for name, instrument in closed.items():
                self._links[name] = Link(instrument, self.rack.aliases)
                self._links[name].open()
        except BaseException as error:
            self._close(error)
            raise

    def _close(self, cause: BaseException | None) -> None:
        """Shut all instruments down, controllers first. Failures join `cause`, or are raised."""
        if not self._links:
            return
        links, self._links = self._links, {}
        resting, self._resting = self._resting, {}
        atexit.unregister(self.disconnect)
        failures = []
        try:
            for name in sorted(links, key=lambda name: name in self.rack.sources.values()):
                if failure := links[name].close(resting.get(name, {})):
                    failures.append(failure)
        finally:
            if self._lock is not None:
                self._lock.release()
        reported = cause or (failures[0] if failures else None)
        for failure in failures:
            if reported is not None and failure is not reported:
                _append(reported, f"Check the outputs by hand: {failure}")
        if cause is None and reported is not None:
            raise reported


def _append(error: BaseException, line: str) -> None:
    # Commands print our errors' messages alone, without their notes.
    if isinstance(error, LabosError):
        error.args = (f"{error}\n{line}",)
    else:
        error.add_note(line)
