"""A generator's envelope memory, and how long a word lasts on its clock."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qick._capabilities import sample_step
from labos.drivers.qick._wiring import Generator, Wiring
from labos.drivers.qick._words import Integer, integer, table
from labos.execution import Swept, Unroll, Value, extremes

_LONGEST = 2**16 - 1


class Envelopes:
    """What one upload stores in one generator."""

    def __init__(self, generator: Generator, wiring: Wiring) -> None:
        self._generator, self._tick = generator, wiring.tick
        self._step = sample_step(generator, wiring)
        self._rate = float(generator.cycles) / wiring.tick
        self._places: dict[Hashable, tuple[int, int]] = {}
        self.stored: list[NDArray[np.complex128]] = []
        """In order of address, in counts of the converter."""
        self.size = 0

    def place(self, key: Hashable, samples: NDArray[Any]) -> tuple[int, int]:
        """The address and the length, in cycles, of samples that are stored once for each key."""
        if key not in self._places:
            part = self._generator.part
            if self._generator.cycles != 1:
                samples = self._resampled(samples)
            self._places[key] = self.size // part.samps_per_clk, len(samples) // part.samps_per_clk
            self.stored.append(np.rint(samples * complex(int(part.maxv * part.maxv_scale))))
            self.size += len(samples)
        return self._places[key]

    def length(self, duration: Value) -> Integer:
        """Rounded down, since a word that overran would delay all that follow it."""
        if self._generator.cycles == 1:
            return integer(duration, self._rate)
        if isinstance(duration, Swept) and len(duration.moves) > 1:
            raise Unroll("a length moves with two sweeps, off the tProc's clock", duration)
        return table(duration * self._rate, lambda cycles: np.floor(cycles + 1e-6))

    def flats(self, start: Value, duration: Value) -> Iterator[tuple[Value, Integer]]:
        """The start and the length of each word of a flat pulse. A length has 16 bits."""
        if extremes(duration)[1] * self._rate > _LONGEST:
            if isinstance(duration, Swept):
                raise Unroll(f"a pulse outlasts {_LONGEST:,} cycles", duration)
            # Whole beats of the two clocks, so that the parts join without a crack.
            beat = self._generator.cycles.denominator * self._tick
            part = int(_LONGEST / 2 / self._rate / beat) * beat
            while duration * self._rate > _LONGEST:
                yield start, self.length(part)
                start, duration = start + part, duration - part
        yield start, self.length(duration)

    def _resampled(self, samples: NDArray[Any]) -> NDArray[Any]:
        per_cycle = self._generator.part.samps_per_clk
        cycles = int(len(samples) * self._step * self._rate + 1e-6)
        wanted = (np.arange(cycles * per_cycle) + 0.5) / (self._rate * per_cycle)
        return np.asarray(np.interp(wanted, (np.arange(len(samples)) + 0.5) * self._step, samples))
