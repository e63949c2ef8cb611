"""Playing the experiments of targets that do not disturb each other in the same shots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from labos.calibration._experiment import Experiment
from labos.calibration._running._recording import Share
from labos.calibration._target import Target
from labos.pulses import Acquire, Parameter, Pulse, PulseSequence, Sweeper
from labos.pulses._parameter import Expression


class Request:
    """A target's experiment, and how much of the chip and the electronics it takes."""

    def __init__(self, target: Target, experiment: Experiment, assumed: Mapping[str, Any]) -> None:
        self.target, self.experiment, self.assumed = target, experiment, assumed
        chip = target.chip
        swept = {s.name: float(np.abs(s.values).max()) for axis in experiment.axes for s in axis}
        varied = {**experiment.overrides, **swept}
        paths = [name for name in varied if "." in name]
        owners = [chip.elements(path.partition(".")[0]) for path in paths]
        channels = set[str]().union(*(sequence.channels for sequence in experiment.sequences))
        wires = {name: chip.channels[name] for name in channels if name in chip.channels}

        self.free = [name for name in varied if "." not in name]
        # An instrument's path, such as a pump's power, reaches every qubit.
        self.alone = not all(owners) or target.kind == "chip"
        self.elements = {*target.qubits, *chip.elements(target.name), *experiment.reserve}
        self.elements.update(*owners, (wire.element for wire in wires.values()))
        self.around = {other for name in self.elements for other in chip.neighbours[name]}
        self.only_reads = not any(".flux." in path for path in paths) and all(
            wire.kind in ("probe", "acquisition") for wire in wires.values()
        )
        self.acquired: set[str] = set()
        self.names: set[str] = set()
        self.load = Counter[str]()
        shared = {
            name: wire
            for name, wire in wires.items()
            if wire.kind == "acquisition" or chip.sharing[wire.output] > 1
        }
        values = target.values.assuming(varied)
        peaks: dict[str, float] = {}
        entries = {id(e): e for s in experiment.sequences for e in s if e[0] in shared}
        for channel, instruction in entries.values():
            if isinstance(instruction, Acquire):
                self.acquired.add(shared[channel].element)
                self.names.update(filter(None, [instruction.name]))
            elif isinstance(instruction, Pulse):
                height = instruction.amplitude
                if isinstance(height, Expression):
                    height = float(height.evaluate(lambda name: values.get(name, 1.0)))
                peaks[channel] = max(peaks.get(channel, 0.0), abs(height))
        for channel, peak in peaks.items():
            self.load[shared[channel].output] += peak  # type: ignore[assignment]

    @property
    def form(self) -> tuple[Any, ...]:
        """What experiments must have in common to be one call."""
        it = self.experiment
        return it.is_batch, len(it.axes), it.acquisition, it.average

    def owns(self, variable: str, acquired: set[str]) -> bool:
        """Whether a variable of the joint result, such as `q0` or `q0_1`, is this request's."""
        qubit = variable if variable in acquired else variable.rpartition("_")[0]
        return qubit in self.acquired


@dataclass
class _Group:
    requests: list[Request] = field(default_factory=list)
    elements: set[str] = field(default_factory=set)
    driven: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    load: Counter[str] = field(default_factory=Counter)

    def admits(self, request: Request) -> bool:
        first = self.requests[0]
        return (
            not (first.alone or request.alone)
            and first.form == request.form
            and self.elements.isdisjoint(request.elements)
            and request.around.isdisjoint(self.driven if request.only_reads else self.elements)
            and self.names.isdisjoint(request.names)
            and all(self.load[output] + peak <= 1 for output, peak in request.load.items())
        )

    def add(self, request: Request) -> None:
        self.requests.append(request)
        self.elements |= request.elements
        self.driven |= set() if request.only_reads else request.elements
        self.names |= request.names
        self.load.update(request.load)


def group(requests: Iterable[Request]) -> list[list[Request]]:
    """Split requests into few groups, each of which can be one call."""
    groups: list[_Group] = []
    # Taking one colour of the chessboard first keeps a grid at two groups, even with gaps in it.
    for request in sorted(requests, key=lambda r: r.target.chip.parity.get(r.target.name, 0)):
        home = next((found for found in groups if found.admits(request)), None)
        if home is None:
            groups.append(home := _Group())
        home.add(request)
    return [found.requests for found in groups]


def merge(requests: Sequence[Request]) -> Experiment:
    """One experiment that holds them all. Shorter sweeps rest on their last value."""
    parts = [request.experiment for request in requests]
    if len(requests) == 1:
        return parts[0]
    batches = [[_bound(s, request) for s in request.experiment.sequences] for request in requests]
    sequences = [
        reduce(and_, (batch[at] for batch in batches if at < len(batch)))
        for at in range(max(map(len, batches)))
    ]
    sweepers = []
    for axes in zip(*(part.axes for part in parts), strict=True):
        size = max(len(axis[0]) for axis in axes)
        sweepers.append(
            tuple(
                Sweeper(_joint(s.name, request), np.pad(s.values, (0, size - len(axis[0])), "edge"))
                for request, axis in zip(requests, axes, strict=True)
                for s in axis
            )
        )
    return Experiment(
        sequences if parts[0].is_batch else sequences[0],
        sweepers,
        acquisition=parts[0].acquisition,
        average=parts[0].average,
        overrides={_joint(k, r): v for r in requests for k, v in r.experiment.overrides.items()},
        shots=max(part.shots or 0 for part in parts),
        relaxation_time=max(part.relaxation_time or 0 for part in parts),
    )


def shares(requests: Sequence[Request], call: int, variables: Sequence[str]) -> list[Share]:
    """Where each request's data lies in the result of `merge`."""
    acquired = {qubit for request in requests for qubit in request.acquired}
    named = {name for request in requests for name in request.names}
    return [
        Share(
            call,
            tuple(
                name
                for name in variables
                if (name in request.names if name in named else request.owns(name, acquired))
            ),
            len(request.experiment.sequences),
            tuple(len(axis[0]) for axis in request.experiment.axes),
            tuple(
                {s.name: _joint(s.name, request) if len(requests) > 1 else s.name for s in axis}
                for axis in request.experiment.axes
            ),
        )
        for request in requests
    ]


def _joint(name: str, request: Request) -> str:
    """Each target has its own copy of a free parameter such as `wait`."""
    return name if "." in name else f"{name}@{request.target.name}"


def _bound(sequence: PulseSequence, request: Request) -> PulseSequence:
    used = sequence.parameters.intersection(request.free) if request.free else ()
    return sequence.bind({n: Parameter(_joint(n, request)) for n in used}) if used else sequence
