"""From queued instructions to start times and phases, for every sweep point at once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._binding import Binder
from labos.execution._job import Timeline, Track, Waveform, Window
from labos.execution._setup import Setup
from labos.execution._values import Scalar
from labos.pulses import Acquire, Delay, Pulse, PulseSequence, VirtualZ
from labos.pulses._parameter import Expression
from labos.pulses._sequence import Barrier, FrameSwap, Step, steps_of

# A table of start times or phases, at 8 bytes an entry, stays within 1 GiB.
_MAX_TABLE = 2**27
_PLAY, _ROTATE, _WAIT, _BARRIER, _ACQUIRE, _SWAP = range(6)


def schedule(
    sequences: Sequence[PulseSequence], setup: Setup, binder: Binder
) -> tuple[Timeline, ...]:
    """Each sequence's timeline. Every one starts at time zero, with no virtual Z."""
    programs = [steps_of(sequence) for sequence in sequences]
    # A gate repeats as the same objects, so each is bound once however long the sequences are.
    distinct = {id(step): step for steps in programs for step in steps}
    timed = [
        (step[0], step[1])
        for step in distinct.values()
        if isinstance(step, tuple) and not isinstance(step[1], VirtualZ)
    ]
    durations = {instruction.duration for _, instruction in timed}
    if binder.values.swept:
        binder.snap_durations(timed)
    scheduler = _Scheduler(setup, binder, any(map(binder.values.slopes, durations)))
    operations = {key: scheduler.bind(step) for key, step in distinct.items()}
    for name in frozenset().union(*(sequence.channels for sequence in sequences)):
        setup.channel(name)
    return tuple(
        scheduler.timeline(sequence.channels, [operations[id(step)] for step in steps])
        for sequence, steps in zip(sequences, programs, strict=True)
    )


class _Scheduler:
    def __init__(self, setup: Setup, binder: Binder, times_are_swept: bool) -> None:
        self._setup, self._binder, self._values = setup, binder, binder.values
        self._latest: Any = _latest if times_are_swept else max
        self._unswept, self._entries = self._values.grid(0.0).shape, 0

    def bind(self, step: Step) -> tuple[Any, ...]:
        """The step as an operation code, where it acts, and its resolved numbers."""
        if isinstance(step, Barrier):
            return _BARRIER, tuple(step.channels)
        if isinstance(step, FrameSwap):
            first, second = (
                self._values.require(f"{side[0]}.frequency") for side in (step.first, step.second)
            )
            return _SWAP, tuple(step.channels), step, 2e-9 * np.pi * (first - second)
        name, instruction = step
        kind = self._setup.channel(name).kind
        if isinstance(instruction, Delay):
            what = f"A delay on {name}"
            return _WAIT, name, self._binder.duration(instruction.duration, what, vanishes=True)
        if (kind == "acquisition") != isinstance(instruction, Acquire):
            raise InputError(
                f"{name} is an {'input' if kind == 'acquisition' else 'output'}, "
                f"so it cannot take {type(instruction).__name__}."
            )
        if isinstance(instruction, Acquire):
            duration = self._binder.duration(instruction.duration, f"The window on {name}")
            if not np.all(duration):
                raise InputError(f"The window on {name} lasts 0 ns, so it would measure nothing.")
            return _ACQUIRE, name, duration, instruction.name, self._binder.weights(instruction)
        if kind == "flux" and _needs_carrier(instruction):
            raise InputError(f"{name} has no carrier, so it takes no phase or detuning.")
        phase = self._values.number(instruction.phase)
        if isinstance(instruction, VirtualZ):
            return _ROTATE, name, phase
        waveform = self._binder.waveform(instruction, name)
        if not waveform.duration.any():
            return _WAIT, name, 0.0
        swept = waveform.duration.size > 1
        return (
            _PLAY,
            name,
            waveform,
            waveform.duration if swept else waveform.duration.item(),
            phase,
        )

    def timeline(self, channels: frozenset[str], operations: list[tuple[Any, ...]]) -> Timeline:
        clock: dict[str, Scalar] = dict.fromkeys(channels, 0.0)
        frame: dict[str, Scalar] = dict.fromkeys(channels, 0.0)
        played: dict[str, list[tuple[Waveform, Scalar, Scalar]]] = {c: [] for c in sorted(channels)}
        acquired, swaps = [], set()
        latest = self._latest
        for operation in operations:
            code, where = operation[0], operation[1]
            if code == _PLAY:
                played[where].append((operation[2], clock[where], frame[where] + operation[4]))
                clock[where] = clock[where] + operation[3]
            elif code == _ROTATE:
                frame[where] = frame[where] + operation[2]
            elif code == _WAIT:
                clock[where] = clock[where] + operation[2]
            elif code == _ACQUIRE:
                acquired.append((where, clock[where], *operation[2:]))
                clock[where] = clock[where] + operation[2]
            else:
                now = latest([clock[channel] for channel in where])
                clock.update(dict.fromkeys(where, now))
                if code == _SWAP:
                    _swap_frames(frame, operation[2], operation[3] * now)
                    swaps.add((operation[2].first[0], operation[2].second[0]))
        grid = self._values.grid
        return Timeline(
            _shrink(grid(latest([0.0, *clock.values()]))),
            {channel: self._track(pulses) for channel, pulses in played.items() if pulses},
            self._windows(acquired),
            {channel: grid(phase) for channel, phase in frame.items() if np.count_nonzero(phase)},
            frozenset(swaps),
        )

    def _track(self, pulses: list[tuple[Waveform, Scalar, Scalar]]) -> Track:
        waveforms, starts, phases = zip(*pulses, strict=True)
        position = {waveform: at for at, waveform in enumerate(dict.fromkeys(waveforms))}
        index = np.fromiter(map(position.__getitem__, waveforms), np.intp, len(waveforms))
        return Track(tuple(position), index, self._table(starts), self._table(phases))

    def _table(self, column: tuple[Scalar, ...]) -> NDArray[np.float64]:
        if np.ndarray not in map(type, column):
            return np.fromiter(column, float, len(column)).reshape(-1, *self._unswept)
        shapes = {entry.shape for entry in column if isinstance(entry, np.ndarray)}
        shape = (len(column), *np.broadcast_shapes(self._unswept, *shapes))
        self._entries += math.prod(shape)
        if self._entries > _MAX_TABLE:
            raise InputError(
                f"The sweep moves more than {_MAX_TABLE:,} pulse times and phases, too many to "
                "hold in memory. Split it over several calls."
            )
        table = np.empty(shape)
        for row, entry in enumerate(column):
            table[row] = entry
        return _shrink(table, skip=1)

    def _windows(self, acquired: list[tuple[Any, ...]]) -> tuple[Window, ...]:
        windows: dict[str, Window] = {}
        unnamed: Counter[str] = Counter()
        grid = self._values.grid
        for channel, start, duration, name, weights in acquired:
            if name is None:
                qubit = self._setup.channels[channel].element
                name = f"{qubit}_{unnamed[qubit]}" if unnamed[qubit] else qubit
                unnamed[qubit] += 1
            if name in windows:
                raise InputError(
                    f'Two acquisitions of one sequence would both be called "{name}" (on '
                    f"{windows[name].channel} and {channel}). Give one another name."
                )
            windows[name] = Window(channel, name, _shrink(grid(start)), grid(duration), weights)
        return tuple(windows.values())


def _swap_frames(frame: dict[str, Scalar], swap: FrameSwap, carrier_lead: Scalar) -> None:
    """Give each side the other's whole phase: its virtual Z plus what its carrier has run."""
    lead = (frame[swap.first[0]] - frame[swap.second[0]] + carrier_lead) % (2 * np.pi)
    for channel in swap.first:
        frame[channel] = frame[channel] - lead
    for channel in swap.second:
        frame[channel] = frame[channel] + lead


def _needs_carrier(instruction: Pulse | VirtualZ) -> bool:
    numbers = (instruction.phase, getattr(instruction, "detuning", 0.0))
    return any(isinstance(number, Expression) or number for number in numbers)


def _latest(times: list[Scalar]) -> Scalar:
    # After a barrier most channels hold the very same array.
    return reduce(np.maximum, {id(time): time for time in times}.values())


def _shrink(grid: NDArray[np.float64], skip: int = 0) -> NDArray[np.float64]:
    """Cut to length 1 each axis along which nothing changes, as behind a longer pulse."""
    for axis in range(skip, grid.ndim):
        if grid.shape[axis] > 1 and (grid == (first := grid.take([0], axis))).all():
            grid = first
    return grid
