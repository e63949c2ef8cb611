"""A driver on the test bench: what it really plays, beside what it was asked to."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest import mock

import numpy as np
import pytest
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._cable._cable import Cable
from labos.execution._cable._replay import Heard
from labos.execution._controller import Controller
from labos.execution._job import Point
from labos.execution._rack import Rack
from labos.execution._station import Station
from labos.files._bundled import bundled
from labos.platform import Platform, templates
from labos.pulses import PulseSequence, Sweeper
from labos.store._notation import dump_values
from labos.testing._chip import device_text, starting_values
from labos.testing._comparison import Comparison, as_heard

if TYPE_CHECKING:
    import xarray as xr

Axes = Sequence[Sweeper | tuple[Sweeper, ...]]


def rack_of(platform: Platform) -> Rack:
    station = platform._instruments()
    assert isinstance(station, Station)
    return station.rack


class Bench:
    """A copy of a platform folder, with an ideal chip and exact gates in place of its own."""

    def __init__(
        self,
        source: str | PathLike[str],
        folder: Path,
        mode: str = "loopback",
        tolerance: float = 3e-4,
    ) -> None:
        ignored = shutil.ignore_patterns("history.sqlite*", "runs", ".*")
        shutil.copytree(self.locate(source), folder, ignore=ignored)
        self.folder, self.tolerance = folder, tolerance
        self.platform = Platform.load(folder, "emulator")
        roles = ("drive", "probe", "acquisition")
        channels = self.platform.channels
        self.qubits = [
            q for q in self.platform.qubits if all(f"{q}.{r}" in channels for r in roles)
        ]
        if len(self.qubits) < 2:
            raise InputError(f"The kit needs two qubits with a drive and a readout in {source}.")
        (folder / "device.yml").write_text(device_text(self.platform), encoding="utf-8")
        original = self.platform
        self.platform = Platform.load(folder, mode, seed=1)
        values = starting_values(original, self.qubits, self.time)
        text = dump_values(values, original._setup.catalogue.unit)
        (folder / "parameters.yml").write_text(text, encoding="utf-8")
        self.reference = Platform.load(folder, "emulator", seed=2)
        """The same folder in emulator mode."""
        self.platform.parameters.refresh()
        self._classify()

    @staticmethod
    def locate(source: str | PathLike[str]) -> Path:
        """A folder, or a template by its name."""
        is_template = isinstance(source, str) and source in templates()
        return bundled("platforms") / source if is_template else Path(source).resolve()

    @property
    def rack(self) -> Rack:
        """The instruments. Not in emulator mode."""
        return rack_of(self.platform)

    @property
    def driver(self) -> Any:
        """The controller under test."""
        if self.platform.mode == "emulator":
            return self.platform._twin
        return self.rack.instruments[self.platform.channels[self.drive].instrument or ""]

    @property
    def loopback(self) -> Cable:
        """Asking for it skips a test in emulator mode, where there are no electronics."""
        if not isinstance(self.driver, Controller):
            pytest.skip("the twin has no electronics")
        assert isinstance(self.driver.connection.loopback, Cable)
        return self.driver.connection.loopback

    @property
    def ports(self) -> dict[str, Any]:
        """By channel, what the driver declared. Empty in emulator mode."""
        return {} if self.platform.mode == "emulator" else self.rack.ports

    @property
    def drive(self) -> str:
        """The first qubit's drive."""
        return f"{self.qubits[0]}.drive"

    @property
    def flux(self) -> str:
        """The first qubit's flux line. Asking for it skips a test if there is none."""
        if (name := f"{self.qubits[0]}.flux") not in self.platform.channels:
            pytest.skip(f"{name} is not wired")
        return name

    def time(self, ns: float) -> float:
        """The nearest time on the controller's grid."""
        step: float = self.driver.capabilities.time_step
        return round(ns / step) * step

    def times(self, ns: Iterable[float]) -> list[float]:
        return [self.time(value) for value in ns]

    def gate(self, name: str, qubit: int = 0, **arguments: Any) -> PulseSequence:
        return self.platform.gate(name, self.qubits[qubit], **arguments)

    def set(self, values: Mapping[str, Any]) -> None:
        self.platform.parameters.update(values, source="conformance kit")

    def shrink(self, channel: str, **limits: int) -> None:
        """Make a port declare less memory, so that a quick test overflows it."""
        if (port := self.ports.get(channel)) is not None:
            smaller: Any = {key: min(limit, getattr(port, key)) for key, limit in limits.items()}
            self.ports[channel] = replace(port, **smaller)

    def play(
        self, sequence: PulseSequence | list[PulseSequence], sweepers: Axes = (), **options: Any
    ) -> tuple[xr.Dataset, list[Heard]]:
        """Execute, and assert that at every point the electronics put out what `render` gives."""
        data, heard = self._listen(sequence, sweepers, options)
        sequences = sequence if isinstance(sequence, list) else [sequence]
        points = _points(sweepers)
        found = {(shot.sequence, shot.point): shot for shot in heard}
        places = [(n, point) for n in range(len(sequences)) for point in points]
        assert sorted(found) == places, "Not every point was played."
        for number, point in places:
            values = dict(options.get("overrides") or {}) | points[point]
            self._comparison().check(found[number, point], sequences[number], values)
        return data, [found[place] for place in places]

    def expected(
        self, sequence: PulseSequence, sweepers: Axes = (), **options: Any
    ) -> NDArray[Any]:
        """The first acquisition by the emulator, with a call of its own for each point."""
        points, results = _points(sweepers), []
        for values in points.values():
            data = self.reference.execute(sequence, overrides=values, **options)
            results.append(next(iter(data.values())).values)
        return np.reshape(results, (*(last + 1 for last in max(points)), *results[0].shape))

    def samples(self, shot: Heard, channel: str) -> tuple[NDArray[Any], float]:
        """A channel's envelope from time zero to its last sample, and the ns between samples."""
        return self._comparison().samples(shot, channel)

    def _comparison(self) -> Comparison:
        step = self.driver.capabilities.time_step
        return Comparison(self.platform, self.ports, step, self.tolerance)

    def _classify(self) -> None:
        values: dict[str, float] = {}
        for position, name in enumerate(self.qubits):
            measure = self.gate("measure", position)
            batch = [measure, self.gate("x", position) | measure]
            zero, one = self.reference.execute(batch, acquisition="integration")[name].values
            angle = -float(np.angle(one - zero))
            middle = (zero + one) / 2 * np.exp(1j * angle)
            values |= {
                f"{name}.acquisition.angle": angle,
                f"{name}.acquisition.threshold": middle.real,
            }
        self.set(values)

    def _listen(
        self, sequence: Any, sweepers: Axes, options: dict[str, Any]
    ) -> tuple[xr.Dataset, list[Heard]]:
        if not isinstance(self.driver, Controller):
            with mock.patch.object(self.driver, "compile", wraps=self.driver.compile) as compile:
                data = self.platform.execute(sequence, sweepers, **options)
            return data, as_heard(compile.call_args.args[0], self.driver.capabilities.time_step)
        heard = self.loopback.heard = []
        return self.platform.execute(sequence, sweepers, **options), heard


def _points(sweepers: Axes) -> dict[Point, dict[str, float]]:
    """The swept values at each point, in order."""
    axes = [axis if isinstance(axis, tuple) else (axis,) for axis in sweepers]
    return {
        point: {
            s.name: float(s.values[i]) for axis, i in zip(axes, point, strict=True) for s in axis
        }
        for point in np.ndindex(*(len(axis[0]) for axis in axes))
    }
