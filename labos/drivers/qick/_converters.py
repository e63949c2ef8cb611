"""Generators and readouts in software: from the words that a tProc sent, to signals and windows.

Left out are the converters' filters and latencies, and their images in other Nyquist zones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qick._wiring import Generator, Readout
from labos.drivers.qick._words import FLAT, RESET, ZERO_AFTER, signed
from labos.errors import InstrumentError
from labos.execution import Signal


class Cable(NamedTuple):
    """What lies outside the board: a filter that picks one image of a tone, and an LO. In Hz."""

    low: float
    high: float
    lo: float

    def distance(self, frequency: float) -> float:
        return max(self.low - frequency, frequency - self.high, 0.0)

    def image(self, frequency: float, rate: float) -> float:
        return frequency + rate * round(((self.low + self.high) / 2 - frequency) / rate)


class Oscillation(NamedTuple):
    """A carrier, with its phase in turns at a shot's time zero."""

    frequency: float
    turns: float


class Burst(NamedTuple):
    """Samples on a carrier, with times in ns from a shot's time zero."""

    samples: NDArray[Any]
    step: float
    start: float
    carrier: Oscillation
    phase: float


class SimulatedGenerator:
    """It knows its part of the board's description, and what was sent to it."""

    def __init__(self, generator: Generator, tick: float) -> None:
        self._wired, self._part, self._tick = generator, generator.part, tick
        self._cycle = tick / float(generator.cycles)
        self.memory = np.zeros(self._part.maxlen or 0, complex)
        self.zone, self.mixer, self.level = 1, 0.0, 0.0
        self.tones: Sequence[Mapping[str, int]] = ()
        self.reset: float | None = None
        """When this shot restarted the oscillator, in ns from its time zero."""
        self._free = 0

    def restart(self) -> None:
        """Before a program. Times are counted from its start."""
        self._free = 0

    def bursts(
        self, words: Sequence[tuple[int, tuple[int, ...]]], zero: int, cables: Sequence[Cable]
    ) -> Iterator[Burst]:
        """What a drive or a probe plays in one shot."""
        part, self.reset = self._part, None
        for time, (frequency, phase, address, gain, length, flags) in words:
            start = self._begin(time, length) - zero * self._tick
            if part.n_tones:
                flat = np.ones(length)
                for tone in (t for n, t in enumerate(self.tones) if flags >> n & 1):
                    carrier = self._carrier(tone["freq_int"], zero, cables)
                    samples = flat * (signed(tone["gain_int"], 16) / part.maxv)
                    yield Burst(samples, self._cycle, start, carrier, tone.get("phase_int", 0))
                continue
            if flags & RESET:
                self.reset = start + 0.5e3 / part.f_dds
            if not flags & ZERO_AFTER:
                raise self._fault("would keep its last sample")
            if signed(gain, 16):
                samples, step = self._samples(address, gain, length, flags)
                yield Burst(samples, step, start, self._carrier(frequency, zero, cables), phase)

    def flux(
        self, words: Sequence[tuple[int, tuple[int, ...]]], zero: int, end: int
    ) -> tuple[float, list[Signal]]:
        """The level at time zero, and the departures from it until `end`."""
        name, bias, signals = self._wired.channels[0], self.level, []
        starts = [self._begin(time, word[4]) for time, word in words]
        untils = [*starts[1:], end * self._tick]
        for (time, word), start, until in zip(words, starts, untils, strict=False):
            frequency, phase, address, gain, length, flags = word
            if frequency:
                raise self._fault("oscillates, on a flux line")
            samples, step = self._samples(address, gain, length, flags)
            samples = (samples * np.exp(2j * np.pi * phase / 2**32)).real
            self.level = 0.0 if flags & ZERO_AFTER else float(samples[-1])
            if time < zero:
                bias = self.level
                continue
            signals.append(Signal(name, samples - bias, step, start - zero * self._tick))
            if self.level != bias:
                held = np.full(max(round((until - start) / self._cycle) - length, 0), self.level)
                after = start + length * self._cycle - zero * self._tick
                signals.append(Signal(name, held - bias, self._cycle, after))
        return bias, signals

    def _begin(self, time: int, length: int) -> float:
        """A word starts on the next edge of the generator's own clock. In ns.

        If the generator is busy, the word waits. Only on a flux line is that ever meant.
        """
        cycles = self._wired.cycles
        first = -(-time * cycles.numerator // cycles.denominator)
        if self._wired.kind == "flux":
            first = max(first, self._free)
        if first < self._free:
            raise self._fault(f"is still busy at tick {time}, so it would play late")
        if not 3 <= length < (2**32 if self._part.n_tones else 2**16):
            raise self._fault(f"cannot play for {length} cycles")
        self._free = first + length
        return first * self._cycle

    def _samples(
        self, address: int, gain: int, length: int, flags: int
    ) -> tuple[NDArray[Any], float]:
        """As fractions of the largest envelope at the largest gain, with the ns between them."""
        part = self._part
        scale = signed(gain, 16) / part.maxv
        if flags & 0b111 == FLAT:
            return np.full(length, 2 * scale / part.maxv_scale), self._cycle
        first, last = address * part.samps_per_clk, (address + length) * part.samps_per_clk
        if flags & 0b111 or last > len(self.memory):
            raise self._fault(f"cannot play the mode {flags:b} from the address {address}")
        samples = self.memory[first:last] * (scale / int(part.maxv * part.maxv_scale))
        return samples, self._cycle / part.samps_per_clk

    def _carrier(self, counts: int, zero: int, cables: Sequence[Cable]) -> Oscillation:
        part, seconds = self._part, zero * self._tick * 1e-9
        tone, rate = signed(counts) * self._wired.count, part.fs * 1e6
        if part.interpolation == 1:
            images = ((cable, cable.image(tone, rate)) for cable in cables)
            _, tone = min(images, key=lambda found: found[0].distance(found[1]))
        # The converter takes a mixer's frequency in the second zone with its sign turned.
        mixer = -self.mixer if abs(self.mixer) > rate / 2 and self.zone == 2 else self.mixer
        since = seconds if self.reset is None else -1e-9 * self.reset
        return Oscillation(mixer + tone, mixer * seconds % 1 + tone * since % 1)

    def _fault(self, what: str) -> InstrumentError:
        return InstrumentError(f"The simulated gen{self._wired.index} {what}.")


class SimulatedReadout:
    def __init__(self, readout: Readout, tick: float) -> None:
        self._wired, self.part, self._tick = readout, readout.part, tick
        self.length, self.weights = 0, np.ones(0, complex)
        self.counts = self.phase = 0
        self.band: int | None = None
        """The channel of a polyphase filter bank that it listens to."""
        self._reset = 0

    @property
    def offset(self) -> float:
        """In counts. A filter bank's own is at rest only in the middle of an even band."""
        twice = self.band is not None and self.band % 2 == 0 and self.counts == 0
        return self.part.iq_offset * (2 if twice else 1)

    def tune(self, time: int, word: tuple[int, ...]) -> None:
        self.counts, self.phase = word[:2]
        if word[5] & RESET:
            self._reset = time

    def listening(self, zero: int, cable: Cable, near: float | None) -> tuple[Oscillation, bool]:
        """The tone that it brings to rest, and whether it sees that mirrored.

        An ADC cannot tell aliases apart, so this is the one `near` what is played.
        """
        part, rate, mirrored = self.part, self.part.fs * 1e6, False
        cable = cable if near is None else Cable(near, near, cable.lo)
        offset = signed(self.counts, part.b_dds) * self._wired.count
        if self.band is None:
            frequency = cable.image(-offset, rate)
        else:
            band = (self.band - part.pfb_ch_offset) % (part.pfb_nch or 1)
            folded = band * part.f_dds * 0.5e6 + offset
            direct, mirror = cable.image(folded, rate), cable.image(-folded, rate)
            mirrored = cable.distance(mirror) < cable.distance(direct)
            frequency = mirror if mirrored else direct
        turns = frequency * (zero - self._reset) * self._tick * 1e-9 - self.phase / 2**32
        return Oscillation(frequency, math.fmod(turns, 1)), mirrored
