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
from labos.execution._assumed import Assumed
from labos.execution._cable._cable import Cable
from labos.execution._cable._replay import Heard, Opened, Stretch, joined
from labos.execution._capabilities import Input, Output
from labos.execution._controller import Controller
from labos.execution._job import Job, at
from labos.execution._rack import Rack
from labos.execution._render import render
from labos.execution._sampling import sample_track
from labos.execution._station import Station
from labos.files._bundled import bundled
from labos.platform import Platform, templates
from labos.pulses import PulseSequence, Sweeper
from labos.store._notation import dump_values
from labos.testing._chip import device_text, starting_values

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
        axes = [axis if isinstance(axis, tuple) else (axis,) for axis in sweepers]
        shape = tuple(len(axis[0]) for axis in axes)
        found = {(shot.sequence, shot.point): shot for shot in heard}
        places = [(n, point) for n in range(len(sequences)) for point in np.ndindex(shape)]
        assert sorted(found) == places, "Not every point was played."
        for number, point in places:
            here = {s.name: s.values[i] for axis, i in zip(axes, point, strict=True) for s in axis}
            values = dict(options.get("overrides") or {}) | here
            self._compare(found[number, point], sequences[number], values)
        return data, [found[place] for place in places]

    def expected(
        self, sequence: PulseSequence, sweepers: Axes = (), **options: Any
    ) -> NDArray[Any]:
        """The first acquisition by the emulator, with a call of its own for each point."""
        axes = [axis if isinstance(axis, tuple) else (axis,) for axis in sweepers]
        shape, results = tuple(len(axis[0]) for axis in axes), []
        for point in np.ndindex(shape):
            here = {s.name: s.values[i] for axis, i in zip(axes, point, strict=True) for s in axis}
            data = self.reference.execute(sequence, overrides=here, **options)
            results.append(next(iter(data.values())).values)
        return np.reshape(results, shape + results[0].shape)

    def samples(self, shot: Heard, channel: str) -> tuple[NDArray[Any], float]:
        """A channel's envelope from time zero to its last sample, and the ns between samples."""
        port = self.ports.get(channel)
        step = port.step if isinstance(port, Output) else self.driver.capabilities.time_step
        parts = joined(shot.stretches.get(channel, ()), step)
        firsts = [round(part.start / step) for part in parts]
        samples = np.zeros(firsts[-1] + len(parts[-1].samples) if parts else 0, complex)
        for first, part in zip(firsts, parts, strict=True):
            early = np.abs(part.samples[: max(-first, 0)]).max(initial=0)
            assert early <= self.tolerance, f"{channel} plays {-part.start:g} ns before time zero."
            samples[max(first, 0) : max(first + len(part.samples), 0)] = part.samples[
                max(-first, 0) :
            ]
        return samples, step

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
            return data, _asked(compile.call_args.args[0], self.driver.capabilities.time_step)
        heard = self.loopback.heard = []
        return self.platform.execute(sequence, sweepers, **options), heard

    def _compare(self, shot: Heard, sequence: PulseSequence, values: dict[str, Any]) -> None:
        where = f"sequence {shot.sequence}" + (f" at {values}" if values else "")
        overrides, rendered = Assumed(values), {}
        for name, channel in self.platform.channels.items():
            if channel.kind == "acquisition":
                continue
            played, step = self.samples(shot, name)
            if step not in rendered:
                rendered[step] = render(sequence, self.platform._setup, 1e9 / step, overrides)
            wanted = rendered[step].samples.get(name, np.zeros(0))
            length = max(len(played), len(wanted), 1)
            played, wanted = (np.pad(s, (0, length - len(s))) for s in (played, wanted))
            worst = int(np.abs(played - wanted).argmax())
            assert abs(played[worst] - wanted[worst]) <= self.tolerance, (
                f"In {where}, {name} plays {played[worst]:.5f} at {worst * step:g} ns, "
                f"where it should play {wanted[worst]:.5f}."
            )

        def value(path: str) -> float:
            return float(values.get(path, self.platform.parameters.get(path, 0.0)))

        for name, offset in shot.offsets.items():
            assert abs(offset - value(f"{name}.offset")) <= self.tolerance, (
                f"In {where}, the offset of {name} is {offset:.5f}."
            )
        opened, scheduled = {w.name: w for w in shot.windows}, next(iter(rendered.values()))
        for window in scheduled.windows:
            port, found = self.ports.get(window.channel, Input()), opened[window.name]
            start = float(window.start) + value(f"{window.channel}.delay")
            slack = port.clock / 2 if port.delay is None else port.clock + port.delay.step / 2
            slack = slack if port.clock > self.driver.capabilities.time_step or port.delay else 0
            assert abs(found.start - start) <= slack + 1e-3, (
                f"In {where}, {window.name} is recorded from {found.start:g} ns, not {start:g} ns."
            )
            assert abs(found.duration - window.duration) <= port.window.step + 1e-3, (
                f"In {where}, {window.name} is recorded for {found.duration:g} ns."
            )
            frequency = value(window.channel.replace(".acquisition", ".probe.frequency"))
            assert abs(found.frequency - frequency) < 100, (
                f"In {where}, {window.name} is demodulated at {found.frequency}, not {frequency}."
            )
        assert shot.repeated, "The simulator must play two repetitions of each shot."


def _asked(job: Job, step: float) -> list[Heard]:
    """What a controller that takes whole jobs was given, in the form of what electronics play."""
    heard = []
    for number, timeline in enumerate(job.timelines):
        for point in np.ndindex(job.shape):
            end, settings = float(at(timeline.duration, point)), job.settings
            stretches = {
                name: [
                    Stretch(
                        0.0, step, sample_track(t, point, end, step, settings[name].predistortion)
                    )
                ]
                for name, t in timeline.tracks.items()
            }
            offsets = {n: at(s.offset, point) for n, s in settings.items() if s.offset is not None}
            windows = []
            for window in timeline.windows:
                own: Any = settings[window.channel]
                numbers = (window.start, window.start + own.delay, window.duration, own.frequency)
                times = (float(at(np.asarray(grid), point)) for grid in numbers)
                windows.append(Opened(window.channel, window.name, *times, window.weights))  # type: ignore[call-arg,arg-type]
            heard.append(Heard(number, point, stretches, offsets, windows, True, None))
    return heard
