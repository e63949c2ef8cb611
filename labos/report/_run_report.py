"""What a run's report says, and in what order."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

from labos.calibration import Estimate, Run
from labos.calibration._running._past import read_past
from labos.calibration._running._records import Attempt, Outcome, StepRecord
from labos.report._chip_map import chip_map
from labos.report._drift import drift_plots
from labos.report._numbers import difference, quantity
from labos.report._page import write_page
from labos.report._plots import plot

# With more targets than this, only what went wrong starts unfolded.
_MOST_UNFOLDED = 6
_WORST_FIRST = ("failed", "suspect", "drifted", "skipped", "ok", "passed")


def write_report(run: Run | str | PathLike[str]) -> Path:
    """Write `report.html` into a run's folder, from that folder alone, and return its path."""
    run = run if isinstance(run, Run) else Run.load(run)
    failures = run.failures
    numbers = {step.name: number for number, step in enumerate(run._records, start=1)}
    changes = defaultdict(list)
    for path, change in sorted(run.changes.items()):
        changes[path.partition(".")[0]].append(
            {
                "path": path,
                "old": quantity(change.old, change.unit),
                "new": quantity(change.new, change.unit, change.uncertainty),
                "difference": difference(change.old, change.new, change.unit),
                "step": change.step,
            }
        )
    order = {name: at for at, name in enumerate(run._header.chip.kinds)}
    return write_page(
        run.folder / "report.html",
        "run.html",
        run=run,
        # This class splits at both kinds of slash, wherever the run was made.
        platform=PureWindowsPath(run._header.platform).name,
        failures=failures,
        numbers=numbers,
        map=chip_map(run._header.chip, run.after, failures),
        changes=dict(sorted(changes.items(), key=lambda group: order.get(group[0], len(order)))),
        unfolded=len(run._header.chip.qubits) <= _MOST_UNFOLDED,
        steps=[_step(step) for step in run._records],
        drift=drift_plots(read_past(run.folder), run.updates),
    )


def _step(step: StepRecord) -> dict[str, Any]:
    outcomes = sorted(step.outcomes.items(), key=lambda item: _WORST_FIRST.index(item[1].status))
    return {
        "record": step,
        "tally": Counter(outcome.status for _, outcome in outcomes),
        "targets": {name: _target(outcome) for name, outcome in outcomes},
    }


def _target(outcome: Outcome) -> dict[str, Any]:
    attempts = [_attempt(attempt) for attempt in outcome.attempts]
    values = _rows(outcome.values)
    last = attempts[-1] if attempts else None
    return {
        "status": outcome.status,
        "cause": outcome.cause,
        "values": values,
        "last": last,
        "earlier": attempts[:-1],
        # After a refit, the fit may no longer be the one that the run's values came from.
        "refitted": last is not None
        and bool(values)
        and (last["problem"] or any(values.get(p, v) != v for p, v in last["values"].items())),
    }


def _attempt(attempt: Attempt) -> dict[str, Any]:
    fit = attempt.fit
    return {
        "problem": fit.problem,
        "values": _rows(fit.values),
        "results": _rows(fit.results),
        "plots": [plot(figure) for figure in fit.figures],
    }


def _rows(estimates: Mapping[str, Estimate]) -> dict[str, str]:
    return {name: quantity(e.value, e.unit, e.uncertainty) for name, e in estimates.items()}
