"""Looking up late-bound numbers: in the sweeps, then the overrides, then the platform's paths."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError, suggestion
from labos.execution._job import Grid
from labos.execution._request import Request
from labos.execution._setup import Setup
from labos.pulses._fields import numbers
from labos.pulses._parameter import Expression, Number, Parameter, finite

Scalar: TypeAlias = float | Grid
"""A float unless it is swept: plain floats keep long sequences quick."""


class Values:
    """The values of one request. It remembers which names were needed."""

    def __init__(self, setup: Setup, request: Request) -> None:
        self._setup = setup
        self.is_path = setup.catalogue.knows
        self._ndim = len(request.axes)
        self._overrides = {name: self._override(name, v) for name, v in request.overrides.items()}
        self._assumed = request.assumed
        self._used: set[str] = set()
        self.swept: dict[str, Grid] = {}
        for position, axis in enumerate(request.axes):
            shape = [-1 if other == position else 1 for other in range(self._ndim)]
            for sweeper in axis:
                if self.is_path(sweeper.name):
                    setup.catalogue.check_sweep(sweeper.name, sweeper.values)
                self.swept[sweeper.name] = sweeper.values.reshape(shape)

    @property
    def given(self) -> list[str]:
        """The names that the request sweeps or overrides."""
        return [*self.swept, *self._overrides]

    def number(self, value: Number) -> Scalar:
        """The value of a number or an expression, each of whose parameters must have one."""
        return value.evaluate(self.require) if isinstance(value, Expression) else value

    def require(self, name: str) -> Scalar:
        found = self.optional(name)
        if found is None:
            raise self.missing(name)
        return found

    def optional(self, name: str) -> Scalar | None:
        """A name's number, or None if it is unset."""
        found = self._definition(name)
        if isinstance(found, Expression):
            parts = {part: self.optional(part) for part in found.names}
            unset = any(part is None for part in parts.values())
            return None if unset else found.evaluate(parts.__getitem__)
        if isinstance(found, np.ndarray):
            if name not in self.swept:
                raise InputError(f"{name} is an array, but one number is needed here.")
            return found
        return None if found is None else float(found)

    def array(self, name: str) -> NDArray[Any] | None:
        """A name's array, or None if it is unset."""
        if name in self.swept:
            raise InputError(f"{name} is an array, so it cannot be swept. Use a batch instead.")
        found = self._definition(name)
        if isinstance(found, Parameter):
            return self.array(found.name)
        if isinstance(found, Expression):
            raise InputError(f"{name} is derived as one number, but an array is needed here.")
        return None if found is None else np.atleast_1d(found)

    def is_array(self, name: str) -> bool:
        found = self._definition(name)
        if isinstance(found, Parameter):
            return self.is_array(found.name)
        return isinstance(found, np.ndarray) and name not in self.swept

    def grid(self, value: Scalar) -> Grid:
        """`value` with one axis per axis of the sweep."""
        return value if isinstance(value, np.ndarray) else np.full((1,) * self._ndim, float(value))

    def slopes(self, value: Number) -> dict[str, float]:
        """How `value` changes with each swept name, through derived paths too."""
        slopes: dict[str, float] = {}
        for name, factor in value.terms if isinstance(value, Expression) else ():
            found = self._definition(name)
            inner = self.slopes(found) if isinstance(found, Expression) else {}
            for swept, slope in ({name: 1.0} if name in self.swept else inner).items():
                slopes[swept] = slopes.get(swept, 0.0) + factor * slope
        return {name: slope for name, slope in slopes.items() if slope}

    def missing(self, name: str) -> InputError:
        """The error for a name that is needed and has no value."""
        if not self.is_path(name):
            known = [*self.given, *(self._setup.parameters if "." in name else ())]
            return InputError(
                f'The parameter "{name}" has no value: it is not a path of the platform, '
                f"and is neither swept nor overridden.{suggestion(name, known)}"
            )
        found = self._definition(name)
        derived = found.names if isinstance(found, Expression) else ()
        if unset := [part for part in derived if self.optional(part) is None]:
            return InputError(f"{name} is not set, nor is {unset[0]}, from which it is derived.")
        return InputError(
            f"{name} is needed but not set. Calibrate it, or run: labos params set {name}=VALUE"
        )

    def refuse_unused(self, unless: Container[str] = ()) -> None:
        """Refuse a sweep or an override that could not change the results."""
        for name in self.given:
            if name in self._used or name in unless:
                continue
            verb = "swept" if name in self.swept else "overridden"
            if self.is_path(name):
                raise InputError(f"{name} is {verb}, but nothing in this run uses it.")
            raise InputError(
                f'"{name}" is {verb}, but it is neither a path of the platform nor a parameter of '
                f"the sequence.{suggestion(name, self._candidates())}"
            )

    def _candidates(self) -> list[str]:
        used = sorted(name for name in self._used if not self.is_path(name))
        return [*used, *self._setup.parameters]

    def _definition(self, name: str) -> Any:
        self._used.add(name)
        if name in self.swept:
            return self.swept[name]
        if name in self._overrides:
            return self._overrides[name]
        if name in self._assumed:
            return self._override(name, self._assumed[name])
        return self._setup.parameters._definition(name) if self.is_path(name) else None

    def _override(self, name: str, value: Any) -> Any:
        if self.is_path(name):
            return self._setup.catalogue.check(name, value)
        if isinstance(value, list | tuple) or np.ndim(value):
            return np.array(numbers(value, f"The override of {name}"))
        if isinstance(value, str) and "." in name:
            # A misspelt path, whose value may carry a unit: name the path, not the value.
            raise InputError(
                f'There is no path "{name}".{suggestion(name, self._setup.parameters)}'
            )
        return finite(value, f"The override of {name}")
