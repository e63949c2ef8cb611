"""Numbers as the tProc holds them, and the words that it sends to generators and readouts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from labos.execution import Swept, Unroll, Value

# The bits of a word's configuration.
ENVELOPE, FLAT, ZERO_AFTER, RESET = 0b0, 0b1, 0b1000, 0b10000
_PER_RADIAN = 2**24 / (2 * math.pi)


class Table(NamedTuple):
    """A swept integer: its first value, and by loop the change from that at each count.

    The SDK's own sweeps add a truncated step, and so fall short of their last value. These are
    looked up in data memory, each rounded on its own.
    """

    start: int
    moves: tuple[tuple[int, tuple[int, ...]], ...]


Integer: TypeAlias = int | Table


class Word(NamedTuple):
    """One entry of wave memory."""

    frequency: Integer
    phase: Integer
    address: int
    gain: Integer
    length: Integer
    configuration: int


Event: TypeAlias = tuple[Integer, int, Word | bool]
"""The ticks from a shot's time zero, a port of the tProc, and a word or a trigger's level."""


def constant(value: Value, reason: str) -> float:
    if isinstance(value, Swept):
        raise Unroll(reason, value)
    return value


def integer(value: Value, scale: float) -> Integer:
    """The nearest to value × scale."""
    return table(value * scale, np.rint) if isinstance(value, Swept) else round(value * scale)


def integers(values: Sequence[Value], scale: float) -> Iterable[Integer]:
    """As `integer`, for many at once."""
    if Swept in map(type, values):
        return [integer(value, scale) for value in values]
    return cast(list[int], np.rint(np.array(values) * scale).astype(np.int64).tolist())


def table(value: Value, rounding: Callable[[Any], Any]) -> Integer:
    """With one loop, each entry is rounded on its own."""
    if not isinstance(value, Swept):
        return int(rounding(value))
    start = int(rounding(value.start))
    moves = (
        (loop, tuple((rounding(value.start + move).astype(np.int64) - start).tolist()))
        for loop, move in value.moves.items()
    )
    moving = tuple((loop, move) for loop, move in moves if any(move))
    return Table(start, moving) if moving else start


def phase_word(radians: Value) -> Integer:
    """Only 24 of the 32 bits are used, so that phases a rounding error apart share a word."""
    if isinstance(radians, Swept):
        return integer(radians, 256 * _PER_RADIAN)
    return (round(radians * _PER_RADIAN) & 0xFFFFFF) << 8


def phase_words(radians: Sequence[Value], plus: Value) -> Iterable[Integer]:
    """As `phase_word`, for many at once."""
    if isinstance(plus, Swept) or Swept in map(type, radians):
        return [phase_word(phase + plus) for phase in radians]
    counts = np.rint((np.array(radians) + plus) * _PER_RADIAN).astype(np.int64)
    return cast(list[int], ((counts & 0xFFFFFF) << 8).tolist())


def snapped(frequency: Value, step: float) -> Value:
    """On multiples of `step`. A generator and its readout must agree to the last count."""
    counts = integer(frequency, 1 / step)
    if isinstance(counts, int):
        return counts * step
    return Swept(counts.start * step, {n: np.array(move) * step for n, move in counts.moves})


def shifted(value: Integer, by: int) -> Integer:
    return value + by if isinstance(value, int) else value._replace(start=value.start + by)


def bounds(value: Integer) -> tuple[int, int]:
    if isinstance(value, int):
        return value, value
    low, high = (sum(extreme(move) for _, move in value.moves) for extreme in (min, max))
    return value.start + low, value.start + high


def signed(value: int, bits: int = 32) -> int:
    """What a register of this width makes of a number."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half
