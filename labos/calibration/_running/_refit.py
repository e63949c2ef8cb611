"""Fitting a saved run again, from its folder alone."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike

from pydantic import ValidationError

from labos.calibration._chip import WHOLE_CHIP
from labos.calibration._fit import Fit
from labos.calibration._protocol import Procedure
from labos.calibration._registry import find_protocol
from labos.calibration._running import _folder
from labos.calibration._running._records import Attempt, Outcome
from labos.calibration._running._run import Run, StepData
from labos.calibration._running._verdict import conclude
from labos.calibration._target import Target, qubits_of
from labos.errors import InputError


def refit(folder: str | PathLike[str]) -> Run:
    """Replace a run's fits with new ones of the same data, with the values that held at the time.

    No platform is touched, and the record of what the run updated stays as it was. Nothing is
    written unless every step can be read.
    """
    run = Run.load(folder)
    qubits = tuple(
        name for name in run._header.targets if run._header.chip.kinds.get(name) == "qubit"
    )
    steps = {}
    for place, step, values in run._history():
        try:
            kind = find_protocol(step.protocol)
        except InputError as error:
            raise InputError(f"{place} cannot be fitted again. {error}") from None
        data = StepData(place)
        outcomes: dict[str, Outcome] = {}
        for name, outcome in step.outcomes.items():
            own = qubits if name == WHOLE_CHIP else qubits_of(run._header.chip, name)
            target = Target(name, own, run._header.chip, values)
            attempts = tuple(_again(kind, target, attempt, data) for attempt in outcome.attempts)
            outcomes[name] = replace(outcome, attempts=attempts)
        steps[place] = replace(step, outcomes=outcomes)
    for place, step in steps.items():
        _folder.write_record(place / _folder.STEP, step)
    return replace(run, _records=tuple(steps.values()))


def _again(kind: type[Procedure], target: Target, attempt: Attempt, data: StepData) -> Attempt:
    if not attempt.complete:
        return attempt
    try:
        protocol = kind.model_validate(attempt.options)
    except ValidationError:
        # An option that JSON could only name, such as a user's function.
        return attempt
    target = replace(target, values=target.values.assuming(attempt.assumed))
    fit = conclude(protocol, target, data.datasets(attempt.data))
    return replace(attempt, fit=_like(fit, attempt.fit))


def _like(new: Fit, old: Fit) -> Fit:
    """The new fit with what only the live run knew: the paths' units, and the retry it made."""
    values = {
        path: replace(found, unit=old.values[path].unit) if path in old.values else found
        for path, found in new.values.items()
    }
    return replace(new, values=values, retry=old.retry)
