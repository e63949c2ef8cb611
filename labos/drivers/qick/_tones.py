"""Drives and probes on a full-speed or an interpolated generator."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from labos.drivers.qick._capabilities import sample_step
from labos.drivers.qick._envelopes import Envelopes
from labos.drivers.qick._wiring import Generator, Wiring
from labos.drivers.qick._words import (
    ENVELOPE,
    FLAT,
    RESET,
    ZERO_AFTER,
    Event,
    Integer,
    Word,
    constant,
    integer,
    integers,
    phase_words,
    snapped,
)
from labos.errors import InputError
from labos.execution import (
    Block,
    Play,
    Swept,
    TooLarge,
    Unroll,
    Value,
    Wave,
    extremes,
    modulate,
    value_at,
)

_SLACK = 1e-6


class Tones:
    """The words of one generator in one upload."""

    def __init__(self, generator: Generator, wiring: Wiring) -> None:
        self._generator, self._wiring = generator, wiring
        self._route = (generator.part.tmux_ch or 0) << 8
        self._words: dict[Integer, dict[tuple[Wave | None, Value, Integer], Word]] = {}
        self._sums: dict[bytes, Wave] = {}
        self.envelopes = Envelopes(generator, wiring)

    def events(self, block: Block) -> list[Event]:
        generator, port = self._generator, self._generator.part.tproc_ch
        names = [name for name in generator.channels if name in block.plays]
        events: list[Event] = []
        if names and generator.resets:
            reset = Word(0, 0, 0, 0, 3, FLAT | ZERO_AFTER | RESET | self._route)
            events.append((-self._wiring.preamble, port, reset))
        if len(names) == 1:
            return [*events, *self._played(block.plays[names[0]], block.frequencies[names[0]])]
        for group in self._overlapping(block, names):
            name, play = group[0]
            alone = play if len(group) == 1 else self._summed(group, block)
            events += self._played([alone], block.frequencies[name])
        return events

    def _played(self, plays: Iterable[Play], frequency: Value) -> list[Event]:
        generator, part, envelopes = self._generator, self._generator.part, self.envelopes
        port, per_ns, route = part.tproc_ch, 1 / self._wiring.tick, ZERO_AFTER | self._route
        tone = snapped(frequency, generator.step) - generator.mixer
        counts = integer(tone, 1 / generator.count)
        turn: Value = 0.0
        if generator.resets:
            # The oscillator was at phase zero for the first sample of the preamble.
            since = self._wiring.preamble / per_ns - 0.5e3 / part.f_dds
            turn = tone * (-2e-9 * math.pi * since)
        events, known = list[Event](), self._words.setdefault(counts, {})
        starts, durations, waves, amplitudes, phases = zip(*plays, strict=True)
        # A long sequence is a few gates over and over.
        sounds = zip(waves, amplitudes, phase_words(phases, turn), strict=True)
        for at, (time, sound) in enumerate(zip(integers(starts, per_ns), sounds, strict=True)):
            if (word := known.get(sound)) is None:
                wave, amplitude, angle = sound
                if wave is None:
                    # The firmware's product with an envelope is half its bare oscillator.
                    gain = integer(amplitude, part.maxv * part.maxv_scale / 2)
                    for begin, cycles in envelopes.flats(starts[at], durations[at]):
                        word = Word(counts, angle, 0, gain, cycles, FLAT | route)
                        events.append((integer(begin, per_ns), port, word))
                    continue
                address, length = envelopes.place(wave, wave.samples)
                gain = integer(amplitude, part.maxv)
                word = known[sound] = Word(counts, angle, address, gain, length, ENVELOPE | route)
            events.append((time, port, word))
        return events

    def _overlapping(self, block: Block, names: list[str]) -> list[list[tuple[str, Play]]]:
        """The plays of all channels in order of time, in groups that are apart at every point."""
        first = (0,) * len(block.loops)
        plays = [(name, play) for name in names for play in block.plays[name]]
        groups: list[list[tuple[str, Play]]] = []
        ends: dict[str, Value] = {}
        for name, play in sorted(plays, key=lambda found: value_at(found[1].start, first)):
            spaces = [play.start - end for end in ends.values()]
            closest = min(spaces, key=lambda space: extremes(space)[0], default=0.0)
            if extremes(closest)[0] > -_SLACK:
                groups.append([])
            elif isinstance(closest, Swept):
                raise Unroll(self._reason(names), closest)
            groups[-1].append((name, play))
            ends[name] = play.start + play.duration
        return groups

    def _summed(self, group: list[tuple[str, Play]], block: Block) -> Play:
        """Overlapping plays as one envelope, on the carrier of the first."""
        generator, names = self._generator, list(dict.fromkeys(name for name, _ in group))
        reason, step = self._reason(names), sample_step(generator, self._wiring)
        if not generator.resets:
            raise InputError(
                f"{reason}, whose readouts could not follow the phases of their sum. Give each a "
                "generator of its own, use a multiplexed one, or measure them in turn."
            )
        (carrier, lead), parts = group[0], []
        start = constant(lead.start, reason)
        for name, play in group:
            apart = constant(block.frequencies[name] - block.frequencies[carrier], reason)
            if abs(apart) > (reach := 0.25e9 / step):
                raise InputError(
                    f"{reason}, {abs(apart) / 1e6:.4g} MHz apart, but its envelopes span only "
                    f"{reach / 1e6:.4g} MHz. Play them in turn, or on a full-speed generator."
                )
            begin, duration = constant(play.start, reason), constant(play.duration, reason)
            gain = constant(play.amplitude, reason) * np.exp(1j * constant(play.phase, reason))
            first = round((begin - start) / step)
            parts.append((first, first + round(duration / step), gain, play.wave, apart))
        count, room = max(last for _, last, *_ in parts), generator.part.maxlen or 0
        if count * generator.cycles > room:
            raise TooLarge(f"{reason}. Samples of their sum", float(count * generator.cycles), room)
        total = np.zeros(count, complex)
        for first, last, gain, wave, apart in parts:
            shape = np.ones(last - first) if wave is None else wave.samples
            total[first:last] += modulate(gain * shape, apart, step, start + first * step)
        peak = float(np.abs(total).max())
        summed = Wave(total / (peak or 1))
        summed = self._sums.setdefault(summed.samples.round(9).tobytes(), summed)
        return Play(start, count * step, summed, peak, 0.0)

    def _reason(self, names: list[str]) -> str:
        return f"{' and '.join(names)} overlap on gen{self._generator.index}"
