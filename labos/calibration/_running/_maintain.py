"""Checking what may have drifted, tracing a failed check to its cause, and repairing from there."""

from __future__ import annotations

from functools import partial

from labos.calibration._running._graph import Graph, Node
from labos.calibration._running._limits import read_limits, review
from labos.calibration._running._session import Session
from labos.calibration._values import Values
from labos.errors import InputError, suggestion
from labos.files._problems import raise_problems


def check_limits(graph: Graph, values: Values) -> None:
    """Refuse a runcard whose checks name what their steps do not give."""
    problems, earlier = [], list[str]()
    for step, names in zip(graph.card.steps, graph.targets, strict=True):
        earlier.append(step.name)
        if step.check and (restart := step.check.restart) and restart not in earlier:
            hint = suggestion(restart, earlier)
            problems.append(f'{step.where}: there is no earlier step "{restart}".{hint}')
        for limits in (step.check.tolerance, step.check.symptoms) if step.check and names else ():
            try:
                list(read_limits(step, graph.target(names[0], values), limits))
            except InputError as error:
                problems.append(str(error))
    raise_problems(problems)


def routine_checks(graph: Graph) -> set[Node]:
    return _checks(graph, "always")


def look_after(session: Session) -> None:
    """Run the routine checks, then find the causes of those that fail, then recalibrate."""
    graph = session.graph
    sound: set[Node] = set()
    suspects = _check(session, routine_checks(graph), sound)
    behind = {node: graph.ancestors(node) for node in suspects}
    # Only what comes after the last sound check can be the cause.
    open_to_doubt = {node for earlier in behind.values() for node in _after(sound, earlier)}
    culprits = _check(session, _checks(graph, "suspected") & open_to_doubt, sound)
    causes = set(culprits)
    for node, earlier in behind.items():
        if earlier.isdisjoint(culprits):
            causes |= {node, *_restart(graph, sound, earlier, node)}
    stale = graph.with_descendants(causes)
    for at, step in enumerate(graph.card.steps):
        if targets := [name for name in graph.targets[at] if (at, name) in stale]:
            session.step(step.name, step.protocol, targets)


def _checks(graph: Graph, when: str) -> set[Node]:
    checks = [step.check for step in graph.card.steps]
    return {node for node in graph.parents if (check := checks[node[0]]) and check.when == when}


def _check(session: Session, nodes: set[Node], sound: set[Node]) -> set[Node]:
    """Run these checks in order, and return those that fail. What depends on one is left out."""
    graph = session.graph
    suspects: set[Node] = set()
    for at, step in enumerate(graph.card.steps):
        held_back = graph.with_descendants(suspects) if suspects else set()
        targets = [n for n in graph.targets[at] if (at, n) in nodes and (at, n) not in held_back]
        if targets:
            judge = partial(review, step, session.before)
            protocol = step.checker or step.protocol
            for name, outcome in session.step(
                f"check-{step.name}", protocol, targets, judge
            ).items():
                (suspects if outcome.status == "suspect" else sound).add((at, name))
    return suspects


def _restart(graph: Graph, sound: set[Node], earlier: set[Node], node: Node) -> set[Node]:
    """Where to recalibrate from when a check has failed and none before it."""
    check = graph.card.steps[node[0]].check
    if check is None or check.restart is None:
        return _after(sound, earlier)
    first = [step.name for step in graph.card.steps].index(check.restart)
    return {other for other in earlier if other[0] >= first}


def _after(sound: set[Node], earlier: set[Node]) -> set[Node]:
    """The nodes among `earlier` that come after the last one known to be sound."""
    last = max((at for at, _ in sound.intersection(earlier)), default=-1)
    return {other for other in earlier if other[0] > last}
