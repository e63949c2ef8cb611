"""A tProc v2 in software. It runs machine code, and refuses whatever it does not know."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from labos.drivers.qick._description import ProcessorPart
from labos.drivers.qick._shots import LINE_CYCLES
from labos.drivers.qick._wiring import SHORTEST
from labos.drivers.qick._words import signed
from labos.errors import InstrumentError

_TEST, _JUMP, _CONTROL, _REGISTER, _MEMORY, _PORT = 0, 1, 2, 4, 5, 6
_NOW, _COUNTER, _OUT_TIME, _TARGET, _WAVE = 11, 12, 14, 15, 64
_ALWAYS, _NEGATIVE, _NOT_ZERO = 0, 2, 3
_TRIGGERS = 32


class Sent(NamedTuple):
    """What left a port, in ticks from the start of the program."""

    time: int
    port: int
    what: tuple[int, ...] | bool
    """The six fields of a word, or a trigger's level."""


@dataclass
class Span:
    """All that was queued between two waits of the core."""

    sent: list[Sent] = field(default_factory=list)
    reference: int | None = None
    """The time from which its triggers were counted, if it has any."""
    end: int = 0


class _Line(NamedTuple):
    """The fields of one 72-bit instruction."""

    kind: int
    direct: int
    form: int
    condition: int
    flags: int
    address: int
    port: int
    data: int
    target: int

    @classmethod
    def decode(cls, word: Sequence[int]) -> _Line:
        bits, fields = sum((part & 0xFFFFFFFF) << 32 * n for n, part in enumerate(word[:3])), []
        for width in (7, 32, 6, 11, 7, 3, 2, 1, 3):
            fields.append(bits & (1 << width) - 1)
            bits >>= width
        return cls(*reversed(fields))


class Processor:
    """One run of a program. The outermost loop is run twice, and the rest of it extrapolated."""

    def __init__(self, part: ProcessorPart, memories: Mapping[str, Any]) -> None:
        self._lines = [_Line.decode(word) for word in memories["pmem"]]
        self._waves = [tuple(word[:6]) for word in memories["wmem"] or ()]
        self._data = memories["dmem"] or []
        self._registers = [0] * (_WAVE + 6)
        self._cost, self._depth = LINE_CYCLES * part.f_time / part.f_core, part.fifo_depth
        self._now, self._reference, self._tested = 0.0, 0, 0
        self._queues: defaultdict[int, list[int]] = defaultdict(list)
        self._passed: tuple[list[int], list[tuple[int, ...]], int] | None = None
        self.spans = [Span()]
        self.repetitions = 1
        """How often a board would run the outermost loop."""

    def counter(self, number: int) -> int:
        return self._registers[_COUNTER + number - 1]

    def run(self) -> None:
        lines, at = self._lines, 0
        loops = (n for n, line in enumerate(lines) if line[0:4:3] == (_JUMP, _NOT_ZERO))
        outermost = max(loops, default=None)
        actions = {
            _TEST: self._test,
            _CONTROL: self._control,
            _REGISTER: self._write_register,
            _MEMORY: self._write_wave,
            _PORT: self._write_port,
        }
        while at < len(lines):
            line = lines[at]
            self._now += self._cost
            if line.kind != _JUMP:
                if line.kind not in actions or not actions[line.kind](line):
                    raise _fault(f"does not know the instruction at {at}: {line}")
                at += 1
                continue
            to = line.address if line.direct else self._registers[_TARGET]
            if line.flags >> 5 or line.condition not in (_ALWAYS, _NEGATIVE, _NOT_ZERO):
                raise _fault(f"does not know the jump at {at}: {line}")
            if to == at and line.condition == _ALWAYS:
                self.spans[-1].end = self._reference
                return
            if to == at and line.condition == _NEGATIVE and line.data >> 24 == _NOW:
                self._wait(signed(line.data, 24))
                at += 1
            elif self._jumps(line) and not (at == outermost and self._extrapolated()):
                at = to
            else:
                at += 1
        raise _fault("ran past the end of its program")

    def _jumps(self, line: _Line) -> bool:
        holds = {_ALWAYS: True, _NEGATIVE: self._tested < 0, _NOT_ZERO: self._tested != 0}
        if holds[line.condition] and line.flags & 0b1000:
            self._registers[line.target] = self._operation(line, line.flags & 0b11)
        return holds[line.condition]

    def _extrapolated(self) -> bool:
        """At the second jump back: go to the state after the last repetition."""
        if self._passed is None:
            self._passed = list(self._registers), list(self._waves), self._tested
            self.repetitions = 2
            return False
        registers, waves, tested = self._passed
        left, rest = divmod(-self._tested, (self._tested - tested) or 1)
        if waves != self._waves or self._tested == tested or left < 0 or rest:
            raise _fault("has an outermost loop that does not repeat itself, or has no end")
        pairs = zip(self._registers, registers, strict=True)
        self._registers = [signed(now + left * (now - before)) for now, before in pairs]
        self.repetitions += left
        return True

    def _wait(self, until: int) -> None:
        self._now = max(self._now, self._reference + until)
        self.spans[-1].end = self._reference
        self.spans.append(Span())

    def _operation(self, line: _Line, subtracts: int) -> int:
        if subtracts > 1 or line.form not in (1, 2):
            raise _fault(f"does not know the operation of {line}")
        registers = self._registers
        registers[_NOW] = math.floor(self._now - self._reference)
        second = signed(line.data, 24) if line.form == 2 else registers[line.data >> 16 & 0x7F]
        return signed(registers[line.data >> 24] + (-second if subtracts else second))

    def _test(self, line: _Line) -> bool:
        if line.flags >> 2 == 0b100 and not line.condition:
            self._tested = self._operation(line, line.flags & 0b11)
            return True
        return not any(line)

    def _control(self, line: _Line) -> bool:
        if line.flags != 0b1000 or line.condition:
            return False
        by_register = self._registers[line.data >> 16 & 0x7F]
        self._reference += signed(line.data) if line.form == 3 else by_register
        return True

    def _write_register(self, line: _Line) -> bool:
        source, registers = line.flags >> 5, self._registers
        if line.condition or line.flags & (0b11101 if source == 0 else 0b11111):
            return False
        if source == 0:
            registers[line.target] = self._operation(line, line.flags >> 1 & 1)
        elif source == 1:
            registers[line.target] = _entry(self._data, self._address(line) + registers[line.port])
        elif source == 2:
            registers[_WAVE:] = _entry(self._waves, self._address(line))
        else:
            registers[line.target] = signed(line.data)
        return True

    def _write_wave(self, line: _Line) -> bool:
        if (line.condition, line.flags) != (0b100, 0b1000000):
            return False
        _entry(self._waves, self._address(line))
        self._waves[self._address(line)] = tuple(self._registers[_WAVE:])
        return True

    def _write_port(self, line: _Line) -> bool:
        span, what = self.spans[-1], None
        if line.flags >> 6 and line.condition == 0b001:
            what = _entry(self._waves, self._address(line))
        elif not line.flags >> 6 and line.condition == 0b011 and line.port >= _TRIGGERS:
            what, span.reference = bool(line.address), self._reference
        if what is None or line.flags & 0b11111:
            return False
        offset = signed(line.data) if line.flags & 0b100000 else self._registers[_OUT_TIME]
        time, queue = self._reference + offset, self._queues[line.port]
        if len(queue) >= self._depth:
            self._now = max(self._now, queue[-self._depth])
        if time < self._now or (queue and time < queue[-1] + SHORTEST):
            raise _fault(f"would be late on its port {line.port}, at tick {time}")
        queue.append(time)
        span.sent.append(Sent(time, line.port % _TRIGGERS, what))
        return True

    def _address(self, line: _Line) -> int:
        return signed(line.address, 11) if line.direct else self._registers[line.address & 0x3F]


def _entry(memory: Sequence[Any], address: int) -> Any:
    if not 0 <= address < len(memory):
        raise _fault(f"reads the address {address}, where nothing was loaded")
    return memory[address]


def _fault(what: str) -> InstrumentError:
    return InstrumentError(f"The simulated tProc {what}.")
