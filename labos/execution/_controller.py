"""The contract of pulse electronics, for which the planner digests each job into uploads."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from labos.errors import InputError, InstrumentError
from labos.execution._capabilities import Capabilities, Input, Output, Quantity
from labos.execution._channel import Channel
from labos.execution._instrument import Instrument
from labos.execution._swept import Swept, Value
from labos.execution._upload import Acquired, Block, Upload

Program = TypeVar("Program")


class TooLarge(InputError):
    """Raised by `compile` for an upload that does not fit. The planner then splits it."""

    def __init__(self, what: str, needed: float, limit: float) -> None:
        super().__init__(f"{what}: {needed:,.0f} are needed, and the limit is {limit:,.0f}.")
        self._excess = needed / limit
        self._reason = f"over the limit: {what}" if what else "the program is too large"


class Unroll(TooLarge):
    """Raised by `check_loops` to have the outermost loop that moves these values unrolled.

    With no values, that is the outermost of all. From `compile`, it has the sweep split.
    """

    def __init__(self, reason: str, *values: Value) -> None:
        InputError.__init__(self, f"{reason[:1].upper()}{reason[1:]}.")
        loops = (loop for value in values if isinstance(value, Swept) for loop in value.moves)
        self._excess, self._reason, self._loop = 1.0, reason, min(loops, default=0)


class Controller(Instrument, ABC, Generic[Program]):
    """Pulse electronics: converters and sequencers, all of which can be started together."""

    _vendor_seconds = 0.0

    @property
    @abstractmethod
    def capabilities(self) -> Capabilities:
        """Known without connecting."""

    @abstractmethod
    def port(self, channel: Channel) -> Output | Input:
        """What the channel's connector can do. `InputError` if there is none of that kind."""

    @abstractmethod
    def compile(self, upload: Upload) -> Program:
        """The vendor's program. Pure: it needs no connection and changes nothing.

        It raises `TooLarge` if the upload does not fit, and `InputError` if it cannot be played.
        """

    @abstractmethod
    def play(self, program: Program) -> Any:
        """Upload and run a program, and fetch its data as the instrument gives it.

        The static values have been applied. Offsets are back at theirs when it returns.
        """

    @abstractmethod
    def decode(self, program: Program, data: Any) -> Acquired:
        """What `play` returned, in the units, signs and order of labos. Pure."""

    def describe(self, program: Program) -> str:
        """The program as text, for `platform.plan`."""
        return str(program)

    def can_sweep(self, channel: str, quantity: Quantity, value: Swept) -> bool:
        """Return False to have a loop unrolled, as when rounding its step would miss its values."""
        return True

    def check_loops(self, block: Block) -> None:
        """Raise `Unroll` for a loop that cannot be followed, where no single value shows it."""

    @contextmanager
    def vendor(self) -> Iterator[None]:
        """Wrap calls to the vendor's compiler in this, so that their time is shown apart."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self._vendor_seconds += time.perf_counter() - start

    def patience(self, seconds: float = 0.0) -> float:
        """How many seconds to wait for something that should take `seconds`."""
        loopback = self.connection.loopback
        if loopback is not None and loopback.silent:
            return 0.1
        return 1.2 * seconds + self.connection.timeout

    def timed_out(self, seconds: float = 0.0) -> InstrumentError:
        """The error to raise when `patience(seconds)` has run out."""
        return InstrumentError(
            f"{self.connection.name} timed out: it gave no answer within "
            f"{self.patience(seconds):.3g} s. Check its power, cables and clock, or raise its "
            "timeout in platform.yml."
        )

    def wait(self, done: Callable[[], bool], seconds: float = 0.0) -> None:
        """Poll `done` for something that should take `seconds`, or raise `timed_out`."""
        start = time.monotonic()
        while not done():
            waited = time.monotonic() - start
            if waited > self.patience(seconds):
                raise self.timed_out(seconds)
            # The last pause adds at most half a percent to a run.
            time.sleep(min(max(waited / 200, 1e-3), 0.1))
