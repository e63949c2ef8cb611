"""Which generator or readout serves each channel, and the clocks and steps that follow."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from labos.drivers.qick._description import Converter, Description, GeneratorPart, ReadoutPart
from labos.errors import InputError
from labos.execution import Channel

SHORTEST = 5
"""The ticks between two words on one port of the tProc, and so the shortest pulse."""
_PREAMBLE = 100  # Ticks for phase resets and for a readout's filter to settle after tuning.
_LONGEST_BEAT = 256
_KNOWN = r"axis_(signal_gen_v6|sg_int4_v2|sg_mux4_v[23]|sg_(mix)?mux8_v1)"


@dataclass(frozen=True, eq=False)
class Generator:
    """One that is wired. It plays one word at a time, whatever its number of channels."""

    index: int
    part: GeneratorPart
    channels: tuple[str, ...]
    kind: str
    cycles: Fraction
    """Of its own clock, per tick of the tProc's."""
    count: float
    """The Hz of one count of its oscillator."""
    step: float
    """Its frequencies are multiples of this many Hz, which its readouts can match exactly."""
    mixer: float
    resets: bool
    """Whether each shot restarts its oscillator. Else it runs freely, in step with its readouts."""

    @property
    def multiplexed(self) -> bool:
        return self.part.n_tones is not None


@dataclass(frozen=True, eq=False)
class Readout:
    """One that is wired, to one channel."""

    index: int
    part: ReadoutPart
    count: float
    step: float
    resets: bool


class Wiring:
    """A board with a platform's channels on it. Ticks are those of the tProc's timing clock."""

    def __init__(
        self, board: Description, channels: Iterable[Channel], mixers: Mapping[str, float]
    ) -> None:
        self.board, self._mixers = board, mixers
        self.tick = 1e3 / board.processor.f_time
        self.problems: dict[str, str] = {}
        """By channel: why it cannot be wired so."""
        self._outputs: dict[int, list[Channel]] = {}
        self._inputs: dict[str, int] = {}
        for channel in channels:
            try:
                self._plug(channel)
            except InputError as error:
                self.problems[channel.name] = str(error)
        self.generators = [self._generator(*found) for found in self._outputs.items()]
        self.outputs = {name: each for each in self.generators for name in each.channels}
        self.inputs = {name: self._readout(name, index) for name, index in self._inputs.items()}
        self.beat = math.lcm(*(each.cycles.denominator for each in self.generators))
        """The ticks after which the clocks of all generators coincide again."""
        self.preamble = math.ceil(_PREAMBLE / self.beat) * self.beat
        """The ticks from a shot's first word to its time zero."""

    def _plug(self, channel: Channel) -> None:
        board = self.board
        found = re.fullmatch(r"(gen|readout)(0|[1-9][0-9]{0,3})", channel.port or "")
        parts = board.gens if found and found[1] == "gen" else board.readouts
        if not found or int(found[2]) >= len(parts):
            raise InputError(
                f"The board has {_span('gen', len(board.gens))} and "
                f"{_span('readout', len(board.readouts))}."
            )
        if (found[1] == "readout") != (channel.kind == "acquisition"):
            raise InputError(f"That is an {'output' if found[1] == 'gen' else 'input'}.")
        if found[1] == "gen":
            self._check_generator(channel, int(found[2]))
            self._outputs.setdefault(int(found[2]), []).append(channel)
        else:
            self._check_readout(int(found[2]))
            self._inputs[channel.name] = int(found[2])

    def _check_generator(self, channel: Channel, index: int) -> None:
        part = self.board.gens[index]
        able = part.has_dds and part.complex_env and part.has_gain and part.b_dds == 32
        if not (re.fullmatch(_KNOWN, part.type) and able and (part.maxlen or part.n_tones)):
            raise InputError(
                f"That is an {part.type}, but labos needs a generator with a 32-bit oscillator "
                "whose phase it can reset and complex envelopes, or a multiplexed one with gains."
            )
        if channel.kind == "flux" and (part.n_tones or part.interpolation > 1):
            raise InputError(f"That is an {part.type}. Flux needs a full-speed generator.")
        if channel.kind == "drive" and part.n_tones:
            raise InputError("That is a multiplexed generator, which plays only probe tones.")
        if part.has_mixer and f"gen{index}" not in self._mixers:
            raise InputError(
                "That has a digital mixer. Give it a frequency near its tones, in the "
                f"instrument's options: mixers: {{gen{index}: FREQUENCY}}."
            )
        if self._cycles(part).denominator > _LONGEST_BEAT:
            raise InputError("Its clock has no simple ratio to the tProc's, so shots would differ.")
        for other, (first, *_) in self._outputs.items():
            if other == index and first.kind != channel.kind:
                raise InputError(f"That plays {first.name}, and cannot also be a {channel.kind}.")
            if other != index and self.board.gens[other].tproc_ch == part.tproc_ch:
                raise InputError(
                    f"That shares a port of the tProc with gen{other}, so they cannot play at once."
                )

    def _check_readout(self, index: int) -> None:
        part = self.board.readouts[index]
        if part.trigger_type != "tport":
            raise InputError("That is triggered by a data port, but labos needs a trigger port.")
        if part.tproc_ctrl is not None and part.b_dds != 32:
            raise InputError("That has no 32-bit oscillator.")
        for name, taken in self._inputs.items():
            other = self.board.readouts[taken]
            if other.trigger_port == part.trigger_port:
                raise InputError(
                    f"{name} uses that, or its trigger. A readout demodulates one tone, so each "
                    "qubit needs its own, though several may listen to one ADC."
                )
            if other.f_output != part.f_output:
                raise InputError(f"That samples at another rate than readout{taken}, for {name}.")

    def _cycles(self, part: Converter) -> Fraction:
        return Fraction(round(part.f_fabric * 1e6), round(self.board.processor.f_time * 1e6))

    def _generator(self, index: int, channels: list[Channel]) -> Generator:
        part, kind = self.board.gens[index], channels[0].kind
        listening = (self._inputs.get(f"{c.element}.acquisition") for c in channels)
        readouts = [self.board.readouts[n] for n in listening if n is not None and kind == "probe"]
        steps = [self.board.frequency_step(each) for each in (part, *readouts)]
        step = math.lcm(*(s.numerator for s in steps)) / math.gcd(*(s.denominator for s in steps))
        # Across clock domains a reset lands differently in each run, and turns the result with it.
        resets = kind == "drive"
        if kind == "probe" and not part.n_tones:
            in_step = all(self._cycles(each) == 1 for each in (part, *readouts))
            resets = in_step and all(each.tproc_ctrl is not None for each in readouts)
        # No word resets the mixer. At a multiple of the tProc's clock it needs none.
        grid = self.board.processor.f_time * 1e6 if resets else step
        mixer = round(self._mixers[f"gen{index}"] / grid) * grid if part.has_mixer else 0.0
        names = tuple(channel.name for channel in channels)
        cycles, count = self._cycles(part), float(steps[0])
        return Generator(index, part, names, kind, cycles, count, step, mixer, resets)

    def _readout(self, name: str, index: int) -> Readout:
        part = self.board.readouts[index]
        count = float(self.board.frequency_step(part))
        if (probe := self.outputs.get(probe_of(name))) is None:
            return Readout(index, part, count, count, False)
        return Readout(index, part, count, probe.step, probe.resets)


def probe_of(acquisition: str) -> str:
    return acquisition.removesuffix("acquisition") + "probe"


def _span(kind: str, count: int) -> str:
    return f"{kind}0 to {kind}{count - 1}" if count > 1 else f"{kind}0" if count else f"no {kind}"
