"""What a driver declares about its instrument and each connector. Times are in ns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from labos.execution._instrument import Range
from labos.execution._job import AcquisitionKind

Quantity: TypeAlias = Literal["frequency", "amplitude", "phase", "duration", "delay", "offset"]
"""What a real-time loop can move. `duration` is a flat's length, and `delay` is any start."""

UNLIMITED = 2**62


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a controller can do as a whole. The planner sends it nothing else."""

    time_step: float = 1.0
    """Every duration is rounded to a multiple of this."""
    input_step: float = 1.0
    """Between the samples of a raw trace."""
    clock: float = 1.0
    """A shot and the wait before it each last a multiple of this."""
    kinds: frozenset[AcquisitionKind] = frozenset({"discrimination", "integration", "raw"})
    """Without `discrimination`, the planner asks for integration and thresholds it."""
    shots: int = 2**31 - 1
    """The most shots in one upload."""
    loops: int = 8
    """How deep real-time sweeps may nest."""
    blocks: int = 2**16
    """The most blocks in one upload."""
    mixed_records: bool = False
    """Whether an upload's blocks may record on different channels, of those with `one_window`."""
    coherent_los: bool = False
    """Whether all LOs have the same phase in every shot. If not, they run on, and gates that depend
    on the phase between two need LOs that are whole turns apart after each `clock`."""


@dataclass(frozen=True, kw_only=True)
class Port:
    """What outputs and inputs share."""

    clock: float = 1.0
    """Plays and records start on multiples of this, and plays last multiples of it."""
    loops: frozenset[Quantity] = frozenset()
    """What it can move in real time, in even steps."""
    tables: frozenset[Quantity] = frozenset()
    """What it can move in real time through any values."""
    fixed: frozenset[Quantity] = frozenset()
    """Of `frequency` and `offset`, those that must be the same in all blocks of an upload."""
    band: Range = field(default=Range(-math.inf, math.inf))
    """The frequencies that it can make or demodulate, in Hz from the LO."""
    settings: Mapping[str, Range] = field(default_factory=dict)
    """The channel's paths that it can set, such as `lo`, `attenuation` and `mixer.gain`.

    With `lo` here, the port has an LO of its own, which must have a value. Without it, a value of
    `lo` describes an external one. Any other path that has a value and is not here is refused.
    """
    oscillator: str | None = None
    """A name common to ports that share one LO."""
    samples: int = UNLIMITED
    """Memory for waves or weights, per channel."""
    waves: int = UNLIMITED
    """How many distinct waves or weights a channel can hold."""
    events: int = UNLIMITED
    """How many plays or records a channel's program can hold, over all blocks."""


@dataclass(frozen=True, kw_only=True)
class Output(Port):
    """A connector that plays."""

    step: float = 1.0
    """Between samples. `clock` is a multiple of it."""
    shortest: float = 0.0
    """The shortest play. Shorter pulses are padded with zeros."""
    gap: float = 0.0
    """The shortest wait before a play, other than none. Shorter ones become zeros in a wave."""
    flat: float = 100.0
    """A constant stretch at least this long is played as a flat. `math.inf` if it has none."""
    bakes: bool = True
    """Whether a start off the clock is kept exact by leading zeros, or is rounded to the clock."""
    jitter: float = 0.0
    """How late a play may start, if that varies. Gates that depend on its timing are refused."""
    resolution: float = 2.0**-15
    """One step of the converter, as a fraction of full scale."""


@dataclass(frozen=True, kw_only=True)
class Input(Port):
    """A connector that records."""

    window: Range = field(default=Range(0, math.inf))
    """The durations that it integrates over. A window is rounded down to the range's step."""
    trace: float = math.inf
    """The longest raw record."""
    spacing: float = 0.0
    """The least time from the start of one record to the start of the next."""
    one_window: bool = False
    """Whether all of a channel's records in one upload must have the same duration and weights."""
    delay: Range | None = None
    """If the channel's `delay` is a static setting, its range; it is rounded to the range's step.

    Records then start as scheduled, rounded down to the clock as the probe's play is. With None,
    the delay is in each record's start.
    """
    results: int = UNLIMITED
    """How many results a channel can store: records × counts, and × shots unless averaged."""
    traces: int = UNLIMITED
    """The same for raw records."""
