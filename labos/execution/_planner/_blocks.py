"""From a timeline to blocks: as much of the sweep as possible in loops, and the rest unrolled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from labos.errors import InputError
from labos.execution._capabilities import Input, Output, Quantity
from labos.execution._clock import SLACK, nearest, round_down, round_up
from labos.execution._controller import Controller, TooLarge, Unroll
from labos.execution._job import Grid, Job, Timeline, Window
from labos.execution._planner._plays import Player
from labos.execution._planner._region import Region, Split
from labos.execution._planner._statics import Statics
from labos.execution._swept import Swept, Value
from labos.execution._upload import Block, Play, Record, Wave


@dataclass(frozen=True)
class Placed:
    """A block, and the part of the job that it plays."""

    block: Block
    timeline: int
    region: Region


class Lowering:
    """Makes the blocks of one job for one instrument."""

    def __init__(
        self,
        job: Job,
        statics: Statics,
        controller: Controller[Any],
        ports: Mapping[str, Output | Input],
    ) -> None:
        self.job, self.statics, self.controller = job, statics, controller
        own = controller.connection.channels
        self.ports = {name: ports[name] for name in job.settings if name in own}
        self.capabilities = controller.capabilities
        self.reasons: dict[int, str] = {}
        """By axis: why it was first unrolled."""
        self._weights: dict[bytes, Wave] = {}
        self._players = {
            name: Player(job.settings[name], port, partial(controller.can_sweep, name))
            for name, port in self.ports.items()
            if isinstance(port, Output)
        }

    def blocks(self, timeline: int, region: Region) -> Iterator[Placed]:
        """Blocks that cover the region between them."""
        try:
            block = self._block(self.job.timelines[timeline], region)
        except Split as split:
            how = split
        else:
            yield Placed(block, timeline, region)
            return
        self.reasons.setdefault(how.axis, how.reason)
        for part in region.split(how):
            yield from self.blocks(timeline, part)

    def _block(self, timeline: Timeline, region: Region) -> Block:
        end = region.cut(timeline.duration)
        plays = {
            name: self._players[name].plays(track, region, self._shift(name, region), end)
            for name, track in timeline.tracks.items()
        }
        plays = {name: played for name, played in plays.items() if played}
        windows: dict[str, list[Window]] = {}
        for window in timeline.windows:
            windows.setdefault(window.channel, []).append(window)
        records = {name: self._records(name, found, region) for name, found in windows.items()}
        frequencies = {
            name: self._value(self._intermediate(name, region), "frequency", name, region)
            for name in (*plays, *records)
            if self.job.settings[name].frequency is not None
        }
        offsets = {
            name: self._value(region.cut(grid), "offset", name, region)
            for name, grid in self.statics.biases.items()
            if name in self.ports
        }
        relaxation = round_up(region.cut(self.job.relaxation_time), self.capabilities.clock)
        timed = [*plays, *records]
        block = Block(
            region.loops,
            self._common(relaxation, timed, region),
            self._common(self._duration(end, plays, records, region), timed, region),
            plays,
            records,
            frequencies,
            offsets,
        )
        if len(region.axes) > self.capabilities.loops:
            raise Split(region.axes[0], f"at most {self.capabilities.loops} loops can nest")
        try:
            if block.loops:
                self.controller.check_loops(block)
        except Unroll as unroll:
            raise Split(region.axes[unroll._loop], unroll._reason) from None
        except TooLarge:
            pass  # `compile` finds that too, and by then it is known how to split the upload.
        return block

    def _records(self, name: str, windows: list[Window], region: Region) -> tuple[Record, ...]:
        port, settings = self.ports[name], self.job.settings[name]
        assert isinstance(port, Input)
        assert settings.delay is not None
        records, previous = [], None
        for window in windows:
            start = region.cut(window.start) + self._shift(name, region)
            if port.delay is None:
                start = nearest(start + region.cut(settings.delay), port.clock)
            else:
                probe = self.ports.get(f"{settings.channel.element}.probe")
                rounds = isinstance(probe, Output) and not probe.bakes
                start = (nearest if rounds else round_down)(start, port.clock)
            if np.min(start) < -SLACK:
                raise InputError(
                    f"A window on {name} would open {-np.min(start):g} ns before its shot begins. "
                    f"Raise {name}.latency."
                )
            asked = region.constant(region.cut(window.duration), f"the window of {name} changes")
            duration = self._window(float(asked), name, port)
            if (
                previous is not None
                and (apart := np.min(start - previous[0])) < previous[1] - SLACK
            ):
                raise InputError(
                    f"Two windows on {name} start {apart:g} ns apart, but "
                    f"{settings.channel.output} needs {previous[1]:g} ns."
                )
            previous = start, max(port.spacing, duration)
            weights = self._sampled(window, duration)
            records.append(Record(self._value(start, "delay", name, region), duration, weights))
        if port.one_window and len({record[1:] for record in records}) > 1:
            raise InputError(
                f"The windows on {name} differ in length or weights, but "
                f"{settings.channel.output} has one window for a whole sequence."
            )
        return tuple(records)

    def _window(self, asked: float, name: str, port: Input) -> float:
        what, output = f"The window on {name}", self.job.settings[name].channel.output
        step = port.window.step or self.capabilities.time_step
        if self.job.acquisition == "raw":
            duration = float(round_up(max(asked, port.window.low), step))
            port.window._replace(high=port.trace).check(duration, what, output, "ns")
        else:
            duration = float(round_down(asked, step)) or asked
            port.window.check(duration, what, output, "ns")
        return duration

    def _sampled(self, window: Window, duration: float) -> Wave | None:
        if window.weights is None or self.job.acquisition == "raw":
            return None
        count = round(duration / self.capabilities.input_step)
        weights = window.weights[
            ((np.arange(count) + 0.5) * len(window.weights) / count).astype(int)
        ]
        weights.flags.writeable = False
        return self._weights.setdefault(weights.tobytes(), Wave(weights))

    def _duration(
        self,
        end: Grid,
        plays: Mapping[str, tuple[Play, ...]],
        records: Mapping[str, tuple[Record, ...]],
        region: Region,
    ) -> Grid:
        """The timeline's end, plus a constant that covers padding, latencies and delays."""
        ends = [end]
        for name, (*_, play) in plays.items():
            port = self.ports[name]
            assert isinstance(port, Output)
            ends.append(_as_grid(play.start + play.duration + port.gap, region))
        for name, (*_, record) in records.items():
            delay = self.statics.channels[name].get("delay")
            late = 0.0 if delay is None else float(region.cut(delay).flat[0])
            ends.append(_as_grid(record.start + record.duration + late, region))
        spare = float(np.max(reduce(np.maximum, ends) - end))
        return np.asarray(round_up(end + spare, self.capabilities.clock))

    def _intermediate(self, name: str, region: Region) -> Grid:
        frequency, lo = self.job.settings[name].frequency, self.statics.channels[name].get("lo")
        assert frequency is not None
        return np.asarray(region.cut(frequency) - (0.0 if lo is None else region.cut(lo)))

    def _shift(self, name: str, region: Region) -> float:
        return float(region.cut(self.statics.latencies[name]).flat[0])

    def _common(self, time: Grid, channels: list[str], region: Region) -> Value:
        """A time that every channel of the block must follow."""
        values = [self._value(time, "delay", name, region) for name in channels]
        return values[0]

    def _value(self, grid: Grid, quantity: Quantity, name: str, region: Region) -> Value:
        accept = partial(self.controller.can_sweep, name, quantity)
        return region.value(np.asarray(grid), quantity, self.ports[name], accept, name)


def _as_grid(value: Value, region: Region) -> Grid:
    if not isinstance(value, Swept):
        return np.array(value)
    grid = np.array(value.start)
    for loop, move in value.moves.items():
        shape = [-1 if axis == region.axes[loop] else 1 for axis in range(len(region.ranges))]
        grid = grid + move.reshape(shape)
    return grid
