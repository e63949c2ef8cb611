"""What every driver has in common, and the contract of sources."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, TypeVar

from pydantic import Field

from labos.errors import InputError
from labos.execution._channel import Channel
from labos.execution._loopback import Loopback
from labos.files._schema import Real, Section, Time
from labos.files._units import Unit, format_quantity
from labos.files._yaml import Document, parse_yaml


class Ramp(Section):
    """How a bias moves: by at most `step` at a time, and at most `rate` a second."""

    step: Annotated[Real, Field(gt=0)] = 0.01
    rate: Annotated[Real, Field(gt=0)] = 1.0


class Options(Section):
    """An instrument's keys in `platform.yml`. A driver subclasses this to add its own."""

    driver: str | None = None
    address: str | None = None
    on_disconnect: Literal["off", "keep"] = "off"
    timeout: Annotated[Time, Field(ge=1e6)] = 30e9
    """How many ns an answer may be overdue."""
    ramp: Ramp | None = None


DriverOptions = TypeVar("DriverOptions", bound=Options)


@dataclass(frozen=True)
class Connection:
    """What a driver is built from. Building one must not reach the instrument."""

    name: str
    """The instrument's key in `platform.yml`."""
    channels: Mapping[str, Channel]
    """The channels wired to it. The twin gets all of them."""
    folder: Path
    """The platform folder, where files that the options name are found."""
    address: str | None = None
    """Never None when `connect` is called in hardware mode, and always None in loopback."""
    on_disconnect: Literal["off", "keep"] = "off"
    timeout: float = 30.0
    """How many seconds an answer may be overdue."""
    ramp: Ramp | None = None
    loopback: Loopback | None = None
    """In loopback mode, what the simulated electronics are plugged into."""
    _document: Document | None = None

    def read(self, model: type[DriverOptions]) -> DriverOptions:
        """The instrument's keys as `model`. Each problem is reported with its line."""
        document = self._document or parse_yaml("", "platform.yml", allow_empty=True)
        return document.validate(model, "instruments", self.name)

    def where(self, *keys: str | int) -> str:
        """`platform.yml:12`: the line of one of the instrument's keys."""
        if self._document is None:
            return "platform.yml"
        return self._document.where("instruments", self.name, *keys)


class Range(NamedTuple):
    """The values that a setting can take: from `low` to `high`, in multiples of `step` if given."""

    low: float
    high: float
    step: float = 0.0

    def check(self, value: float, what: str, whose: str, unit: Unit = "") -> None:
        """Refuse a value outside the range, as `what` on the instrument or port `whose`."""
        slack = 1e-12 * max(abs(value), 1)
        within = self.low - slack <= value <= self.high + slack
        if within and not (self.step and abs(value / self.step - round(value / self.step)) > 1e-6):
            return
        shown, low, high, step = (format_quantity(v, unit) for v in (value, *self))
        steps = f", in steps of {step}" if self.step else ""
        raise InputError(f"{what} is {shown}, but {whose} takes {low} to {high}{steps}.")


class Instrument:
    """One of the `instruments` of `platform.yml`, found through the `labos.drivers` entry points.

    The station calls `connect`, then `apply` and the runs, then `stop`, `apply` with every bias at
    zero (unless it is kept), and `disconnect`. An exception becomes an error that names it.
    """

    needs_address = True

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def connect(self) -> None:
        """Open the connection, without disturbing a bias that an earlier one left on."""

    def check(self, path: str, value: float) -> None:
        """Raise `InputError` if `apply` could not set this. It needs no connection.

        A source is asked again once connected, before anything is set.
        """

    def apply(self, changes: Mapping[str, float]) -> None:
        """Set static values, by path. Only those that changed since connecting are given."""

    def read(self, path: str) -> float | None:
        """The bias that is on now, so that a ramp starts there. None if it cannot be read."""
        return None

    def ramp(self, path: str) -> Ramp | None:
        """How gently a path must change. By default, offsets follow the `ramp` key."""
        return self.connection.ramp if self.is_bias(path) else None

    def is_bias(self, path: str) -> bool:
        """Whether the station must bring this path to zero before it disconnects."""
        return path.endswith(".flux.offset")

    def stop(self) -> None:
        """Stop whatever is playing, as after Ctrl-C."""

    def disconnect(self) -> None:
        """Turn RF outputs off, unless `on_disconnect` is `keep`, and close the connection.

        It is also called after a `connect` that failed.
        """


class Source(Instrument, ABC):
    """An instrument that only holds values: an LO, a pump, a DC bias, an attenuator."""

    @property
    @abstractmethod
    def paths(self) -> Collection[str]:
        """The paths that it sets: its own (`pump.power`) and channels' (`q0.drive.lo`)."""

    @property
    def required(self) -> Collection[str]:
        """Those of its own paths that must have a value whenever it is in use."""
        return ()

    def setting(self, path: str) -> Hashable:
        """What a path sets. Channels whose `lo` paths set the same thing share that LO."""
        return path

    @abstractmethod
    def apply(self, changes: Mapping[str, float]) -> None:
        """Set values, by path, and return once they have settled."""

    def ramp(self, path: str) -> Ramp | None:
        return (self.connection.ramp or Ramp()) if self.is_bias(path) else None
