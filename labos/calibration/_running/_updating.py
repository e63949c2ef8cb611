"""Checking a step's results against the platform, and writing them to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from labos.calibration._fit import Estimate, Fit
from labos.calibration._protocol import Procedure
from labos.calibration._running._records import Outcome
from labos.calibration._running._verdict import explain
from labos.calibration._target import Target
from labos.errors import InputError
from labos.store._definition import plain_definition

if TYPE_CHECKING:
    from labos.platform import Platform


def checked(fit: Fit, protocol: Procedure, target: Target) -> Fit:
    """The fit with its paths' units, or rejected if the platform would refuse a value."""
    catalogue, values = target.platform._setup.catalogue, {}
    try:
        new = {key: plain_definition(key, t) for key, t in protocol.templates(target).items()}
        paths = catalogue.trial(None, new).paths if new else catalogue.paths
        for path, found in fit.values.items():
            kind = paths.quantity(path)
            values[path] = Estimate(kind.check(found.value, path), found.uncertainty, kind.unit)
    except InputError as error:
        return fit.reject(f"the result is not possible: {explain(error)}")
    return replace(fit, values=values)


def plain_values(protocol: Procedure, target: Target, outcome: Outcome) -> dict[str, Estimate]:
    """An outcome's values, without those that mean something only with a new gate."""
    gates = tuple(f"{key}." for key in protocol.templates(target))
    return {path: found for path, found in outcome.values.items() if not path.startswith(gates)}


def add_gates(protocol: Procedure, target: Target, outcome: Outcome, source: str) -> Outcome:
    """Save the gates that a step has made, with their values. A refusal fails the target."""
    for key, template in protocol.templates(target).items() if outcome.values else ():
        own = {path: v.value for path, v in outcome.values.items() if path.startswith(f"{key}.")}
        try:
            target.platform.gates.add(
                key, template, values=own, source=source, save=True, replace=True
            )
        except InputError as error:
            return replace(outcome, status="failed", cause=explain(error), values={})
    return outcome


def write(platform: Platform, updates: Mapping[str, Estimate], source: str) -> None:
    """Store a step's values, all or none."""
    errors: dict[str, Any] = {p: v.uncertainty for p, v in updates.items() if v.uncertainty}
    if updates:
        values = {path: found.value for path, found in updates.items()}
        platform.parameters.update(values, source=source, uncertainties=errors)
