"""`Platform`: the one object through which a chip is used."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import cached_property
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._channel import Channel
from labos.execution._job import AcquisitionKind, Job
from labos.execution._planner._plan import Plan
from labos.execution._prepare import prepare
from labos.execution._preview import preview
from labos.execution._rehearsal import Emulation
from labos.execution._render import render
from labos.execution._request import Overrides, Sweepers, read_request
from labos.execution._setup import Setup
from labos.execution._station import Station
from labos.platform._elements import Amplifier, QuantumElement, QubitPair
from labos.platform._folder import find_folder, read_catalogue, read_wiring
from labos.platform._instruments import (
    Mode,
    build_station,
    build_twin,
    choose_mode,
    emulated_step,
    has_controller,
)
from labos.pulses import PulseSequence
from labos.store._gates import Gates
from labos.store._parameters import Parameters

if TYPE_CHECKING:
    import xarray as xr

    from labos.emulator import PulseSimulator


class Platform:
    """A chip, its electronics and its calibration. Leaving its `with` block disconnects."""

    folder: Path
    mode: Mode
    seed: int | None
    executor: Executor | None
    qubits: Mapping[str, QuantumElement]
    couplers: Mapping[str, QuantumElement]
    pairs: Mapping[str, QubitPair]
    amplifiers: Mapping[str, Amplifier]
    channels: Mapping[str, Channel]
    gates: Gates
    parameters: Parameters

    def __init__(
        self,
        folder: str | PathLike[str],
        mode: str | None = None,
        engine: str | None = None,
        seed: int | None = None,
        *,
        executor: Executor | None = None,
    ) -> None:
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
        if executor is not None and not isinstance(executor, Executor):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        self.executor = executor
        self.folder = find_folder(folder)
        self._wiring = wiring = read_wiring(self.folder)
        self.mode = choose_mode(wiring, mode)
        self.seed, self._engine = None if seed is None else int(seed), engine
        self.qubits, self.couplers, self.pairs = wiring.qubits, wiring.couplers, wiring.pairs
        self.amplifiers, self.channels = wiring.amplifiers, wiring.channels
        catalogue = read_catalogue(wiring)
        rehearsal = wiring.file.values == "hardware" and self.mode != "hardware"
        self.parameters = Parameters(self.folder, catalogue, "twin" if rehearsal else "default")
        self.gates = Gates(catalogue, self.parameters)
        self._setup = Setup(
            self.channels, tuple(wiring.file.instruments), catalogue, self.parameters
        )
        self._station: Station | Emulation | None = None
        if engine is not None:
            # An unknown engine is better refused here than at the first execution.
            _ = self._twin

    @classmethod
    def load(
        cls,
        folder: str | PathLike[str],
        mode: str | None = None,
        engine: str | None = None,
        seed: int | None = None,
        *,
        executor: Executor | None = None,
    ) -> Self:
        """Read a platform folder, without connecting.

        `mode` is `hardware`, `emulator` or `loopback`; by default, the one that the folder's values
        describe. `engine` (`fast` or `qutip`) and `seed` are the twin's. Simulations, fits and
        optimisers spread their work over `executor`, with the same results.
        """
        return cls(folder, mode, engine, seed, executor=executor)

    def gate(self, name: str, /, *qubits: str, **arguments: Any) -> PulseSequence:
        """A native gate. It holds paths, not numbers, so it follows later calibrations."""
        return self._setup.catalogue.gate(name, qubits, arguments)

    def execute(
        self,
        sequence: PulseSequence | Iterable[PulseSequence],
        sweepers: Sweepers = (),
        *,
        nshots: int | None = None,
        relaxation_time: float | None = None,
        overrides: Overrides | None = None,
        acquisition: AcquisitionKind = "discrimination",
        average: bool = True,
    ) -> xr.Dataset:
        """Play a sequence, or a list of them, at every point of the sweeps.

        Sweepers nest from outer to inner, and those in a tuple move together. `overrides` holds for
        this call only. The result has one variable per acquisition. Its dimensions are `shot`
        (unless averaged), `sequence` (for a list), one per entry of `sweepers`, `time` (if raw).
        """
        request = read_request(
            sequence,
            sweepers,
            nshots=nshots,
            relaxation_time=relaxation_time,
            overrides=overrides,
            acquisition=acquisition,
            average=average,
        )
        self.parameters.refresh()
        return self._instruments().execute(request)

    def plan(
        self,
        sequence: PulseSequence | Iterable[PulseSequence],
        sweepers: Sweepers = (),
        *,
        nshots: int | None = None,
        relaxation_time: float | None = None,
        overrides: Overrides | None = None,
        acquisition: AcquisitionKind = "discrimination",
        average: bool = True,
    ) -> Plan:
        """How the instruments would run `execute` with these arguments. Nothing is connected.

        It refuses what they would. In emulator mode too it describes the wired instruments.
        """
        request = read_request(
            sequence,
            sweepers,
            nshots=nshots,
            relaxation_time=relaxation_time,
            overrides=overrides,
            acquisition=acquisition,
            average=average,
        )
        self.parameters.refresh()
        if self.mode != "emulator" or not has_controller(self._wiring):
            return self._instruments().plan(request)
        wired = build_station(
            self.folder, self._wiring, self._setup, "loopback", lambda: self._twin
        )
        return wired.plan(request)

    def render(
        self,
        sequence: PulseSequence,
        sampling_rate: float = 1e9,
        overrides: Overrides | None = None,
    ) -> dict[str, NDArray[Any]]:
        """The baseband samples of each output channel used, all of one length.

        Phases and predistortion are applied; static offsets and mixer corrections are left out.
        """
        self.parameters.refresh()
        return render(sequence, self._setup, sampling_rate, overrides).samples

    def preview(
        self,
        sequence: PulseSequence,
        sampling_rate: float = 1e9,
        overrides: Overrides | None = None,
    ) -> Any:
        """A Plotly figure of the sequence. A notebook shows it; a script calls its `show()`."""
        self.parameters.refresh()
        return preview(render(sequence, self._setup, sampling_rate, overrides))

    def connect(self, wait: float = 0) -> None:
        """Connect now, waiting up to `wait` seconds if another process holds the hardware."""
        self._instruments().connect(wait)

    def disconnect(self) -> None:
        """Turn the outputs off, unless an instrument is set to `keep`, and free the hardware."""
        if self._station is not None:
            self._station.disconnect()

    @cached_property
    def _twin(self) -> PulseSimulator:
        """The emulator of `device.yml`, for `labos.emulator.evolve` and its like."""
        twin = build_twin(self.folder, self._wiring, self._engine, self.seed)
        twin.executor = self.executor
        return twin

    def _job(self, sequence: PulseSequence, overrides: Overrides | None = None) -> Job:
        """The sequence as the twin would get it, for `labos.emulator.evolve` and its like."""
        self.parameters.refresh()
        request = read_request(sequence, overrides=overrides)
        step = emulated_step(self.folder, self._wiring, self._setup, self._twin)
        return prepare(request, self._setup, step).job

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.disconnect()

    def __getstate__(self) -> dict[str, Any]:
        # A copy for another process has the values and gates, but no connection and no workers.
        own = {name: value for name, value in vars(self).items() if name != "_twin"}
        return own | {"executor": None, "_station": None}

    def __repr__(self) -> str:
        return f"Platform.load({str(self.folder)!r}, mode={self.mode!r})"

    def _instruments(self) -> Station | Emulation:
        if self._station is None:
            self._station = build_station(
                self.folder, self._wiring, self._setup, self.mode, lambda: self._twin
            )
        return self._station
