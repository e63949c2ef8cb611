"""The driver: what the planner and the station ask of a cluster."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from labos.drivers.qm import _capabilities
from labos.drivers.qm._compiler import Source, translate
from labos.drivers.qm._qua import script, write
from labos.drivers.qm._readout import check_spaces
from labos.drivers.qm._results import decode, tags
from labos.drivers.qm._sdk import quietly, sdk
from labos.drivers.qm._session import Opx1000, OpxPlus, Session, dial
from labos.drivers.qm._wiring import Wiring
from labos.errors import InstrumentError
from labos.execution import (
    Acquired,
    Block,
    Capabilities,
    Channel,
    Connection,
    Controller,
    Input,
    Output,
    Swept,
    Upload,
    extremes,
)

if TYPE_CHECKING:
    from labos.drivers.qm._simulator import Cluster


class Program(NamedTuple):
    source: Source
    qua: Any
    """The SDK's `Program`."""


class QuantumMachines(Controller[Program]):
    """One cluster of OPX+ with Octaves, or of OPX1000."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._wiring = Wiring(connection)
        self._session: Session | None = None
        self._simulator: Cluster | None = None

    @property
    def capabilities(self) -> Capabilities:
        return _capabilities.capabilities(self._wiring)

    def port(self, channel: Channel) -> Output | Input:
        return _capabilities.port(channel, self._wiring)

    def can_sweep(self, channel: str, quantity: str, value: Swept) -> bool:
        # A shot's lead and tail come on top of a wait.
        longest = _capabilities.LONGEST - 2 * _capabilities.LEAD
        return quantity != "delay" or extremes(value)[1] <= longest

    def check_loops(self, block: Block) -> None:
        check_spaces(block)

    def compile(self, upload: Upload) -> Program:
        source = translate(upload, self._wiring)
        return Program(source, write(source, self.vendor))

    def describe(self, program: Program) -> str:
        return script(program.qua, program.source)

    def connect(self) -> None:
        with self._talking():
            if (loopback := self.connection.loopback) is None:
                manager = dial(self.connection, self._wiring)
            else:
                from labos.drivers.qm._simulator import Cluster

                manager = self._simulator = self._simulator or Cluster(self._wiring, loopback)
            family = Opx1000 if self._wiring.opx1000 else OpxPlus
            self._session = family(manager, self._wiring, self.connection)
            self._session.open()

    def apply(self, changes: Mapping[str, float]) -> None:
        """Only biases are set here. Every other value is in the config of each program."""
        offsets = {p.removesuffix(".offset"): v for p, v in changes.items() if self.is_bias(p)}
        if offsets and self._session is not None:
            with self._talking():
                self._session.hold(offsets)

    def read(self, path: str) -> float | None:
        return self._session.offsets.get(path.removesuffix(".offset")) if self._session else None

    def play(self, program: Program) -> dict[str, Any]:
        assert self._session is not None
        source, upload = program.source, program.source.upload
        if self._simulator is not None:
            self._simulator.mixers = upload.settings
        with self._talking():
            handles = self._session.start(program.qua, source.config, upload.settings)
            self.wait(lambda: not handles.is_processing(), upload.seconds)
            names = [tag for stream in source.streams for tag in tags(stream, upload)]
            return self._session.fetch(handles, names, self.patience())

    def decode(self, program: Program, data: Any) -> Acquired:
        return decode(program.source.upload, program.source.slots, data)

    def stop(self) -> None:
        if self._session is not None:
            with self._talking():
                self._session.stop()

    def disconnect(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            with self._talking():
                session.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        errors = sdk().exceptions
        try:
            with quietly():
                yield
        except (errors.QMTimeoutError, TimeoutError) as error:
            raise self.timed_out() from error
        except errors.OpenQmException as error:
            raise InstrumentError(
                f"{self.connection.name} refused the config: {error}\nIf another quantum machine "
                "holds these ports, close it, or set close_others in platform.yml."
            ) from error
