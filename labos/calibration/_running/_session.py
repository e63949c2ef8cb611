"""A run in progress: it plays steps, saves them, and carries their results and failures on."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from labos.calibration._fit import Estimate
from labos.calibration._protocol import Procedure
from labos.calibration._running import _folder
from labos.calibration._running._attempts import settle
from labos.calibration._running._graph import Graph, needed, required
from labos.calibration._running._past import save_past
from labos.calibration._running._player import Player
from labos.calibration._running._progress import Progress
from labos.calibration._running._records import Outcome, StepRecord
from labos.calibration._running._run import Run
from labos.calibration._running._updating import add_gates, plain_values, write
from labos.calibration._target import Target
from labos.calibration._values import Values
from labos.errors import InputError

if TYPE_CHECKING:
    from labos.platform import Platform

Review: TypeAlias = Callable[[Target, Outcome], Outcome]


def current_values(platform: Platform) -> Values:
    parameters = platform.parameters
    parameters.refresh()
    return Values({path: parameters._definition(path) for path in parameters})


class Session:
    """Adds steps to a run. Steps that its folder already holds are taken from there."""

    def __init__(
        self,
        platform: Platform,
        graph: Graph,
        run: Run,
        progress: Progress,
        executor: Executor | None,
    ) -> None:
        self.graph, self.before = graph, run.before
        self._platform, self._run = platform, run
        self._progress, self._executor = progress, executor
        self._steps: list[StepRecord] = []
        self._values = run.before
        self._unwritten: dict[str, Any] = {}
        self._doubts: dict[str, str] = {}
        """For each path that a step failed to give, the failure at the root of it."""
        self._started = time.perf_counter()

    def step(
        self, name: str, protocol: Procedure, targets: Sequence[str], review: Review | None = None
    ) -> Mapping[str, Outcome]:
        """Calibrate the targets. With `review`, which judges each outcome, check them."""
        index = len(self._steps)
        resumed = index < len(self._run._records)
        if not resumed:
            record = self._play(index, name, protocol, targets, review)
        elif (record := self._run._records[index]).name != name:
            raise InputError(f"{self._run.folder} cannot be resumed: its steps are not these.")
        self._steps.append(record)
        self._values = self._values.changed(record.changes)
        if not self._run._header.update:
            self._unwritten |= {
                path: v.value for path, v in self._updates(record, protocol).items()
            }
        if review is None:
            self._spread_doubt(record, protocol)
        self._progress.finished(index, record, resumed)
        return record.outcomes

    def finish(self) -> Run:
        earlier = sum(step.wall_seconds for step in self._run._records)
        seconds = earlier + time.perf_counter() - self._started
        header = replace(self._run._header, steps=len(self._steps), wall_seconds=seconds)
        save_past(self._run.folder, self._platform)
        _folder.finish(self._run.folder, header, self._platform.folder)
        return Run(self._run.folder, header, tuple(self._steps))

    def _play(
        self,
        index: int,
        name: str,
        protocol: Procedure,
        names: Sequence[str],
        review: Review | None,
    ) -> StepRecord:
        started = time.perf_counter()
        header = self._run._header
        values = current_values(self._platform).changed(self._unwritten)
        targets = [self.graph.target(target, values, (header.seed, index)) for target in names]
        outcomes = dict(self._skipped(protocol, targets))
        ready = [target for target in targets if target.name not in outcomes]
        with _folder.new_step(self._run.folder, index, name) as folder:
            player = Player(self._platform, folder, self._unwritten)
            on_round = partial(self._progress.working, index, name)
            outcomes |= settle(protocol, ready, player, self._executor, on_round)
            source = f"{self._run.folder.resolve().name}@{header.started}/{name}"
            for target in targets:
                outcome = outcomes.pop(target.name)
                outcome = review(target, outcome) if review else outcome
                if header.update:
                    outcome = add_gates(protocol, target, outcome, source)
                outcomes[target.name] = outcome
            record = StepRecord(
                name,
                protocol.name,
                "check" if review else "calibration",
                outcomes,
                values.changes_since(self._values),
                player.calls,
                player.qpu_seconds,
                time.perf_counter() - started,
            )
            _folder.write_record(folder / _folder.STEP, record)
            # After the data is safe and before the step counts as done: a crash in between only
            # means that it is measured again.
            if header.update:
                write(self._platform, self._updates(record, protocol), source)
        return record

    def _updates(self, record: StepRecord, protocol: Procedure) -> dict[str, Estimate]:
        updates: dict[str, Estimate] = {}
        for name, outcome in record.outcomes.items():
            updates |= plain_values(protocol, self.graph.target(name, self._values), outcome)
        return updates

    def _skipped(
        self, protocol: Procedure, targets: Iterable[Target]
    ) -> Iterable[tuple[str, Outcome]]:
        for target in targets:
            paths = needed(protocol, target)
            doubted = [path for path in paths if path in self._doubts]
            unset = [path for path in required(protocol, target) if path not in target.values]
            # A step for the whole chip goes ahead on whichever qubits are left.
            if doubted and (target.kind != "chip" or len(doubted) == len(paths)):
                cause = f"it needs {doubted[0]}, and {self._doubts[doubted[0]]}"
                yield target.name, Outcome("skipped", cause)
            elif unset:
                yield target.name, Outcome("skipped", f"it needs {unset[0]}, which has no value")

    def _spread_doubt(self, record: StepRecord, protocol: Procedure) -> None:
        doubts: dict[str, str] = {}
        for name, outcome in record.outcomes.items():
            target = self.graph.target(name, self._values)
            if outcome.status == "ok":
                for path in protocol.gives(target):
                    self._doubts.pop(path, None)
            elif target.kind != "chip":
                # A setting of the whole chip stays usable as it was.
                inherited = (self._doubts.get(path) for path in needed(protocol, target))
                own = f"{record.name} failed on {name}: {outcome.cause}"
                root = next(filter(None, inherited), own) if outcome.status == "skipped" else own
                # So do the qubits of a pair, or one dead qubit would take its neighbours along.
                spared = target.qubits if target.kind == "pair" else ()
                lost = (p for p in protocol.gives(target) if p.partition(".")[0] not in spared)
                doubts |= dict.fromkeys(lost, root)
        self._doubts |= doubts
