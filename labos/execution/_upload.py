"""What the planner hands to electronics: one program's worth of shots, ready to translate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.execution._job import AcquisitionKind
from labos.execution._swept import Swept, Value


@dataclass(frozen=True, eq=False)
class Wave:
    """Samples for waveform memory, predistorted. Equal ones of a channel are the same object."""

    samples: NDArray[Any]
    """Read-only. Real on a flux channel, else complex. Except in weights, the peak is 1."""


class Play(NamedTuple):
    """amplitude · wave · exp(i·phase) on the channel's carrier. Times are on the port's clock."""

    start: Value
    duration: Value
    """Swept only for a flat."""
    wave: Wave | None
    """None for a flat: 1 throughout, with no waveform memory."""
    amplitude: Value
    """From −1 to 1."""
    phase: Value
    """In radians, virtual Z included and not wrapped. It holds for this play only."""


class Record(NamedTuple):
    """One acquisition. Its result is the mean over the window of weight · demodulated signal."""

    start: Value
    duration: float
    weights: Wave | None
    """One per `Capabilities.input_step` of the duration."""


@dataclass(frozen=True, eq=False)
class Block:
    """One kind of shot, played at every count of its loops.

    A shot sets the frequencies and offsets, waits `relaxation`, and then reaches its time zero, at
    which every carrier has phase zero.
    """

    loops: tuple[int, ...]
    """The counts of each real-time loop (at least 2), outer first. A loop may move nothing."""
    relaxation: Value
    duration: Value
    """From time zero until every play and record has ended, and at least one `gap` more."""
    plays: Mapping[str, tuple[Play, ...]]
    """By channel, in order of time. The space between two is zero or at least the port's `gap`."""
    records: Mapping[str, tuple[Record, ...]]
    """By channel, in order of time. A block has at least one."""
    frequencies: Mapping[str, Value]
    """In Hz from the LO, for each channel that has a carrier and plays or records in this block."""
    offsets: Mapping[str, Value]
    """The whole bias of flux channels that are away from their static `offset` for this block."""

    @property
    def points(self) -> int:
        return math.prod(self.loops)

    def counts(self) -> Iterator[tuple[int, ...]]:
        """Every combination of the loops' counts, the last changing fastest."""
        return np.ndindex(self.loops)


@dataclass(frozen=True, eq=False)
class Upload:
    """Blocks that fit in memory together. Each plays `nshots` times per count, in any order."""

    blocks: tuple[Block, ...]
    nshots: int
    acquisition: AcquisitionKind
    average: bool
    settings: Mapping[str, Mapping[str, float]]
    """By channel, its static values, such as `lo`, `offset` or `threshold`.

    It lists the channels that the job uses, and every flux channel.
    """

    @cached_property
    def waves(self) -> dict[str, tuple[Wave, ...]]:
        """By channel that plays or records: its distinct waves or weights, in order of use."""
        found: dict[str, dict[Wave | None, None]] = {}
        for block in self.blocks:
            for name, plays in block.plays.items():
                found.setdefault(name, {}).update(dict.fromkeys(play.wave for play in plays))
            for name, records in block.records.items():
                found.setdefault(name, {}).update(dict.fromkeys(r.weights for r in records))
        return {name: tuple(w for w in waves if w is not None) for name, waves in found.items()}

    @property
    def seconds(self) -> float:
        """How long it plays."""
        periods = (_mean(b.duration + b.relaxation) * b.points for b in self.blocks)
        return 1e-9 * self.nshots * sum(periods)

    def results(self, channel: str) -> int:
        """How many results a channel gives in one repetition of all blocks."""
        return sum(block.points * len(block.records.get(channel, ())) for block in self.blocks)

    def unpack(self, results: Mapping[str, NDArray[Any]]) -> Acquired:
        """What `decode` returns, from each channel's results in the order of time.

        That is by shot (one, if averaged), block, count of the loops, record, and sample if raw.
        """
        acquired: list[dict[str, list[NDArray[Any]]]] = [{} for _ in self.blocks]
        shots = () if self.average else (self.nshots,)
        trace = (-1,) if self.acquisition == "raw" else ()
        for name, values in results.items():
            table, first = values.reshape(math.prod(shots), self.results(name), -1), 0
            for block, found in zip(self.blocks, acquired, strict=True):
                count = len(block.records.get(name, ()))
                part = table[:, first : (first := first + count * block.points)]
                if count:
                    shape = (*shots, *block.loops, *trace)
                    found[name] = [part[:, at::count].reshape(shape) for at in range(count)]
        return list(acquired)


Acquired: TypeAlias = list[Mapping[str, list[NDArray[Any]]]]
"""For each block, by channel, for each record: an array of shape (nshots, *loops, samples).

The first axis is absent when the upload averages, and the last unless it is raw. Discrimination
gives 0 or 1, or the probability of 1. Integration and raw give the demodulated signal as complex
fractions of the input's full scale.
"""


def _mean(value: Value) -> float:
    if not isinstance(value, Swept):
        return value
    return value.start + sum(float(move.mean()) for move in value.moves.values())
