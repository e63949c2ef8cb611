"""What a driver's simulator is plugged into in loopback mode, and what it sends there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Signal(NamedTuple):
    """A stretch of what simulated electronics put out: Re[samples · exp(i2π·carrier·t)]."""

    channel: str
    """Its channel. With `shared`, any of those on the port."""
    samples: NDArray[Any]
    """Fractions of full scale, past the mixer and without static offsets."""
    step: float
    start: float = 0.0
    """When the first sample begins, in ns from the shot's time zero."""
    carrier: float = 0.0
    """In Hz: the LO for modulated samples, LO + IF for envelopes, and 0 for flux."""
    shared: bool = False
    """Whether the samples hold the sum of all channels on the port."""


class Recording(NamedTuple):
    """A window that simulated electronics opened."""

    channel: str
    start: float
    """In ns from the shot's time zero, with the channel's delay."""
    duration: float
    frequency: float
    """What it demodulates at, in Hz, with the LO."""
    weights: NDArray[Any] | None = None
    """As labos means them: the result is the mean of weight · signal."""


@dataclass(frozen=True)
class Shot:
    """All that simulated electronics did in one shot."""

    signals: Sequence[Signal]
    recordings: Sequence[Recording]
    """Those of one channel in order of time."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    """By flux channel, its bias during the shot. One that is absent is at what `hold` last said."""
    period: float | None = None
    """The ns from the previous shot's time zero to this one's, if the simulator can tell."""


class Loopback(ABC):
    """The twin, as simulated electronics see it."""

    silent: bool
    """While True, simulators must never finish a program, so that time-outs can be tested."""
    biases: dict[str, float]
    """By flux channel: what `hold` last said. As on an instrument, it outlasts a connection."""

    @abstractmethod
    def hold(self, channel: str, offset: float) -> None:
        """A simulator calls this whenever a flux output changes outside a shot."""

    @abstractmethod
    def respond(self, shots: Sequence[Shot]) -> list[list[NDArray[np.complex128]]]:
        """What comes back from the chip, for each point and each of its recordings.

        `shots` has one entry for each block of the upload and each of its `counts()`, in that
        order, and then the same again for a second repetition, which must be no different. Each
        array holds all `nshots`: the weighted mean of the demodulated signal, or for raw uploads
        its samples along a second axis. An averaged raw upload gets one row, the average.
        """
