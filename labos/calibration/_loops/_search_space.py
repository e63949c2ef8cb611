"""The paths that a closed loop moves: their ties, their bounds, and the scale from −1 to 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labos.calibration._signal import Floats
from labos.errors import InputError
from labos.files._units import format_quantity, parse_quantity, shown
from labos.store._quantity import NUMBER, Quantity

_EXAMPLE = '{"q0.x.amplitude": [0.1, 0.4], "q0.x.beta, q0.sx.beta": "±1 ns"}'


def tied_paths(paths: object) -> dict[tuple[str, ...], Any]:
    """The bounds of each group. Paths are tied by a tuple, or by commas between them."""
    if not isinstance(paths, Mapping) or not paths:
        raise InputError(f"paths must map each path to its bounds, as in {_EXAMPLE}.")
    groups: dict[tuple[str, ...], Any] = {}
    seen = set[str]()
    for key, bounds in paths.items():
        parts = key.split(",") if isinstance(key, str) else key
        if not (isinstance(parts, list | tuple) and parts and all(map(_is_name, parts))):
            raise InputError(f"paths has {shown(key)}, where a path or several tied ones belong.")
        names = tuple(part.strip() for part in parts)
        for name in names:
            if name in seen:
                raise InputError(f"paths has {name} twice.")
            seen.add(name)
        ends = list(bounds) if isinstance(bounds, list | tuple | np.ndarray) else None
        if not (isinstance(bounds, str) or (ends is not None and len(ends) == 2)):
            raise InputError(
                f"paths has {shown(bounds)} for {names[0]}, but bounds are [low, high], or a "
                'distance from the present value such as "±10%" or "±0.5 ns".'
            )
        groups[names] = ends or bounds
    return groups


def _is_name(part: object) -> bool:
    return isinstance(part, str) and bool(part.strip())


@dataclass(frozen=True)
class Variable:
    """One number of the search, which all its paths take."""

    paths: tuple[str, ...]
    low: float
    high: float
    start: float
    kind: Quantity = NUMBER

    def scaled(self, value: Any) -> Any:
        return 2 * (value - self.low) / (self.high - self.low) - 1

    def value(self, scaled: float) -> float:
        if scaled == self.scaled(self.start):
            return self.start
        value = min(max(self.low + (scaled + 1) / 2 * (self.high - self.low), self.low), self.high)
        # The platform takes what is tiny, but not zero, for a slip of the unit.
        value = 0.0 if abs(value) < self.kind.least else value
        return float(round(value) if self.kind.form == "integer" else value)


def variable(
    paths: tuple[str, ...], bounds: Any, start: float | None, kinds: list[Quantity]
) -> Variable:
    """A checked variable. With no `start`, it starts in the middle of its bounds."""
    name, kind = paths[0], kinds[0]
    for path, own in zip(paths, kinds, strict=True):
        if own.is_array:
            raise InputError(f"{path} is an array, but a closed loop moves single numbers only.")
        if own.unit != kind.unit:
            raise InputError(f"{name} and {path} cannot be tied, since their units differ.")
    if not isinstance(bounds, str):
        for path, own in zip(paths, kinds, strict=True):
            low, high = (float(own.check(end, f"A bound of {path}")) for end in bounds)
    elif start is None:
        raise InputError(f"The bounds of {name} lie around its present value, but it has none.")
    else:
        reach = _reach(name, bounds, start, kind)
        low = max(start - reach, *(own.low for own in kinds))
        high = min(start + reach, *(own.high for own in kinds))
    span = " to ".join(format_quantity(end, kind.unit) for end in (low, high))
    if not low < high:
        raise InputError(f"The bounds of {name} are {span}, but the first must be the lower.")
    if start is not None and not low <= start <= high:
        present = format_quantity(start, kind.unit)
        raise InputError(f"{name} is {present} at present, outside its bounds of {span}.")
    return Variable(paths, low, high, (low + high) / 2 if start is None else start, kind)


def _reach(name: str, written: str, start: float, kind: Quantity) -> float:
    text = written.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-").strip()
    relative = text.endswith("%")
    reach = parse_quantity(text, "" if relative else kind.unit, f"The range of {name}")
    if not reach > 0:
        raise InputError(f"The range of {name} is {shown(written)}, but must be above zero.")
    if relative and start == 0:
        raise InputError(f"{name} is 0, so {shown(written)} is no range. Give [low, high].")
    return reach * abs(start) if relative else reach


def values_at(variables: list[Variable], point: Floats) -> dict[str, float]:
    """Every path's value at a scaled point."""
    pairs = zip(variables, point.tolist(), strict=True)
    return {path: found.value(scaled) for found, scaled in pairs for path in found.paths}
