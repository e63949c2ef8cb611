"""Packing blocks into as few uploads as the electronics' memories allow."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from labos.errors import InputError
from labos.execution._capabilities import Input
from labos.execution._controller import TooLarge
from labos.execution._job import AcquisitionKind
from labos.execution._planner._blocks import Lowering, Placed
from labos.execution._planner._region import Region
from labos.execution._upload import Block, Upload, Wave

_MEMORIES = {
    "events": "Pulses or acquisitions",
    "waves": "Distinct waveforms",
    "samples": "Waveform samples",
    "results": "Results",
}


@dataclass(frozen=True)
class Run:
    """A compiled upload, and where its results belong."""

    upload: Upload
    program: Any
    placed: tuple[Placed, ...]
    first_shot: int


class Packer:
    """Turns the timelines of one job into runs on one instrument."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering, self._ports = lowering, lowering.ports
        self._job, self._controller = lowering.job, lowering.controller
        self._capabilities = capabilities = lowering.capabilities
        self._usual: dict[str, Hashable] = {}
        kind: AcquisitionKind = self._job.acquisition
        if kind == "discrimination" and kind not in capabilities.kinds:
            self._kind: AcquisitionKind = "integration"
        else:
            self._kind = kind
        if self._kind not in capabilities.kinds:
            raise InputError(f"{self._controller.connection.name} has no {kind} acquisition.")
        self._average = self._job.average and self._kind == kind

    def runs(self, timelines: Iterable[int], region: Region) -> list[Run]:
        """Everything in a region over which no static value moves."""
        placed = [p for timeline in timelines for p in self._lowering.blocks(timeline, region)]
        shots = min(self._job.nshots, self._capabilities.shots)
        if not self._average:
            # Whole sweeps with fewer shots each, so that a slow drift reaches all points alike.
            room = min(self._room(p.block, p.block.points) for p in placed)
            shots = min(shots, room or 1)
        shots = math.ceil(self._job.nshots / math.ceil(self._job.nshots / shots))
        alike: dict[Hashable, list[Placed]] = {}
        for block in (part for p in placed for part in self._fitted(p, shots)):
            alike.setdefault(self._signature(block.block), []).append(block)
        return [
            run
            for group in alike.values()
            for packed in self._packed(group, shots)
            for run in self._compiled(packed, shots)
        ]

    def _storage(self, name: str) -> int:
        port = self._ports[name]
        assert isinstance(port, Input)
        return port.traces if self._kind == "raw" else port.results

    def _room(self, block: Block, each: int) -> int:
        """How many times the result memory holds `each` numbers for every record of a block."""
        return min(self._storage(n) // (each * len(found)) for n, found in block.records.items())

    def _fitted(self, placed: Placed, shots: int) -> Iterator[Placed]:
        """The block, or parts of its sweep whose results each fit in memory."""
        block, region = placed.block, placed.region
        points = self._room(block, 1 if self._average else shots)
        if block.points <= points or not block.loops:
            yield placed
            return
        size = max(points // (block.points // block.loops[0]), 1)
        self._lowering.reasons.setdefault(region.axes[0], "the result memory is full")
        for part in region.parts(region.axes[0], size):
            for smaller in self._lowering.blocks(placed.timeline, part):
                yield from self._fitted(smaller, shots)

    def _signature(self, block: Block) -> Hashable:
        """Blocks can share an upload only if this is the same."""
        ports = self._ports
        windows = {
            name: found[0][1:]
            for name, found in block.records.items()
            if getattr(ports[name], "one_window", False)
        }
        if self._capabilities.mixed_records:
            # A channel's first window is what most blocks have, so it goes with having none.
            windows = {n: w for n, w in windows.items() if self._usual.setdefault(n, w) != w}
        return (
            frozenset(i for i in block.frequencies.items() if "frequency" in ports[i[0]].fixed),
            frozenset(i for i in block.offsets.items() if "offset" in ports[i[0]].fixed),
            frozenset(windows.items()),
        )

    def _packed(self, group: list[Placed], shots: int) -> Iterator[list[Placed]]:
        packed: list[Placed] = []
        used: Counter[tuple[str, str]] = Counter()
        stored: set[tuple[str, Wave]] = set()
        for placed in group:
            needs, waves = self._needs(placed.block, shots, stored)
            full = any(used[key] + needed > self._limit(*key) for key, needed in needs.items())
            if packed and (full or len(packed) == self._capabilities.blocks):
                yield packed
                packed, used, stored = [], Counter(), set()
                needs, waves = self._needs(placed.block, shots, stored)
            for (name, memory), needed in needs.items() if not packed else ():
                if needed > (limit := self._limit(name, memory)):
                    what = f"{_MEMORIES[memory]} of {name}"
                    raise self._too_large(placed, TooLarge(what, needed, limit))
            packed.append(placed)
            used.update(needs)
            stored |= waves
        yield packed

    def _limit(self, name: str, memory: str) -> int:
        return self._storage(name) if memory == "results" else getattr(self._ports[name], memory)

    def _needs(
        self, block: Block, shots: int, stored: set[tuple[str, Wave]]
    ) -> tuple[dict[tuple[str, str], int], set[tuple[str, Wave]]]:
        """What a block adds to each memory of each channel, and its waves that are new."""
        needs, new = {}, set()
        used = {name: {play.wave for play in plays} for name, plays in block.plays.items()}
        for name, plays in block.plays.items():
            needs[name, "events"] = len(plays)
        for name, records in block.records.items():
            used[name] = {record.weights for record in records}
            needs[name, "events"] = len(records)
            needs[name, "results"] = len(records) * block.points * (1 if self._average else shots)
        for name, waves in used.items():
            fresh = [wave for wave in waves if wave is not None and (name, wave) not in stored]
            needs[name, "waves"] = len(fresh)
            needs[name, "samples"] = sum(len(wave.samples) for wave in fresh)
            new |= {(name, wave) for wave in fresh}
        return needs, new

    def _compiled(self, packed: list[Placed], shots: int) -> list[Run]:
        runs, programs, total = [], dict[int, tuple[Upload, Any]](), self._job.nshots
        try:
            for first in range(0, total, shots):
                count = min(shots, total - first)
                if count not in programs:
                    upload = self._upload(packed, count)
                    programs[count] = upload, self._controller.compile(upload)
                runs.append(Run(*programs[count], tuple(packed), first))
        except TooLarge as error:
            return self._divided(packed, shots, error)
        return runs

    def _divided(self, packed: list[Placed], shots: int, error: TooLarge) -> list[Run]:
        """After the driver found an upload too large: in parts of about equal weight."""
        parts = max(math.ceil(error._excess * 1.02), 2)
        if len(packed) > 1:
            sizes = np.array([4 + sum(map(len, p.block.plays.values())) for p in packed])
            middles = sizes.cumsum() - sizes / 2
            homes = (middles * parts // sizes.sum()).astype(int)
            groups = [[packed[at] for at in np.flatnonzero(homes == h)] for h in np.unique(homes)]
            return [run for group in groups for run in self._compiled(group, shots)]
        (placed,) = packed
        if not placed.block.loops:
            if self._average or shots == 1:
                raise self._too_large(placed, error) from None
            return self._compiled(packed, math.ceil(shots / parts))
        axis = placed.region.axes[0]
        self._lowering.reasons.setdefault(axis, error._reason)
        return [
            run
            for part in placed.region.parts(axis, math.ceil(placed.block.loops[0] / parts))
            for smaller in self._lowering.blocks(placed.timeline, part)
            for run in self._compiled([smaller], shots)
        ]

    def _too_large(self, placed: Placed, error: TooLarge) -> InputError:
        which = f"Sequence {placed.timeline}" if len(self._job.timelines) > 1 else "The sequence"
        name = self._controller.connection.name
        return InputError(f"{which} does not fit in the memory of {name}, even alone. {error}")

    def _upload(self, packed: list[Placed], shots: int) -> Upload:
        region, statics = packed[0].region, self._lowering.statics
        settings = {
            name: {k: float(region.cut(g).flat[0]) for k, g in statics.channels[name].items()}
            for name in self._ports
        }
        blocks = tuple(placed.block for placed in packed)
        return Upload(blocks, shots, self._kind, self._average, settings)
