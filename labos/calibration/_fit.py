"""What a fit found, and whether it can be trusted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from labos.calibration._figure import Figure
from labos.calibration._running._stored import Value


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number or an array, with its standard error if it has one."""

    value: Value
    uncertainty: float | None = None
    unit: str = ""
    """Needed only for a result that is not a path, since paths have their own."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Build one with its figures and results, then return `accept`, `refine` or `reject` of it."""

    figures: Sequence[Figure] = ()
    results: Mapping[str, Estimate] = field(default_factory=dict)
    """Findings for the report that are not stored on the platform."""
    values: Mapping[str, Estimate] = field(default_factory=dict)
    """New values, by full path."""
    problem: str | None = None
    """Why the data cannot be trusted, as a clause: "no line stands out of the noise"."""
    retry: Mapping[str, Any] | None = None
    """The options to change for another attempt, if there is to be one."""

    def accept(self, values: Mapping[str, Any] | None = None) -> Fit:
        """Done: write these values, each an `Estimate`, a number or an array."""
        return replace(self, values=_estimates(values), problem=None, retry=None)

    def refine(self, values: Mapping[str, Any] | None = None, /, **options: Any) -> Fit:
        """Good so far: measure again with these values and options.

        The values are written only if a later attempt is accepted.
        """
        return replace(self, values=_estimates(values), problem=None, retry=options)

    def reject(self, problem: str, /, **options: Any) -> Fit:
        """Not to be trusted: try again with these options, or fail if there are none."""
        return replace(self, values={}, problem=problem, retry=options or None)


def _estimates(values: Mapping[str, Any] | None) -> dict[str, Estimate]:
    given = (values or {}).items()
    return {path: v if isinstance(v, Estimate) else Estimate(v) for path, v in given}
