"""Reading which paths the user wants optimised, and within which bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from labos.control import _checks
from labos.control._gate_model import Conditions, Goal
from labos.control._unknowns import Unknown
from labos.emulator._signals import time_step
from labos.errors import InputError, suggestion
from labos.execution._request import Request
from labos.execution._values import Values
from labos.files._units import format_quantity
from labos.pulses import Parameter, VirtualZ
from labos.pulses._fields import expressions
from labos.pulses._parameter import Expression


def read_paths(conditions: Conditions, goals: Sequence[Goal], paths: Any) -> list[Unknown]:
    """One unknown for each path, or for each tuple of tied paths."""
    if not isinstance(paths, Mapping) or not paths:
        raise InputError('paths must map paths to bounds, such as {"q0.x.amplitude": (0.1, 0.4)}.')
    groups = [key if isinstance(key, tuple) and key else (key,) for key in paths]
    names = [name for group in groups for name in group]
    for name in names:
        conditions.platform.parameters.unit(name)
        if names.count(name) > 1:
            raise InputError(f"{name} is among the paths twice.")

    def expanded(name: str) -> Any:
        """A path in terms of the optimised ones, whether it is one of them or derives from them."""
        setup = conditions.platform._setup
        if name in names or name in conditions.overrides or not setup.catalogue.knows(name):
            return Parameter(name)
        found = setup.parameters._definition(name)
        return found.evaluate(expanded) if isinstance(found, Expression) else Parameter(name)

    needed = {name for goal in goals for name in goal.sequence.parameters}
    needed |= {f"{qubit}.drive.frequency" for goal in goals for qubit in goal.qubits}
    needed |= {
        f"{channel}.frequency"
        for goal in goals
        for channel, instruction in goal.sequence
        if not isinstance(instruction, VirtualZ) and not channel.endswith(".flux")
    }
    used = sorted({name for path in needed for name in expanded(path).names})
    for name in names:
        if name not in used:
            raise InputError(f"None of these gates uses {name}.{suggestion(name, used)}")
    times = [
        dict(instruction.duration.evaluate(expanded).terms)
        for goal in goals
        for _, instruction in goal.sequence
        if not isinstance(instruction, VirtualZ) and isinstance(instruction.duration, Expression)
    ]
    on_flux = {
        name
        for goal in goals
        for channel, instruction in goal.sequence
        if channel.endswith(".flux")
        for expression in expressions(instruction)
        for name in expression.evaluate(expanded).names
    }
    unknowns = []
    for group, bounds in zip(groups, paths.values(), strict=True):
        slopes = [abs(sum(time.get(name, 0.0) for name in group)) for time in times]
        step = time_step(conditions.device) / min(filter(None, slopes)) if any(slopes) else None
        unknowns.append(_unknown(conditions, group, bounds, step, on_flux))
    return unknowns


def _unknown(
    conditions: Conditions,
    names: tuple[str, ...],
    bounds: Any,
    step: float | None,
    on_flux: set[str],
) -> Unknown:
    setup, first = conditions.platform._setup, names[0]
    kinds = [setup.catalogue.paths.quantity(name) for name in names]
    if len({(kind.unit, kind.is_array) for kind in kinds}) > 1:
        raise InputError(f"{' and '.join(names)} cannot be tied: they are of different kinds.")
    present = Values(setup, Request((), assumed=conditions.overrides))
    if kinds[0].is_array:
        if (samples := present.array(first)) is None:
            raise present.missing(first)
        limit = _checks.positive(bounds, f"The bound of the array {first}, its largest modulus,")
        # A flux line takes real samples only.
        return Unknown(names, -limit, limit, samples.real if on_flux & {*names} else samples + 0j)
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise InputError(f"The bounds of {first} must be (low, high), not {bounds!r:.60}.")
    for name, kind in zip(names, kinds, strict=True):
        low, high = (float(kind.check(bound, f"A bound of {name}")) for bound in bounds)
    shown = " to ".join(format_quantity(bound, kinds[0].unit) for bound in (low, high))
    if low >= high:
        raise InputError(f"The bounds of {first} are {shown}, but the first must be the lower.")
    if step and math.ceil(low / step - 1e-9) > math.floor(high / step + 1e-9):
        raise InputError(f"{first} moves in steps of {step:g} ns, and none lies from {shown}.")
    start = present.optional(first)
    start = (low + high) / 2 if start is None else min(max(float(start), low), high)
    return Unknown(names, low, high, start, step)
