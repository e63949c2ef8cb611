"""An upload as a tProc program: its shots, their order, and the head start that the core needs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qick._flux import Flux
from labos.drivers.qick._listing import Listing
from labos.drivers.qick._multiplexed import Multiplexed
from labos.drivers.qick._readouts import Window
from labos.drivers.qick._tones import Tones
from labos.drivers.qick._wiring import SHORTEST, Generator, Wiring
from labos.drivers.qick._words import Event, bounds, integer, shifted
from labos.errors import InputError
from labos.execution import Block, Swept, TooLarge, Unroll, Value

RESULTS, BIASES = 1, 2
"""The two counters that the board's computer can read."""
LINE_CYCLES = 4
"""Cycles of the core allowed for an instruction: one, and three more if the pipeline stalls."""
# Lines that run between the end of one shot and the start of the next, and at a program's start.
_BETWEEN = 32
_LONGEST = 2**31 - 2**20


class Shots:
    """Writes the program of one upload."""

    def __init__(self, wiring: Wiring, biases: Mapping[str, float]) -> None:
        """`biases` has the static offset of each flux channel."""
        self._wiring, self._biases = wiring, biases
        processor = wiring.board.processor
        self._line = LINE_CYCLES * processor.f_time / processor.f_core
        self.listing = Listing(processor)
        self.players: dict[Generator, Tones | Multiplexed | Flux] = {}

    def play(
        self, blocks: Sequence[Block], windows: Sequence[Window], reps: int, each_point: bool
    ) -> None:
        """Results are counted at `each_point`, or else once all blocks have played."""
        self.listing.clear(RESULTS)
        with self.listing.repeat(reps):
            for block in blocks:
                with self.listing.loops(block.loops):
                    self._shot(block, windows)
                    if each_point:
                        self.listing.count(RESULTS)
            if not each_point:
                self.listing.count(RESULTS)
        if moved := {name for block in blocks for name in block.offsets}:
            self.hold({name: self._biases[name] for name in sorted(moved)})

    def hold(self, biases: Mapping[str, float]) -> None:
        """Leave flux lines at these offsets."""
        self.listing.clear(BIASES)
        self.listing.advance(self._ticks(_BETWEEN + len(biases)))
        self.listing.send(self._levels(biases), 0)
        self.listing.advance(SHORTEST)
        self.listing.wait()
        self.listing.count(BIASES)

    def pulses(self, block: Block) -> list[Event]:
        """The words of all generators. It raises `Unroll` if a loop is in the way."""
        events: list[Event] = []
        for generator in dict.fromkeys(self._wiring.outputs[name] for name in block.plays):
            player, name = self._player(generator), generator.channels[0]
            if isinstance(player, Flux):
                offset = block.offsets.get(name, self._biases.get(name, 0.0))
                events += player.events(block.plays[name], offset)
            else:
                events += player.events(block)
        if block.loops and len(events) > self._wiring.board.processor.fifo_depth // 2:
            # With a full queue the core waits, so events must be in order across all ports.
            times = (t for plays in block.plays.values() for play in plays for t in play[:2])
            if swept := [time for time in times if isinstance(time, Swept)]:
                raise Unroll("times move among more pulses than the tProc can queue", *swept)
        return events

    def check(self) -> None:
        """Raise `TooLarge` unless every memory holds its part."""
        for generator, player in self.players.items():
            part, name = generator.part, f"gen{generator.index}"
            if isinstance(player, Multiplexed) and len(player.tones) > (part.n_tones or 0):
                raise TooLarge(f"Distinct tones of {name}", len(player.tones), part.n_tones or 0)
            if player.envelopes.size > (part.maxlen or 0):
                raise TooLarge(f"Samples of {name}", player.envelopes.size, part.maxlen or 0)
        self.listing.check()

    def _shot(self, block: Block, windows: Sequence[Window]) -> None:
        wiring, listing, per_ns = self._wiring, self.listing, 1 / self._wiring.tick
        events, turns = self.pulses(block), Counter[int | None]()
        turns.update(g.part.tproc_ch for g in wiring.generators if g.resets)
        for window in windows:
            if window.name in block.records:
                events += window.events(block, turns[window.readout.part.tproc_ctrl])
                turns[window.readout.part.tproc_ctrl] += 1
        events.sort(key=_first_time if block.loops else itemgetter(0))
        levels, first = self._levels(block.offsets), len(listing.lines)
        relaxation, duration = integer(block.relaxation, per_ns), integer(block.duration, per_ns)
        if (longest := max(bounds(relaxation)[1], bounds(duration)[1])) > _LONGEST // 2:
            raise InputError(
                f"A sequence or the wait before it lasts {longest * wiring.tick / 1e9:.3g} s, but "
                f"the tProc counts up to {_LONGEST // 2 * wiring.tick / 1e9:.3g} s."
            )
        listing.prepare([*levels, *events])
        head = listing.advance(0)
        listing.send(levels, 0)
        needed = self._ticks(_BETWEEN + len(listing.lines) - first)
        listing.advance(relaxation)
        sent = np.array(listing.send(events, wiring.preamble)) - first + _BETWEEN
        behind = self._behind(events, sent * self._line) - bounds(relaxation)[0]
        head["LIT"] = f"#{math.ceil(max(needed, behind) / wiring.beat) * wiring.beat}"
        listing.advance(shifted(duration, wiring.preamble))
        listing.wait()

    def _behind(self, events: Sequence[Event], issued: NDArray[np.float64]) -> float:
        """The ticks by which the core must start early, to queue each event before it is due."""
        times = [time if isinstance(time, int) else bounds(time)[0] for time, _, _ in events]
        due = np.array(times) + self._wiring.preamble
        slack = due - issued
        if len(events) > (depth := self._wiring.board.processor.fifo_depth - 2):
            # An event can be queued only once that which is a whole queue ahead of it has left.
            freed = due[:-depth] - issued[depth - 1 : -1]
            if np.any(np.maximum.accumulate(freed) > slack[depth:]):
                raise InputError(
                    f"The sequence has {len(events):,} pulses and triggers, closer together than "
                    f"the tProc is sure to issue them: one in {self._line * self._wiring.tick:.3g} "
                    f"ns over all channels, with up to {depth} queued ahead."
                )
        return -float(slack.min())

    def _levels(self, offsets: Mapping[str, Value]) -> list[Event]:
        events: list[Event] = []
        for name, offset in offsets.items():
            generator = self._wiring.outputs[name]
            player = self._player(generator)
            assert isinstance(player, Flux)
            events.append((0, generator.part.tproc_ch, player.level(offset)))
        return events

    def _player(self, generator: Generator) -> Tones | Multiplexed | Flux:
        if generator not in self.players:
            kind = Flux if generator.kind == "flux" else Tones
            self.players[generator] = (Multiplexed if generator.multiplexed else kind)(
                generator, self._wiring
            )
        return self.players[generator]

    def _ticks(self, lines: int) -> int:
        return math.ceil(lines * self._line)


def _first_time(event: Event) -> int:
    return event[0] if isinstance(event[0], int) else event[0].start
