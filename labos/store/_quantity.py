"""The kinds of value that a path can hold, and how a given value is checked against its kind."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.files._units import Unit, format_quantity, parse_quantity, shown

Value: TypeAlias = float | NDArray[Any]

_LARGER_UNITS = {
    "Hz": (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)),
    "ns": (("s", 1e9), ("ms", 1e6), ("us", 1e3)),
}


@dataclass(frozen=True)
class Quantity:
    unit: Unit = ""
    low: float = -math.inf
    high: float = math.inf
    least: float = 0.0
    """Anything smaller in size, other than zero, was written in the wrong unit."""
    typical: float = 0.0
    """A usual size, from which the unit that was meant is guessed."""
    form: Literal["number", "integer", "array", "complex array"] = "number"

    @property
    def is_array(self) -> bool:
        return self.form.endswith("array")

    def check(self, value: object, what: str) -> Value:
        """`value` as a float or a read-only array. Errors start with `what`."""
        if self.is_array:
            array = parse_array(value, self.unit, what, real=self.form == "array")
            self.check_all(array, f"An entry of {what}")
            return array
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        number = parse_quantity(value, self.unit, what)
        self._check_number(number, what)
        return number

    def check_all(self, values: NDArray[Any], what: str) -> None:
        """Refuse unless each of `values` is allowed."""
        if not values.size:
            return
        sizes = np.abs(values)
        ordered = sizes if np.iscomplexobj(values) else values
        suspects = [ordered.min(), ordered.max()]
        suspects += list(ordered[(sizes > 0) & (sizes < self.least)][:1])
        if self.form == "integer":
            suspects += list(ordered[ordered % 1 != 0][:1])
        for suspect in suspects:
            self._check_number(float(suspect), what)

    def _check_number(self, number: float, what: str) -> None:
        if not self._allows(number):
            raise InputError(f"{what} is {self._complaint(number)}")
        if self.form == "integer" and number % 1:
            raise InputError(f"{what} is {number:g}, but must be a whole number.")

    def _allows(self, number: float) -> bool:
        return self.low <= number <= self.high and not 0 < abs(number) < self.least

    def _complaint(self, number: float) -> str:
        written = format_quantity(number, self.unit, 10)
        if meant := self._likely_meaning(number):
            return f'{written}. Did you mean "{meant}"?'
        if self.low <= number <= self.high:
            return (
                f"{written}, but must be at least {format_quantity(self.least, self.unit)} in size."
            )
        low, high = (format_quantity(bound, self.unit) for bound in (self.low, self.high))
        if math.isinf(self.high):
            return f"{written}, but must be at least {low}."
        if math.isinf(self.low):
            return f"{written}, but must be at most {high}."
        return f"{written}, but must be from {low} to {high}."

    def _likely_meaning(self, number: float) -> str | None:
        if not self.typical or not number:
            return None
        # Too small: a larger unit was meant. Too large: a number in the base unit was given one.
        candidates = [
            meant
            for _, scale in _LARGER_UNITS.get(self.unit, ())
            for meant in (number * scale, number / scale)
            if self._allows(meant) and 1e-3 < abs(meant) / self.typical < 1e3
        ]
        if not candidates:
            return None
        best = min(candidates, key=lambda meant: abs(math.log(abs(meant) / self.typical)))
        return format_quantity(best, self.unit, 10)


def parse_array(value: object, unit: Unit, what: str, *, real: bool) -> NDArray[Any]:
    """A read-only array from a list, or from text such as `[80 ns, 2 us]` or `[0.1+0.2j, 0]`."""
    if isinstance(value, str) and (text := value.strip())[:1] + text[-1:] == "[]":
        value = text[1:-1].split(",") if text[1:-1].strip() else []
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        array = np.array(value, dtype=complex if value.dtype.kind == "c" else float)
    elif isinstance(value, list | tuple):
        array = np.array(
            [_entry(item, unit, f"Entry {at} of {what}") for at, item in enumerate(value)]
        )
    else:
        raise InputError(f"{what} is {shown(value)}, but must be a list, such as [0.1, 0.2].")
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat list, but its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"Entry {np.argmin(np.isfinite(array))} of {what} is not a finite number.")
    if not real and not array.size:
        raise InputError(f"{what} is an empty list, but needs at least one entry.")
    if real and np.iscomplexobj(array):
        if array.imag.any():
            raise InputError(f"{what} has complex entries, but must be real.")
        array = array.real.copy()
    array.flags.writeable = False
    return array


def _entry(item: object, unit: Unit, what: str) -> complex:
    if isinstance(item, str) and item.rstrip(") ").endswith("j"):
        try:
            return complex(item.replace(" ", ""))
        except ValueError:
            pass
    if isinstance(item, complex | np.complexfloating):
        return complex(item)
    return parse_quantity(item, unit, what)


def same(a: Value | None, b: Value | None) -> bool:
    """Whether two values, either of which may be unset or an array, are equal."""
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    return not (isinstance(a, np.ndarray) or isinstance(b, np.ndarray)) and a == b


NUMBER = Quantity()
AMPLITUDE = Quantity("", -1, 1)
PROBABILITY = Quantity("", 0, 1)
ANGLE = Quantity("rad")
DECIBELS = Quantity("dB", -200, 200)
POWER = Quantity("dBm", -200, 60)
# No electronics resolve 1 ps, so a shorter time was written in seconds.
DURATION = Quantity("ns", 0, 1e10, least=1e-3, typical=100)
WIDTH = Quantity("ns", 1e-3, 1e10, typical=100)
TIME_SHIFT = Quantity("ns", -1e9, 1e9, least=1e-5, typical=10)
# No pulse and readout measure a shorter lifetime, so such a number was meant in microseconds.
LIFETIME = Quantity("ns", 100, 1e12, typical=5e4)
CARRIER = Quantity("Hz", 1e6, 1e12, typical=5e9)
SPLITTING = Quantity("Hz", -1e11, 1e11, least=1e3, typical=3e7)
DETUNING = Quantity("Hz", -1e11, 1e11)
SAMPLES = Quantity(form="complex array")
