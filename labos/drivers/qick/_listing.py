"""From the events of shots to tProc instructions, and the contents of wave and data memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from labos.drivers.qick._description import ProcessorPart
from labos.drivers.qick._words import Event, Integer, Table, Word, signed
from labos.execution import TooLarge

# Registers 0 to 2 point at the current row of each loop's table.
_SHOTS, _VALUE, _TERM = "r3", "r4", "r5"
_TIME, _JUMP = "s14", "s15"
_COUNTERS = {1: "s12", 2: "s13"}
_WIDEST_ROW = 1024  # An address has 11 bits and a sign.
_LITERAL = 2**23  # An operand has 24 bits.


class Label(NamedTuple):
    name: str


class Listing:
    """A program in the making. Its lines are in the form that the SDK's assembler takes."""

    def __init__(self, processor: ProcessorPart) -> None:
        self._processor = processor
        self.lines: list[dict[str, Any] | Label] = []
        self.waves: dict[Word, int] = {}
        """Each word's address in wave memory. Swept fields are rewritten before each shot."""
        self.data: list[int] = []
        self._columns: list[dict[tuple[int, ...], int]] = []
        self._sending: dict[tuple[int, Word | bool], dict[str, str]] = {}
        self._loaded: Table | None = None
        self._labels = self._waits = 0

    @property
    def size(self) -> int:
        """In words of program memory, with the SDK's first and last lines."""
        return len(self.lines) - self._labels + self._waits + 3

    def check(self) -> None:
        processor = self._processor
        uses = [
            ("Words of the tProc's program", self.size, processor.pmem_size),
            ("Distinct pulses in the tProc's wave memory", len(self.waves), processor.wmem_size),
            ("Swept values in the tProc's data memory", len(self.data), processor.dmem_size),
        ]
        what, needed, limit = max(uses, key=lambda use: use[1] / use[2])
        if needed > limit:
            raise TooLarge(what, needed, limit)

    @contextmanager
    def repeat(self, count: int) -> Iterator[None]:
        self._set(_SHOTS, 0)
        label = self._label()
        yield
        self._close(_SHOTS, 1, count, label)

    @contextmanager
    def loops(self, counts: Sequence[int]) -> Iterator[None]:
        """Nested loops, outer first. Within them a `Table` can stand for a number."""
        self._columns, self._loaded, opened = [{} for _ in counts], None, []
        for loop in range(len(counts)):
            opened.append((loop, self._set(f"r{loop}", 0), self._label()))
        yield
        for loop, first, label in reversed(opened):
            columns, base = self._columns[loop], len(self.data)
            if len(columns) > _WIDEST_ROW:
                raise TooLarge("Values that one sweep moves", len(columns), _WIDEST_ROW)
            self.data += (signed(value) for row in zip(*columns, strict=True) for value in row)
            width = max(len(columns), 1)
            first["LIT"] = f"#{base}"
            if (end := base + width * counts[loop]) >= _LITERAL:
                raise TooLarge("Points of one sweep", end, _LITERAL)
            self._close(f"r{loop}", width, end, label)

    def prepare(self, events: Sequence[Event]) -> None:
        """Bring the swept fields of these events' words up to date."""
        for word in dict.fromkeys(what for _, _, what in events) if self._columns else ():
            fields = () if isinstance(word, bool) else enumerate(word)
            if swept := [(n, field) for n, field in fields if isinstance(field, Table)]:
                assert isinstance(word, Word)
                address = f"&{self.waves.setdefault(word, len(self.waves))}"
                self._add("REG_WR", DST="r_wave", SRC="wmem", ADDR=address)
                for position, field in swept:
                    self._load(field)
                    self._add("REG_WR", DST=f"w{position}", SRC="op", OP=_VALUE)
                self._add("WMEM_WR", DST=address)

    def send(self, events: Sequence[Event], zero: int) -> list[int]:
        """Queue events, with time zero `zero` ticks on. It returns the lines up to each one."""
        lines, known, sent = self.lines, self._sending, []
        for time, port, what in events:
            line = (known.get((port, what)) or self._untimed(port, what)).copy()
            if isinstance(time, int):
                line["TIME"] = f"@{time + zero}"
            else:
                # Times that move alike share a column.
                near = time.start + zero if time.start + zero < _LITERAL else 0
                self._load(time._replace(start=time.start + zero - near))
                self._add("REG_WR", DST=_TIME, SRC="op", OP=f"{_VALUE} + #{near}")
            lines.append(line)
            sent.append(len(lines))
        return sent

    def advance(self, ticks: Integer) -> dict[str, Any]:
        """Move the time from which events are counted. It returns the line."""
        if isinstance(ticks, int):
            return self._add("TIME", C_OP="inc_ref", LIT=f"#{ticks}")
        self._load(ticks)
        return self._add("TIME", C_OP="inc_ref", R1=_VALUE)

    def wait(self) -> None:
        """Hold the processor until the time from which events are counted has come."""
        self._add("REG_WR", DST=_JUMP, SRC="label", LABEL="SKIP")
        self._add("WAIT", ADDR=_JUMP, C_OP="time", TIME="@0")
        self._waits += 1

    def clear(self, counter: int) -> None:
        self._set(_COUNTERS[counter], 0)

    def count(self, counter: int) -> None:
        """Tell the board's computer that one more set of results is there."""
        self._add("REG_WR", DST=_COUNTERS[counter], SRC="op", OP=f"{_COUNTERS[counter]} + #1")

    def _untimed(self, port: int, what: Word | bool) -> dict[str, str]:
        """The line that sends an event, which is kept for the next of its kind."""
        if isinstance(what, bool):
            line = {"CMD": "TRIG", "DST": str(port), "SRC": "set" if what else "clr"}
        else:
            address = self.waves.setdefault(what, len(self.waves))
            line = {"CMD": "WPORT_WR", "DST": str(port), "SRC": "wmem", "ADDR": f"&{address}"}
        return self._sending.setdefault((port, what), line)

    def _load(self, table: Table) -> None:
        if table == self._loaded:
            return
        self._loaded = table
        for position, (loop, move) in enumerate(table.moves):
            column = move if position else tuple(table.start + change for change in move)
            place = self._columns[loop].setdefault(column, len(self._columns[loop]))
            register = _TERM if position else _VALUE
            self._add("REG_WR", DST=register, SRC="dmem", ADDR=f"r{loop} + &{place}")
            if position:
                self._add("REG_WR", DST=_VALUE, SRC="op", OP=f"{_VALUE} + {_TERM}")

    def _close(self, register: str, step: int, end: int, label: str) -> None:
        # A jump reaches beyond the first 2,048 words only through a register.
        self._add("REG_WR", DST=_JUMP, SRC="label", LABEL=label)
        self._add("REG_WR", DST=register, SRC="op", OP=f"{register} + #{step}")
        self._add("TEST", OP=f"{register} - #{end}")
        self._add("JUMP", ADDR=_JUMP, IF="NZ")

    def _label(self) -> str:
        self._labels += 1
        self.lines.append(label := Label(f"loop{self._labels}"))
        return label.name

    def _set(self, register: str, value: int) -> dict[str, Any]:
        return self._add("REG_WR", DST=register, SRC="imm", LIT=f"#{value}")

    def _add(self, command: str, **fields: str) -> dict[str, Any]:
        self.lines.append(line := {"CMD": command, **fields})
        return line
