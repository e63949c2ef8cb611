"""The driver: it joins the compiler, the session and the loopback, and holds the flux biases."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labos._extras import require
from labos.drivers.zurich._capabilities import CAPABILITIES, declare
from labos.drivers.zurich._devices import Connector, ZurichOptions, locate
from labos.drivers.zurich._layout import lay_out
from labos.drivers.zurich._results import decode
from labos.errors import InputError, InstrumentError
from labos.execution import (
    Acquired,
    Capabilities,
    Channel,
    Connection,
    Controller,
    Input,
    Output,
    Upload,
)

if TYPE_CHECKING:
    from labos.drivers.zurich._compiler import Program
    from labos.drivers.zurich._loopback import SimulatedDevices
    from labos.drivers.zurich._session import Session

_DATA_SERVER_PORT = 8004
# An offset that reads back further than this many volts from its value was clamped.
_CLAMPED = 1e-3


class Zurich(Controller["Program"]):
    """The devices behind one LabOne data server."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._devices = connection.read(ZurichOptions).devices
        self._session: Session | None = None
        self._simulated: SimulatedDevices | None = None

    @property
    def capabilities(self) -> Capabilities:
        return CAPABILITIES

    def port(self, channel: Channel) -> Output | Input:
        connector = locate(channel, self._devices)
        probe = self.connection.channels.get(f"{channel.element}.probe")
        if channel.kind == "acquisition" and probe is not None and probe.port != str(connector):
            raise InputError(f"That input belongs to {connector}, but its probe is {probe.port}.")
        return declare(channel, connector, self._devices[connector.device])

    def compile(self, upload: Upload) -> Program:
        layout, setup = lay_out(upload, self._wiring, self._devices), self._setup
        from labos.drivers.zurich._compiler import compile_layout

        return compile_layout(layout, setup, self._devices, self.vendor)

    def connect(self) -> None:
        setup, loopback = self._setup, self.connection.loopback
        from labos.drivers.zurich._session import Session

        if loopback is None:
            self._session = Session(self._addressed(), False, self.connection.timeout)
            return
        from labos.drivers.zurich._loopback import SimulatedDevices

        self._session = Session(setup, True, self.connection.timeout)
        self._simulated = SimulatedDevices(self._session, loopback, self._wiring, self._devices)

    def apply(self, changes: Mapping[str, float]) -> None:
        """Only biases are set here. LabOne Q sends every other value along with each program."""
        for path in filter(self.is_bias, changes):
            device, _, _ = connector = self._wiring[path.removesuffix(".offset")]
            scale, node = self._devices[device].range, connector.node
            offset = changes[path] * scale
            values = {f"{node}/range": scale, f"{node}/offset": offset, f"{node}/on": 1}
            self._open.set(device, values)
            if self._simulated:
                self._simulated.watch_biases()
            if abs((held := self._open.get(device, f"{node}/offset")) - offset) > _CLAMPED:
                raise InstrumentError(
                    f"{path} is {changes[path]:g}, which is {offset:g} V, but {connector} of "
                    f"{self.connection.name} holds {held:g} V instead."
                )

    def read(self, path: str) -> float | None:
        device, _, _ = connector = self._wiring[path.removesuffix(".offset")]
        on, offset = (self._open.get(device, f"{connector.node}/{k}") for k in ("on", "offset"))
        return float(offset / self._devices[device].range) if on else 0.0

    def play(self, program: Program) -> dict[str, NDArray[Any]]:
        session = self._open
        if faults := session.play(program.compiled, partial(self.wait, seconds=program.seconds)):
            raise _failure(self.connection.name, faults)
        if self._simulated:
            self._simulated.play(program)
        return session.fetch()

    def decode(self, program: Program, data: Mapping[str, NDArray[Any]]) -> Acquired:
        acquired = decode(program.layout, program.places, data)
        # Results that never came are NaN, which alone tells of them if logging is disabled.
        for name, found in (item for block in acquired for item in block.items()):
            if any(np.isnan(each).any() for each in found):
                raise InstrumentError(
                    f"{self.connection.name} timed out: results of {name} did not arrive. Check "
                    "the ZSync cables and the clock, and leave more time between readouts."
                )
        return acquired

    def stop(self) -> None:
        if self._session is not None:
            self._session.stop()

    def disconnect(self) -> None:
        session, self._session, self._simulated = self._session, None, None
        if session is None:
            return
        try:
            for connector in dict.fromkeys(self._wiring.values()):
                if connector.unit != "hd" and self.connection.on_disconnect == "off":
                    session.set(connector.device, {f"{connector.node}/output/on": 0})
        finally:
            session.close()

    @property
    def _open(self) -> Session:
        if self._session is None:
            raise InstrumentError(f"{self.connection.name} is not connected.")
        return self._session

    @cached_property
    def _wiring(self) -> dict[str, Connector]:
        return {
            n: locate(channel, self._devices) for n, channel in self.connection.channels.items()
        }

    @cached_property
    def _setup(self) -> Any:
        return self._described(None)

    def _addressed(self) -> Any:
        """The setup with its data server. Nothing is reached unless all of it is named."""
        connection = self.connection
        for name, device in self._devices.items():
            if device.serial is None:
                raise InputError(
                    f"{connection.where('devices', name)}: {name} of {connection.name} has no "
                    "serial. Give it one, or rehearse in loopback mode."
                )
        found = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?", connection.address or "")
        if found is None:
            raise InputError(
                f"{connection.where('address')}: the address of {connection.name} must be that of "
                "its LabOne data server, as HOST or HOST:PORT."
            )
        return self._described((found[1], int(found[2] or _DATA_SERVER_PORT)))

    def _described(self, server: tuple[str, int] | None) -> Any:
        # Other modules of the SDK meet a circular import unless this one comes first.
        require("laboneq.dsl", "zurich")
        from labos.drivers.zurich._setup import describe_setup

        return describe_setup(self._devices, dict.fromkeys(self._wiring.values()), server)


def _failure(name: str, faults: list[str]) -> InstrumentError:
    """LabOne Q's own words, in which channels count from 0."""
    lines = [f"{name} failed to play. LabOne Q says:", *list(dict.fromkeys(faults))[:4]]
    if any("overrange" in fault for fault in faults):
        lines.append("A signal was clipped. Raise that port's power, or lower the amplitudes.")
    return InstrumentError("\n".join(lines))
