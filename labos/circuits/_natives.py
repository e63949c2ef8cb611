"""A platform's native gates, as the steps of a sequence.

A qubit's time is kept by one of its channels, its drive. A gate that plays on others stands between
barriers on just its own channels, so gates on different qubits overlap whatever their durations.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from labos.circuits._operation import Operation
from labos.circuits._rotations import TOLERANCE, Angles, pulses_for
from labos.errors import InputError, suggestion
from labos.pulses import Delay, Parameter, PulseSequence, VirtualZ
from labos.pulses._parameter import Expression
from labos.pulses._sequence import Barrier, Step, steps_of

if TYPE_CHECKING:
    from labos.platform import Platform

Entanglers = dict[tuple[str, str, str], tuple[str, tuple[str, str]]]
"""For a standard gate on two qubits: the platform's name for it, and its order of qubits."""

_ENTANGLERS = {"cz": "cz", "iswap": "iswap", "ecr": "ecr", "cnot": "cx", "cx": "cx"}
_SYMMETRIC = ("cz", "iswap")
_ANGLE = Parameter("angle")
_LISTED_PAIRS = 24


class _Drive(NamedTuple):
    """What a qubit's rotations are made of."""

    has_x: bool
    frame: tuple[str, ...] | None
    pulses: dict[str, list[Step]]


class Natives:
    """A view of the platform as it is now: make a new one when its values may have changed."""

    def __init__(self, platform: Platform, overridden: Container[str] = ()) -> None:
        platform.parameters.refresh()
        self.platform, self._overridden = platform, overridden
        self.catalogue = platform._setup.catalogue
        self._usable: dict[tuple[str, tuple[str, ...]], bool] = {}
        self._entanglers: dict[frozenset[str], Entanglers] = {}
        self._pairs: dict[frozenset[str], str] | None = None
        self._drives: dict[str, _Drive] = {}

    def check_qubits(self, qubits: Iterable[str]) -> None:
        for qubit in qubits:
            if qubit not in self.platform.qubits:
                known = self.platform.qubits
                raise InputError(f'There is no qubit "{qubit}".{suggestion(qubit, known)}')

    def gate_names(self) -> list[str]:
        """The platform's gates, on whichever qubits."""
        return list(dict.fromkeys(key.rpartition(".")[2] for key in self.catalogue.templates()))

    def defines(self, name: str, qubits: tuple[str, ...]) -> bool:
        return self.catalogue.has_gate(name, qubits)

    def usable(self, name: str, qubits: tuple[str, ...]) -> bool:
        """Whether the gate is defined on these qubits and every path that it uses has a value."""
        key = name, qubits
        if key not in self._usable:
            self._usable[key] = self.defines(name, qubits) and not self._unset(name, qubits)
        return self._usable[key]

    def pairs(self) -> dict[frozenset[str], str]:
        """The name of each pair, by its qubits."""
        if self._pairs is None:
            self._pairs = {
                frozenset(pair.qubits): name for name, pair in self.platform.pairs.items()
            }
        return self._pairs

    def available(self, a: str, b: str) -> Entanglers:
        """The pair's usable entanglers, in each order of qubits in which they can be played."""
        key = frozenset((a, b))
        if key not in self._entanglers:
            found: Entanglers = {
                (name, *order): (called, order)
                for called, name in _ENTANGLERS.items()
                for order in ((a, b), (b, a))
                if self.usable(called, order)
            }
            mirrored = {(n, y, x): gate for (n, x, y), gate in found.items() if n in _SYMMETRIC}
            self._entanglers[key] = mirrored | found
        return self._entanglers[key]

    def entanglers(self, name: str, a: str, b: str) -> Entanglers:
        """As `available`, but the gate `name` is refused if there are none."""
        pair = self.pairs().get(frozenset((a, b)))
        if pair is None:
            raise InputError(
                f"{name} acts on {a} and {b}, which are not connected. {self.listed_pairs(a, b)} "
                "Transpile the circuit first, so that it is routed."
            )
        if found := self.available(a, b):
            return found
        first, second = self.platform.pairs[pair].qubits
        unset = [
            self._unset(gate, (first, second))[0]
            for gate in _ENTANGLERS
            if self.defines(gate, (first, second))
        ]
        reason = f"not set: {', '.join(unset)}" if unset else "no library defines one"
        remedy = "Run the bringup runcard" if unset else "Add one to libraries in platform.yml"
        raise InputError(
            f"{name} needs a calibrated entangler on {pair}, which has none ({reason}). {remedy}."
        )

    def listed_pairs(self, *near: str) -> str:
        """A sentence that names the pairs: on a large chip, first those of the qubits `near`."""
        pairs = self.pairs()
        if not pairs:
            return "The platform has no pairs."
        ordered = sorted(
            pairs, key=lambda pair: len(pairs) > _LISTED_PAIRS and pair.isdisjoint(near)
        )
        names = ", ".join(pairs[pair] for pair in islice(ordered, _LISTED_PAIRS))
        rest = len(pairs) - _LISTED_PAIRS
        return f"The pairs are {names}{f' and {rest:,} more' if rest > 0 else ''}."

    def steps(self, operation: Operation) -> list[Step]:
        """The steps of a lowered operation."""
        if operation.gate == "u":
            return self._rotation(operation.qubits[0], operation.parameters)
        name, qubits = operation.name, operation.qubits
        self.check_qubits(qubits)
        if name == "barrier":
            return [Barrier(frozenset(map(self._clock, qubits)))] if len(qubits) > 1 else []
        if name == "delay":
            return [(self._clock(qubits[0]), Delay(operation.parameters[0]))]
        if isinstance(operation.gate, PulseSequence):
            return self._enclosed(operation.gate, qubits)
        if name in _ENTANGLERS.values():
            name, qubits = self.available(*qubits)[name, qubits[0], qubits[1]]
        return self._enclosed(self.catalogue.gate(name, qubits, dict(operation.keywords)), qubits)

    def _rotation(self, qubit: str, angles: Angles) -> list[Step]:
        if qubit not in self._drives:
            self.check_qubits((qubit,))
            has_x = self.usable("x", (qubit,))
            self._drives[qubit] = _Drive(has_x, self._frame(qubit), {})
        has_x, frame, pulses = self._drives[qubit]
        steps: list[Step] = []
        for part in pulses_for(angles, has_x):
            if isinstance(part, str):
                if part not in pulses:
                    pulses[part] = self.steps(Operation(part, (qubit,)))
                steps += pulses[part]
                continue
            angle = part if isinstance(part, Expression) else math.remainder(part, math.tau)
            if isinstance(angle, float) and abs(angle) < TOLERANCE:
                continue
            if frame is None:
                steps += self._enclosed(self.platform.gate("rz", qubit, angle=angle), (qubit,))
                continue
            # The angle is checked already, and checking it again is a third of the compiler's time.
            instruction = object.__new__(VirtualZ)
            object.__setattr__(instruction, "phase", angle)
            for channel in frame:
                steps.append((channel, instruction))
        return steps

    def _frame(self, qubit: str) -> tuple[str, ...] | None:
        """The channels that rz turns, unless the platform has an rz that does something else.

        Nearly every angle is new, and resolving the template for each would be most of the work.
        """
        entries = list(self.platform.gate("rz", qubit, angle=_ANGLE))
        virtual = all(instruction == VirtualZ(_ANGLE) for _, instruction in entries)
        return tuple(channel for channel, _ in entries) if virtual else None

    def _enclosed(self, sequence: PulseSequence, qubits: tuple[str, ...]) -> list[Step]:
        channels = self.platform.channels
        if unknown := sorted(name for name in sequence.channels if name not in channels):
            raise InputError(
                f'There is no channel "{unknown[0]}".{suggestion(unknown[0], channels)}'
            )
        timed = {name for name, instruction in sequence if not isinstance(instruction, VirtualZ)}
        # A neighbour that the gate parks is not free for a gate of its own.
        reached = {channels[name].element for name in timed}.union(qubits)
        timed.update(self._clock(qubit) for qubit in reached if qubit in self.platform.qubits)
        if len(timed) == 1:
            return steps_of(sequence)
        barrier = Barrier(frozenset(timed))
        return [barrier, *steps_of(sequence), barrier]

    def _clock(self, qubit: str) -> str:
        for kind in ("drive", "probe", "flux", "acquisition"):
            if (name := f"{qubit}.{kind}") in self.platform.channels:
                return name
        raise InputError(f"{qubit} has no channels.")

    def _unset(self, name: str, qubits: tuple[str, ...]) -> list[str]:
        values = self.platform.parameters
        needed = self.platform.gate(name, *qubits).parameters
        return sorted(
            path for path in needed if path not in values and path not in self._overridden
        )
