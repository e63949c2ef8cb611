"""A check's limits, and whether a measurement lies beyond them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from labos.calibration._fit import Estimate
from labos.calibration._running._records import Outcome
from labos.calibration._running._runcard import Step
from labos.calibration._target import Target
from labos.calibration._values import Values
from labos.errors import InputError, suggestion
from labos.files._units import Unit, format_quantity, parse_quantity

# A difference counts only if it passes its limit by this many standard errors.
_SIGMAS = 3


@dataclass(frozen=True)
class Limit:
    """How far a path may be from its stored value, or a result from zero."""

    name: str
    is_path: bool
    amount: float
    relative: bool


def read_limits(step: Step, target: Target, given: Mapping[str, float | str]) -> Iterator[Limit]:
    protocol = step.protocol
    gives = list(protocol.gives(target))
    for key, written in given.items():
        paths = [path for path in gives if f".{path}".endswith(f".{key}")]
        if not paths and key not in protocol.reports:
            known = [*(path.partition(".")[2] for path in gives), *protocol.reports]
            raise InputError(
                f'{step.where}: {protocol.name} gives no "{key}" to check.{suggestion(key, known)}'
            )
        relative = bool(paths) and str(written).strip().endswith("%")
        unit: Any = target.platform.parameters.unit(paths[0]) if paths else protocol.reports[key]
        amount = parse_quantity(written, "" if relative else unit, f"{step.where}: {key}")
        if amount < 0:
            raise InputError(f"{step.where}: the limit on {key} cannot be negative.")
        yield from (Limit(name, bool(paths), amount, relative) for name in paths or [key])


def review(step: Step, before: Values, target: Target, outcome: Outcome) -> Outcome:
    """A calibration's outcome as that of a check. Only one that has drifted keeps its values."""
    if outcome.status != "ok" or step.check is None:
        return replace(outcome, status="suspect", values={})
    # An earlier repair may have stored the symptom itself, so these look back to the start.
    if cause := _beyond(read_limits(step, target, step.check.symptoms), outcome, before):
        return replace(outcome, status="suspect", cause=cause, values={})
    if cause := _beyond(read_limits(step, target, step.check.tolerance), outcome, target.values):
        return replace(outcome, status="drifted", cause=cause)
    return replace(outcome, status="passed", values={})


def _beyond(limits: Iterator[Limit], outcome: Outcome, stored: Values) -> str | None:
    # An attempt that assumes refined values shows how good those are, and not the stored ones.
    fits = [a.fit for a in outcome.attempts if not a.assumed and a.fit.problem is None]
    results = {name: found for fit in fits for name, found in fit.results.items()}
    for limit in limits:
        found = (outcome.values if limit.is_path else results).get(limit.name)
        if found is None:
            continue
        if limit.is_path and limit.name not in stored:
            return f"{limit.name} has no value"
        old = stored[limit.name] if limit.is_path else 0.0
        if np.shape(old) not in ((), np.shape(found.value)):
            return f"{limit.name} has changed its length"
        difference = float(np.max(np.abs(found.value - old), initial=0))
        allowed = limit.amount * (float(np.max(np.abs(old), initial=0)) if limit.relative else 1)
        if difference > allowed + _SIGMAS * (found.uncertainty or 0):
            verb = "has moved by" if limit.is_path else "is"
            return (
                f"{limit.name} {verb} {_shown(difference, found)}, "
                f"and {_shown(allowed, found)} is allowed"
            )
    return None


def _shown(value: float, like: Estimate) -> str:
    return format_quantity(value, cast(Unit, like.unit), 3)
