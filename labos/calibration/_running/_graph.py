"""Which steps run on which targets, and how they depend on each other through paths."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from labos.calibration._chip import WHOLE_CHIP, Chip
from labos.calibration._protocol import Procedure
from labos.calibration._running._runcard import Runcard, Step
from labos.calibration._target import Target, qubits_of
from labos.calibration._values import Values
from labos.errors import InputError
from labos.files._problems import raise_problems

if TYPE_CHECKING:
    from labos.platform import Platform

Node: TypeAlias = tuple[int, str]
"""A step's position in the runcard, and a target."""


def needed(protocol: Procedure, target: Target) -> list[str]:
    """All that a step depends on, whether it must be set or not."""
    return [path.removesuffix("?") for path in protocol.needs(target)]


def required(protocol: Procedure, target: Target) -> list[str]:
    return [path for path in protocol.needs(target) if not path.endswith("?")]


class Graph:
    """A runcard laid over a platform. Making one refuses a runcard that could not run there."""

    def __init__(
        self, card: Runcard, platform: Platform, values: Values, targets: Iterable[str] | None
    ) -> None:
        self.card, self.chip, self._platform = card, Chip.of(platform), platform
        problems: list[str] = []
        self.selected = self.chip.select(targets)
        if targets is None:
            self.selected = self._select(card.targets, card.where, problems)
        self._qubits = tuple(name for name in self.selected if self.chip.kinds[name] == "qubit")
        self.targets: list[tuple[str, ...]] = []
        """For each step, those that it applies to."""
        self.parents: dict[Node, set[Node]] = {}
        """The latest earlier steps that give what a node needs. Nodes are in the order of play."""
        givers: dict[str, Node] = {}
        for at, step in enumerate(card.steps):
            found = self._applicable(step, values, problems)
            self.targets.append(tuple(target.name for target in found))
            problems += self._unmet(step, found, givers)
            for target in found:
                paths = needed(step.protocol, target)
                self.parents[at, target.name] = {givers[path] for path in paths if path in givers}
            givers |= {path: (at, t.name) for t in found for path in step.protocol.gives(t)}
        if not problems and not self.parents:
            problems.append(self._nothing_applies())
        raise_problems(problems)

    def target(self, name: str, values: Values, seed: tuple[int, ...] = ()) -> Target:
        qubits = self._qubits if name == WHOLE_CHIP else qubits_of(self.chip, name)
        return Target(name, qubits, self.chip, values, self._platform, seed)

    def ancestors(self, node: Node) -> set[Node]:
        """Every node that this one depends on, directly or not."""
        found, pending = set[Node](), [node]
        while pending:
            new = self.parents[pending.pop()] - found
            found |= new
            pending += new
        return found

    def with_descendants(self, nodes: Iterable[Node]) -> set[Node]:
        """These nodes, and all that depend on them."""
        found = set(nodes)
        for node, parents in self.parents.items():
            if not found.isdisjoint(parents):
                found.add(node)
        return found

    def _select(
        self, names: Iterable[str] | None, where: str, problems: list[str]
    ) -> tuple[str, ...]:
        try:
            return self.chip.select(names)
        except InputError as error:
            problems.append(f"{where}: {error}")
            return ()

    def _applicable(self, step: Step, values: Values, problems: list[str]) -> list[Target]:
        allowed = set(self._select(step.targets, step.where, problems))
        names = [name for name in self.selected if name in allowed]
        names += [WHOLE_CHIP] if self._qubits else []
        kind = step.protocol.acts_on
        found = (self.target(name, values) for name in names if self.chip.kinds[name] == kind)
        return [
            t for t in found if step.protocol.applies(t) and (not step.only or t.has(step.only))
        ]

    def _unmet(self, step: Step, targets: Sequence[Target], givers: dict[str, Node]) -> list[str]:
        """A step that no target could start is a mistake in the runcard, not a failure."""
        missing = [
            [p for p in required(step.protocol, t) if p not in t.values and p not in givers]
            for t in targets
        ]
        if not missing or not all(missing):
            return []
        return [
            f"{step.where}: {step.name} needs {missing[0][0]}, which has no value and which no "
            "earlier step gives. Calibrate it first, or set it."
        ]

    def _nothing_applies(self) -> str:
        chosen = ", ".join(self.selected[:8]) + (", ..." if len(self.selected) > 8 else "")
        if len(self.card.steps) > 1:
            return f"No step of {self.card.name} applies to {chosen}."
        protocol = self.card.steps[0].protocol
        features = f" with {', '.join(protocol.requires)}" if protocol.requires else ""
        return (
            f"{protocol.name} does not apply to {chosen}: it needs a {protocol.acts_on}{features}."
        )
