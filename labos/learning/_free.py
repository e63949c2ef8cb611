"""The parameters that a fit moves: their bounds, and the scale on which those are −1 and 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from pydantic import ValidationError

from labos.calibration._loops._search_space import _reach
from labos.emulator._device import Device
from labos.errors import InputError
from labos.files._units import format_quantity, parse_quantity, shown
from labos.learning._knobs import Knob, find_knob, knobs_of, turned
from labos.store._quantity import Quantity

FreeLike: TypeAlias = Mapping[str, Any] | Iterable[str] | None
Bounds = Callable[[float], tuple[float, float]]


def _plus(reach: float, least: float = -math.inf, most: float = math.inf) -> Bounds:
    return lambda value: (max(value - reach, least), min(value + reach, most))


def _times(factor: float) -> Bounds:
    return lambda value: (min(value / factor, value * factor), max(value / factor, value * factor))


# Where data cannot tell parameters apart, the first of them is fitted and the others are held.
_USUAL: dict[str, Bounds] = {
    "frequency": _plus(10e6),
    "rabi_frequency": _times(1.4),
    "anharmonicity": _times(1.2),
    "coupling": _times(1.5),
    "t2": _times(6),
    "t1": _times(6),
    "flux.period": _times(1.2),
    "flux.sweet_spot": _plus(0.05),
    "flux.crosstalk": _plus(0.05),
    "gaussian.delay": _plus(5),
    "gaussian.width": _times(3),
    "exponential.amplitude": _plus(0.05, -0.99),
    "exponential.tau": _times(10),
    "flux.asymmetry": _plus(0.4, 0, 1),
    "thermal_population": _plus(0.15, 0, 0.5),
    "resonator.noise": _times(6),
    "resonator.frequency": _plus(10e6),
    "resonator.phase": _plus(math.pi),
    "resonator.coupling": _times(1.6),
    "resonator.linewidth": _times(4),
    "resonator.punchout_amplitude": _times(4),
    "resonator.time_of_flight": _plus(100, 0),
    "gain.factor": _times(3),
}
_GUESSED: dict[str, Bounds] = {
    "frequency": _plus(200e6),
    "rabi_frequency": _times(4),
    "anharmonicity": _times(2),
    "coupling": _times(8),
    "t1": _times(100),
    "t2": _times(100),
    "flux.period": _times(2),
    "flux.sweet_spot": _plus(0.2),
    "resonator.time_of_flight": _plus(500, 0),
}
_LOGARITHMIC = ("t1", "t2", "tau", "noise", "linewidth", "punchout_amplitude")
_NEVER_NEGATIVE = ("thermal_population", "asymmetry", "time_of_flight", "width")
_USUAL_LIFETIME = 5e4
# From this standard error on the scale, the bounds say more about a parameter than the data.
_UNDETERMINED = 0.5
# From this relative error, a rate is so near zero that its lifetime has no upper limit.
_MOST_SHARE = 0.25


@dataclass(frozen=True)
class Free:
    knob: Knob
    low: float
    high: float
    start: float

    @property
    def name(self) -> str:
        return self.knob.name

    @property
    def doubt(self) -> float:
        """A standard error on the scale that, taken twice along a tangent, reaches the bounds."""
        if not self._logarithmic:
            return 0.5
        reach = math.log(self.high / self.low) / 2
        return 0.5 * math.expm1(reach) / reach

    def scaled(self, value: float) -> float:
        low, high, at = map(self._warped, (self.low, self.high, value))
        return 2 * (at - low) / (high - low) - 1

    def value(self, scaled: float) -> float:
        low, high = self._warped(self.low), self._warped(self.high)
        at = low + (scaled + 1) / 2 * (high - low)
        if self.knob.kind == "flux.asymmetry":
            return math.sqrt(max(at, 0))
        return math.exp(min(at, 700)) if self._logarithmic else at

    def uncertainty(self, scaled: float, error: float) -> float:
        """A standard error on the scale, in the parameter's own unit; infinite if it is open."""
        if not error < _UNDETERMINED:
            return math.inf
        if not self._logarithmic:
            return self.value(scaled + error) - self.value(scaled)
        # Data are linear in a rate, so that a lifetime may be far longer. This is that side.
        share = error * math.log(self.high / self.low) / 2
        return self.value(scaled) * share / (1 - share) if share < _MOST_SHARE else math.inf

    @property
    def _logarithmic(self) -> bool:
        return self.knob.keys[-1] in _LOGARITHMIC and self.low > 0

    def _warped(self, value: float) -> float:
        # Only the asymmetry's square shows in data, and at zero it would have no slope.
        if self.knob.kind == "flux.asymmetry":
            return value**2
        return math.log(value) if self._logarithmic else value


def candidates(device: Device, guessed: Collection[str]) -> list[Free]:
    """What is fitted unless the user chooses, as far as the data determine it."""
    order = list(_USUAL)
    knobs = [knob for knob in knobs_of(device).values() if knob.kind in _USUAL]
    found = []
    for knob in sorted(knobs, key=lambda knob: order.index(knob.kind)):
        start = knob.read(device)
        # A gain on any other line is the same as a Rabi frequency or a flux period.
        if start is None or (knob.kind == "gain.factor" and ".probe." not in knob.name):
            continue
        low, high = _usual_bounds(knob, start, guessed, device)
        if low < high:
            found.append(Free(knob, low, high, start))
    return found


def chosen(device: Device, given: Any, guessed: Collection[str]) -> list[Free]:
    """The user's parameters, checked. `given` is a list of names, or maps names to bounds."""
    if isinstance(given, str) or not isinstance(given, Iterable) or not (names := list(given)):
        raise InputError(
            'free must list parameters, or map them to bounds, as in {"q0.frequency": "±5 MHz"}.'
        )
    knobs = knobs_of(device)
    found = [find_knob(knobs, name) for name in names]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is free twice.")
    bounds = given if isinstance(given, Mapping) else {}
    return [_free(device, knob, bounds.get(knob.name), guessed) for knob in found]


def check_possible(device: Device, knob: Knob, value: float, what: str) -> None:
    """Refuse a value that `device.yml` could not hold."""
    changed = turned(device, {knob: value})
    parts = changed.lines[knob.line] if knob.line else changed.transmons.values()
    try:
        for part in parts:
            type(part).model_validate(part.model_dump())
        problem = next((text for _, text in changed.problems()), None)
    except ValidationError as error:
        problem = error.errors()[0]["msg"] + "."
    if problem:
        raise InputError(f"{what} is {format_quantity(value, knob.unit)}: {problem}")


def _usual_bounds(
    knob: Knob, start: float, guessed: Collection[str], device: Device
) -> tuple[float, float]:
    if knob.kind == "gaussian.delay":
        width = replace(knob, keys=(*knob.keys[:-1], "width")).read(device)
        return _plus(max(width or 0, 5))(start)
    table = _USUAL | _GUESSED if knob.name in guessed else _USUAL
    return table[knob.kind](start) if knob.kind in table else (start, start)


def _free(device: Device, knob: Knob, bounds: Any, guessed: Collection[str]) -> Free:
    name, present = knob.name, knob.read(device)
    start = _USUAL_LIFETIME if present is None else present
    if bounds is None:
        low, high = _usual_bounds(knob, start, [name] if present is None else guessed, device)
        if not low < high:
            raise InputError(f"{name} has no usual bounds around {start:g}. Give (low, high).")
    elif isinstance(bounds, str):
        reach = _reach(name, bounds, start, Quantity(knob.unit))
        low, high = start - reach, start + reach
        low = max(low, 0) if knob.keys[-1] in _NEVER_NEGATIVE else low
    elif isinstance(bounds, list | tuple) and len(bounds) == 2:
        low, high = (parse_quantity(end, knob.unit, f"A bound of {name}") for end in bounds)
    else:
        raise InputError(
            f"The bounds of {name} are {shown(bounds)}, but must be (low, high), or a distance "
            'from the start such as "±10%" or "±5 MHz".'
        )
    span = " to ".join(format_quantity(end, knob.unit) for end in (low, high))
    if not low < high:
        raise InputError(f"The bounds of {name} are {span}, but the first must be the lower.")
    for end in (low, high):
        check_possible(device, knob, end, f"A bound of {name}")
    return Free(knob, low, high, start if low <= start <= high else (low + high) / 2)
