"""The driver: what the station asks of electronics, done with a QICK board."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from labos.drivers.qick import _capabilities
from labos.drivers.qick._compiler import Compiler, Program, decode, import_sdk
from labos.drivers.qick._connection import Address, Board
from labos.drivers.qick._description import HOW_TO_DUMP, check_description, read_description
from labos.drivers.qick._shots import BIASES, Shots
from labos.drivers.qick._wiring import Wiring
from labos.errors import InputError, suggestion
from labos.execution import (
    Acquired,
    Block,
    Capabilities,
    Channel,
    Connection,
    Controller,
    Input,
    Options,
    Output,
    Upload,
)
from labos.files._schema import Frequency

if TYPE_CHECKING:
    from labos.drivers.qick._server import Server

# From QICK's change 367 until its change 414. A version is numbered after its last change.
_RESTARTING_MIXERS = frozenset(f"0.2.{change}" for change in range(367, 414))


class QickOptions(Options):
    description: str = "board.json"
    """The file in the platform folder that holds the board's own description."""
    mixers: Mapping[str, Annotated[Frequency, Field(ge=1e6, le=10e9)]] = {}
    """By generator that has a digital mixer: about where that is."""


class Qick(Controller[Program]):
    """An RFSoC board that runs QICK firmware with tProc v2, reached over Pyro4."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._options = options = connection.read(QickOptions)
        path = connection.folder / options.description
        board, self._description = read_description(path, connection.where("description"))
        mixing = [f"gen{index}" for index, part in enumerate(board.gens) if part.has_mixer]
        for name in options.mixers.keys() - mixing:
            raise InputError(
                f"{connection.where('mixers', name)}: the board has no {name} with a digital "
                f"mixer.{suggestion(name, mixing)}"
            )
        where, address = connection.where("address"), connection.address
        self._address = Address.parse(address, where) if address else None
        self._wiring = Wiring(board, connection.channels.values(), options.mixers)
        self._compiler = Compiler(self._wiring, self._description, self.vendor)
        self._board: Board | None = None
        self._server: Server | None = None
        self._biases: dict[str, float] = {}
        self._loaded: Program | None = None
        self._running = False

    @cached_property
    def capabilities(self) -> Capabilities:
        return _capabilities.capabilities(self._wiring)

    def port(self, channel: Channel) -> Output | Input:
        wiring = self._wiring
        if problem := wiring.problems.get(channel.name):
            raise InputError(problem)
        if channel.name in wiring.inputs:
            return _capabilities.input_(wiring.inputs[channel.name], wiring)
        return _capabilities.output(wiring.outputs[channel.name], wiring)

    def check_loops(self, block: Block) -> None:
        Shots(self._wiring, {}).pulses(block)

    def compile(self, upload: Upload) -> Program:
        return self._compiler.compile(upload)

    def describe(self, program: Program) -> str:
        return str(program.sdk.asm())

    def connect(self) -> None:
        qick = import_sdk("qick")
        if (loopback := self.connection.loopback) is None:
            assert self._address is not None
            board = Board(self._address, self.connection.timeout, self.timed_out)
        else:
            from labos.drivers.qick._loopback import SimulatedBoard
            from labos.drivers.qick._server import Server

            described = self._description | {"sw_version": qick.__version__}
            self._server = server = Server(SimulatedBoard(described, self._wiring, loopback))
            # The twin may think for long, within one call.
            board = Board(server.address, None, self.timed_out, server.key)
        try:
            found = board.get_cfg()
            self._check_board(found)
            qick.QickConfig(found)  # It warns if the board has another version of qick.
        except BaseException:
            board.close()
            raise
        self._board, self._biases, self._loaded, self._running = board, {}, None, False

    def apply(self, changes: Mapping[str, float]) -> None:
        offsets = (path for path in changes if path.endswith(".offset"))
        if biases := {path.removesuffix(".offset"): changes[path] for path in offsets}:
            self._hold(biases)
            self._biases |= biases

    def play(self, program: Program) -> list[NDArray[Any]]:
        board, upload = self._board, program.upload
        assert board is not None
        if self._server is not None:
            self._server.board.expect(program)
        board.allow(self.patience(upload.seconds), partial(self.timed_out, upload.seconds))
        # The SDK keeps the data in the program, which outlives this run.
        sdk, fresh = copy.copy(program.sdk), program is not self._loaded
        options = {"load_envelopes": fresh, "progress": False, "remove_offset": False}
        self._running, self._loaded = True, None
        if upload.acquisition == "raw":
            sdk.acquire_decimated(board, rounds=program.rounds, **options)
            data = [np.array(rounds) for rounds in zip(*sdk.get_rounds(), strict=True)]
        else:
            sdk.acquire(board, **options)
            data = sdk.get_raw()
        self._running, self._loaded = False, program
        return data

    def decode(self, program: Program, data: list[NDArray[Any]]) -> Acquired:
        return decode(program, data)

    def stop(self) -> None:
        if self._board is not None and self._running:
            self._board.stop_tproc()
            self._running = False
            # Stopped within a pulse or a sweep, a flux line would keep that value.
            if self._biases:
                self._hold(self._biases)

    def disconnect(self) -> None:
        board, server, self._board, self._server = self._board, self._server, None, None
        if board is not None:
            board.close()
        if server is not None:
            server.close()

    def _check_board(self, found: Any) -> None:
        name = self.connection.name
        if differences := list(self._wiring.board.differences(check_description(found, name))):
            raise InputError(
                f"{self._options.description} does not describe the firmware that {name} runs: "
                f"they differ in {', '.join(differences[:4])}. {HOW_TO_DUMP}"
            )
        mixing = [each.index for each in self._wiring.generators if each.part.has_mixer]
        if mixing and (version := found.get("sw_version")) in _RESTARTING_MIXERS:
            raise InputError(
                f"{name} runs qick {version}, which gives the mixer of gen{mixing[0]} a new phase "
                "with every program. Upgrade qick on the board to the version on this computer."
            )

    def _hold(self, biases: Mapping[str, float]) -> None:
        board = self._board
        assert board is not None
        program = self._compiler.hold(biases)
        program.config_all(board, load_envelopes=False)
        board.clear_tproc_counter(addr=BIASES)
        board.allow(self.patience(), self.timed_out)
        board.start_tproc()
        self.wait(lambda: board.get_tproc_counter(BIASES) > 0)
