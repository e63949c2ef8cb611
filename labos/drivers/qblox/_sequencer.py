"""The program of one sequencer: a channel's plays, a channel's records, or a probe's and both.

Sequencers are synchronised once. After that each counts the same ns for every shot, idle or not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qblox._bridges import bridged
from labos.drivers.qblox._q1asm import BIN, SHORTEST, SHOTS, WEIGHTS, Code
from labos.errors import InputError
from labos.execution import Block, Play, Swept, TooLarge, Value, Wave, extremes

LEAD = 16
"""The NCO is reset this many ns before time zero, so that a play at zero can set its phase."""
GUARD = 2_000
"""The first ns of the wait between two shots, in which the processor steps its registers."""
LEAST_RELAXATION = GUARD + 2 * SHORTEST + LEAD
REST = "set_awg_offs 0,0\nupd_param 4\nstop"

_UPDATE = "upd_param "
_SHOT = 6
"""A shot with no play takes about as many instructions as this many plays."""
_Event: TypeAlias = tuple[Value, list[str], str]
"""When, the settings that take effect then, and the instruction without its duration."""


class Memory:
    """Waveforms or weights: real samples, each distinct array stored once."""

    def __init__(self) -> None:
        self._indices: dict[bytes, int] = {}
        self.entries: dict[str, dict[str, Any]] = {}
        """As the SDK takes them."""
        self.samples = 0

    def index(self, samples: NDArray[Any]) -> int:
        data = samples.round(9).clip(-1, 1) + 0.0
        index = self._indices.setdefault(data.tobytes(), len(self._indices))
        if index == len(self.entries):
            self.entries[f"w{index}"] = {"data": data.tolist(), "index": index}
            self.samples += len(data)
        return index


@dataclass(frozen=True)
class Duty:
    """What a sequencer does in one upload."""

    plays: str | None = None
    records: str | None = None
    weights: tuple[int, ...] = ()
    """The indices of the two paths' weights, if the records have any."""
    bias: float | None = None
    """For a flux channel, the module's static offset, which the sequencer's own adds to."""
    correction: complex = 1
    """Multiplies each play, to make up for what the mixer correction does to the tone."""


class Writer:
    """Writes one sequencer's program."""

    def __init__(self, duty: Duty) -> None:
        self._duty, self._labels = duty, count()
        self._name = duty.plays or duty.records or ""
        self._played: dict[tuple[Wave, float], tuple[str, bool]] = {}
        self._acquire = f"acquire 0,{BIN},"
        if duty.weights:
            self._acquire = f"acquire_weighed 0,{BIN},{','.join(WEIGHTS)},"
        self.waveforms = Memory()

    def program(self, blocks: Sequence[Block], nshots: int, average: bool, room: int) -> list[str]:
        """It raises `TooLarge` as soon as there are more than `room` instructions."""
        lines = [f"move {nshots},{SHOTS}", f"move 0,{BIN}"]
        # With the bin in a register, the weights' indices must be in registers too.
        lines += [f"move {i},{to}" for i, to in zip(self._duty.weights, WEIGHTS, strict=False)]
        lines += ["wait_sync 4", f"wait {GUARD}"]
        lines.append(f"shot: move 0,{BIN}" if average else "shot: nop")
        ending = [f"loop {SHOTS},@shot", *REST.splitlines()]
        for done, block in enumerate(blocks, 1):
            self._check_bias(block)
            lines += self.block(block)
            if (needed := len(lines) + len(ending)) > room:
                sizes = [_SHOT + len(each.plays.get(self._name, ())) for each in blocks]
                whole = needed * sum(sizes) / sum(sizes[:done])
                raise TooLarge(f"Instructions of {self._name}", whole, room)
        return lines + ending

    def block(self, block: Block) -> list[str]:
        """It raises `Unroll` if the sequencer cannot follow the block's loops."""
        duty, code = self._duty, Code(block.loops, self._labels)
        reads = duty.records or ""
        plays, records = block.plays.get(duty.plays or "", ()), block.records.get(reads)
        frequency = block.frequencies.get(reads if records else self._name)
        bias: Value = 0.0
        events: list[_Event] = [(SHORTEST - LEAD, [], _UPDATE)]
        if duty.bias is not None:
            bias = block.offsets.get(self._name, duty.bias) - duty.bias
            code.lines.append(f"set_awg_offs {code.levels(bias, 0.0)}")
        elif frequency is not None:
            code.lines.append(f"set_freq {code.frequency(frequency)}")
            # A sample stands for the middle of its ns, and phase zero is at time zero.
            early = frequency * (-2e-9 * math.pi * (LEAD - 0.5))
            events[0][1].append(f"set_ph_delta {code.phase(early)}")
        code.timed(_UPDATE, block.relaxation - (GUARD + LEAD))
        code.lines += ["reset_ph", f"{_UPDATE}{SHORTEST}"]
        if duty.correction != 1:
            plays = self._corrected(plays)
        if records and not block.loops:
            plays = bridged(plays, [record.start for record in records])
        events += self._outputs(plays, bias, code)
        if records:
            events = _merged(events, [(record.start, [], self._acquire) for record in records])
        ends = [*(event[0] for event in events[1:]), block.duration + GUARD]
        for (time, settings, instruction), end in zip(events, ends, strict=True):
            code.lines += settings
            code.timed(instruction, end - time)
            if instruction is self._acquire:
                code.lines += [f"add {BIN},1,{BIN}", "nop"]
        return code.looped()

    def _outputs(self, plays: Sequence[Play], bias: Value, code: Code) -> list[_Event]:
        """A flat is an offset that is set and taken back. Settings that stay are not repeated."""
        events: list[_Event] = []
        rest = f"set_awg_offs {code.levels(bias, 0.0)}"
        # The NCO that demodulates must keep its phase, so there the samples are turned instead.
        bakes = self._duty.records is not None
        flat_end: Value | None = None
        gain: tuple[Value, bool] | None = None
        angle: Value = 0.0
        turned, gains = "0", dict[tuple[Value, bool], str]()
        for start, duration, wave, amplitude, phase in plays:
            settings = []
            if flat_end is not None:
                if start - flat_end:
                    events.append((flat_end, [rest], _UPDATE))
                elif wave is not None:
                    settings.append(rest)
                flat_end = None
            turn: Any = phase if bakes else 0.0
            if not bakes and phase != angle:
                angle, units = phase, code.phase(phase)
                if units != turned:
                    turned = units
                    settings.append(f"set_ph {units}")
            if wave is None:
                i, q = (amplitude * round(f(turn), 12) for f in (math.cos, math.sin))
                settings.append(f"set_awg_offs {code.levels(bias + i, q)}")
                events.append((start, settings, _UPDATE))
                flat_end = start + duration
                continue
            instruction, is_real = self._played.get((wave, turn)) or self._store(wave, turn)
            if (amplitude, is_real) != gain:
                gain = amplitude, is_real
                if gain not in gains:
                    levels = code.levels(amplitude, 0.0 if is_real else amplitude)
                    gains[gain] = f"set_awg_gain {levels}"
                settings.append(gains[gain])
            events.append((start, settings, instruction))
        if flat_end is not None:
            events.append((flat_end, [rest], _UPDATE))
        return events

    def _store(self, wave: Wave, turn: float) -> tuple[str, bool]:
        samples = wave.samples * np.exp(1j * turn)
        is_real = bool(np.abs(samples.imag).max() < 1e-9)
        i = self.waveforms.index(samples.real)
        q = i if is_real else self.waveforms.index(samples.imag)
        self._played[wave, turn] = f"play {i},{q},", is_real
        return self._played[wave, turn]

    def _corrected(self, plays: Sequence[Play]) -> tuple[Play, ...]:
        gain, turn = abs(self._duty.correction), float(np.angle(self._duty.correction))
        plays = tuple(p._replace(amplitude=p.amplitude * gain, phase=p.phase + turn) for p in plays)
        peak = max((abs(end) for play in plays for end in extremes(play.amplitude)), default=0)
        if peak > 1 + 1e-9:
            raise InputError(
                f"With its mixer correction, {self._name} reaches {peak:.4g}, beyond the full "
                "scale of -1 to 1."
            )
        return plays

    def _check_bias(self, block: Block) -> None:
        if self._duty.bias is None or self._name not in block.offsets:
            return
        levels = [bias := block.offsets[self._name] - self._duty.bias]
        for play in block.plays.get(self._name, ()):
            shape = np.ones(1) if play.wave is None else play.wave.samples
            levels += [bias + play.amplitude * float(end) for end in (shape.min(), shape.max())]
        if (peak := max(abs(end) for level in levels for end in extremes(level))) > 1 + 1e-9:
            raise InputError(
                f"{self._name} goes {peak:.4g} away from its stored offset, but a sequencer "
                f"reaches only -1 to 1 from there. Set {self._name}.offset nearer to the sweep."
            )


def _merged(outputs: list[_Event], records: list[_Event]) -> list[_Event]:
    """In order of time. A record takes the place of an update at the same instant."""

    def first(event: _Event) -> float:
        return event[0].start if isinstance(event[0], Swept) else event[0]

    events: list[_Event] = []
    for time, settings, instruction in sorted(outputs + records, key=first):
        if events and events[-1][2] == _UPDATE and not time - events[-1][0]:
            settings = events.pop()[1]
        events.append((time, settings, instruction))
    return events
