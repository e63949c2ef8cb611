"""Tuning and triggering a readout, and making sense of what it returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qick._capabilities import TRIGGER
from labos.drivers.qick._wiring import SHORTEST, Readout, Wiring
from labos.drivers.qick._words import (
    RESET,
    ZERO_AFTER,
    Event,
    Word,
    integer,
    phase_word,
    shifted,
    snapped,
)
from labos.errors import InputError
from labos.execution import Block, Value, extremes

FULL_SCALE = 2**15
"""What a readout gives for one sample at the input's full scale."""
UNIT_WEIGHT = 2**15 - 2
DEAD_CYCLES = 6
"""After a window, a readout misses triggers for up to this many cycles of its fabric clock."""


class Window:
    """What one readout does in one upload. It has one length and one set of weights."""

    def __init__(self, name: str, wiring: Wiring, blocks: Sequence[Block], raw: bool) -> None:
        self.name, self._wiring, self._raw = name, wiring, raw
        self.readout: Readout = wiring.inputs[name]
        blocks = [block for block in blocks if name in block.records]
        record, step = blocks[0].records[name][0], 1e3 / self.readout.part.f_output
        self.frequency = extremes(snapped(blocks[0].frequencies[name], self.readout.step))[0]
        """In Hz, for a readout that is tuned before the program."""
        self.length = self._free(round(record.duration / step), step, blocks)
        self.weights: NDArray[np.int16] | None = None
        self._scale = 1.0 / FULL_SCALE / (1 if raw else self.length)
        # A polyphase readout takes the alias in its first zone, which in even zones is mirrored.
        folded = self.frequency % (self.readout.part.fs * 1e6) / (self.readout.part.fs * 1e6)
        self._mirrored = self.readout.part.pfb_port is not None and folded > 0.5
        if record.weights is not None:
            if not self.readout.part.has_weights:
                raise InputError(
                    f"{name} has integration weights, but readout{self.readout.index} cannot "
                    "apply any. Unset them, or use firmware with a weighted buffer."
                )
            weights = record.weights.samples[: self.length]
            peak = float(np.abs(weights).max()) or 1.0
            weights = (weights.conj() if self._mirrored else weights) * (UNIT_WEIGHT / peak)
            self.weights = np.rint(np.c_[weights.real, weights.imag]).astype(np.int16)
            self._scale *= peak

    def events(self, block: Block, turn: int) -> list[Event]:
        """`turn` is its place among the parts that share its port of the tProc."""
        wiring, readout, part = self._wiring, self.readout, self.readout.part
        events: list[Event] = []
        if part.tproc_ctrl is not None:
            # The oscillator multiplies the input, so it runs at minus the frequency.
            tone = -snapped(block.frequencies[self.name], readout.step)
            time = turn * SHORTEST - wiring.preamble
            phase: Value = tone * (2e-9 * math.pi * time * wiring.tick) if readout.resets else 0.0
            flags = ZERO_AFTER | RESET * readout.resets | (part.tmux_ch or 0) << 8
            word = Word(integer(tone, 1 / readout.count), phase_word(phase), 0, 0, 3, flags)
            events.append((time, part.tproc_ctrl, word))
        for record in block.records[self.name]:
            start = integer(record.start, 1 / wiring.tick)
            events.append((start, part.trigger_port, True))
            events.append((shifted(start, TRIGGER), part.trigger_port, False))
        return events

    def signal(self, counts: NDArray[Any]) -> NDArray[np.complex128]:
        """From I and Q along the last axis, to fractions of full scale."""
        pairs = counts * self._scale
        pairs -= self._offset() * self._scale * (1 if self._raw else self.length)
        signal: NDArray[np.complex128] = np.ascontiguousarray(pairs).view(complex)[..., 0]
        return signal.conj() if self._mirrored else signal

    def _offset(self) -> float:
        """What rounding adds to each sample, in counts.

        A filter bank adds as much again at the middle of each even band.
        """
        part = self.readout.part
        band, rest = divmod(round(self.frequency / self.readout.count), 1 << part.b_dds - 1)
        doubled = part.pfb_port is not None and not rest and (band + part.pfb_ch_offset) % 2 == 0
        return part.iq_offset * (2 if doubled else 1)

    def _free(self, length: int, step: float, blocks: Sequence[Block]) -> int:
        """The samples to take, such that the readout is ready for each next trigger."""
        dead = DEAD_CYCLES * 1e3 / self.readout.part.f_fabric
        starts = [[record.start for record in block.records[self.name]] for block in blocks]
        spaces = [extremes(b - a)[0] for s in starts for a, b in pairwise(s)]
        free = int((min(spaces) - dead) / step + 1e-6) if spaces else length
        if free < length and (self._raw or free < 0.9 * length):
            raise InputError(
                f"Two windows on {self.name} follow each other at once, but "
                f"readout{self.readout.index} needs {dead:.3g} ns between them."
            )
        return min(length, free)
