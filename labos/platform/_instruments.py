"""Which drivers stand behind a platform in each mode."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast, get_args

from labos.errors import InputError, suggestion
from labos.execution._cable._cable import Cable
from labos.execution._controller import Controller
from labos.execution._instrument import Connection, Instrument, Source
from labos.execution._job_controller import JobController
from labos.execution._loopback import Loopback
from labos.execution._rack import Rack
from labos.execution._registry import load_driver
from labos.execution._rehearsal import Emulation, Unplugged
from labos.execution._setup import Setup
from labos.execution._station import Station
from labos.files._problems import raise_problems
from labos.platform._wiring import Wiring
from labos.store._lock import HardwareLock

if TYPE_CHECKING:
    from labos.emulator import PulseSimulator

Mode: TypeAlias = Literal["hardware", "emulator", "loopback"]
_STATIC_KEYS = ("attenuation", "gain", "power", "mixer.offset_i", "mixer.offset_q")


def choose_mode(wiring: Wiring, asked: str | None) -> Mode:
    """The mode to run in. A twin's values never reach instruments by accident."""
    describes_twin = wiring.file.values == "twin"
    if asked is None:
        return "emulator" if describes_twin else "hardware"
    if asked not in get_args(Mode):
        raise InputError(f'There is no mode "{asked}".{suggestion(asked, get_args(Mode))}')
    if asked == "hardware" and describes_twin:
        raise InputError(
            f"{wiring.document.where('values')}: this platform's values describe a twin, so it "
            'does not run on hardware. Once they suit your chip, change this to "values: hardware".'
        )
    return cast(Mode, asked)


def build_twin(
    folder: Path, wiring: Wiring, engine: str | None, seed: int | None
) -> PulseSimulator:
    """The emulator, with every channel of the platform wired to it."""
    connection = Connection("twin", wiring.channels, folder)
    return cast("PulseSimulator", load_driver("emulator")(connection, engine=engine, seed=seed))


def has_controller(wiring: Wiring) -> bool:
    """Whether any channel is wired to an instrument that has a driver."""
    wired = {channel.instrument for channel in wiring.channels.values()}
    return any(s.driver for name, s in wiring.file.instruments.items() if name in wired)


def emulated_step(folder: Path, wiring: Wiring, setup: Setup, twin: JobController[Any]) -> float:
    """The twin's time grid, or a wired controller's if that is a multiple of it.

    Otherwise a gate that is calibrated on the twin could be rounded when its driver plays it.
    """
    steps = [own := twin.capabilities.time_step]
    wired = {channel.instrument for channel in wiring.channels.values()}
    for name, section in wiring.file.instruments.items():
        if name in wired and section.driver not in (None, "emulator"):
            # The twin runs whatever is wrong with the wiring, or missing from the installation.
            with suppress(InputError):
                found = _build(folder, wiring, setup, name, None)
                steps += [] if isinstance(found, Source) else [found.capabilities.time_step]
    return max(step for step in steps if math.isclose(step, own * round(step / own)))


def build_station(
    folder: Path, wiring: Wiring, setup: Setup, mode: Mode, twin: Callable[[], JobController[Any]]
) -> Station | Emulation:
    """What runs requests in this mode, not yet connected."""
    if mode == "emulator":
        return Emulation(setup, twin(), emulated_step(folder, wiring, setup, twin()))
    if mode == "loopback":
        return Station(setup, build_rack(folder, wiring, setup, Cable(twin), twin), None)
    return Station(setup, build_rack(folder, wiring, setup, None, twin), HardwareLock(folder))


def build_rack(
    folder: Path,
    wiring: Wiring,
    setup: Setup,
    loopback: Loopback | None = None,
    twin: Callable[[], JobController[Any] | None] = lambda: None,
) -> Rack:
    """Every instrument's driver, with its options and ports checked. All problems are raised."""
    instruments: dict[str, Instrument | None] = {}
    problems: list[str] = []
    for name, section in wiring.file.instruments.items():
        try:
            if section.driver in (None, "emulator"):
                instruments[name] = twin() if section.driver else None
            else:
                instruments[name] = _build(folder, wiring, setup, name, loopback)
        except InputError as error:
            problems += str(error).splitlines()
    pumps = (amplifier.pump for amplifier in wiring.amplifiers.values())
    where = {name: _line_of(name, wiring) for name in wiring.channels}
    try:
        rack = Rack(wiring.channels, instruments, pumps, where)
    except InputError as error:
        problems += str(error).splitlines()
    raise_problems(problems)
    return rack


def _build(
    folder: Path, wiring: Wiring, setup: Setup, name: str, loopback: Loopback | None
) -> Controller[Any] | Source:
    section = wiring.file.instruments[name]
    connection = Connection(
        name,
        {key: channel for key, channel in wiring.channels.items() if channel.instrument == name},
        folder,
        section.address if loopback is None else None,
        section.on_disconnect,
        timeout=section.timeout * 1e-9,
        ramp=section.ramp,
        loopback=loopback,
        _document=wiring.document,
    )
    driver = load_driver(section.driver or "")
    if not (isinstance(driver, type) and issubclass(driver, Controller | Source)):
        raise InputError(
            f'{connection.where("driver")}: the driver "{section.driver}" is not a subclass of '
            "Controller or Source."
        )
    instrument = driver(connection)
    if not isinstance(instrument, Source):
        return instrument
    raise_problems(
        [
            f'{connection.where()}: {name} would set "{path}", but there is no such path.'
            f"{suggestion(path, _settable(wiring))}"
            for path in instrument.paths
            if not setup.catalogue.knows(path) or not _is_static(path, wiring)
        ]
    )
    return instrument if loopback is None else Unplugged(instrument)


def _settable(wiring: Wiring) -> list[str]:
    """The channels' paths that a source can take over."""
    return [
        f"{name}.{key}"
        for name, channel in wiring.channels.items()
        for key in ("offset" if channel.kind == "flux" else "lo", *_STATIC_KEYS)
    ]


def _is_static(path: str, wiring: Wiring) -> bool:
    return path.partition(".")[0] in wiring.file.instruments or path in _settable(wiring)


def _line_of(channel: str, wiring: Wiring) -> str:
    element, _, role = channel.partition(".")
    if role == "cross":
        pair = element if element in wiring.pairs else "-".join(reversed(element.split("-")))
        return wiring.document.where("pairs", pair)
    return wiring.document.where(
        "qubits" if element in wiring.qubits else "couplers", element, role
    )
