"""Gates that depend on the phase between two outputs, which the electronics may not keep.

An iSWAP hands one qubit's phase to another drive, and a cross-resonance pulse turns its target
about an axis that the target's own drive defines. The twin keeps these phases whatever the wiring.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from labos.errors import InputError
from labos.execution._capabilities import Output
from labos.execution._controller import Controller
from labos.execution._job import Job, Timeline
from labos.execution._planner._statics import Statics
from labos.execution._rack import Rack
from labos.files._units import format_quantity

_GATES = "An iSWAP or a cross-resonance gate depends on the phase between"
_TURNS = 1e-9
"""What LOs may slip in one clock: an LO's rounding in floating point."""


def check_interference(job: Job, statics: Statics, rack: Rack) -> None:
    """Refuse phases that change from shot to shot, and warn of those that may between runs."""
    pairs = {pair for timeline in job.timelines for pair in _interfering(timeline, rack)}
    for pair in sorted(pairs):
        controller = rack.instruments.get(rack.channels[pair[0]].instrument or "")
        if not isinstance(controller, Controller) or not set(pair) <= rack.ports.keys():
            continue
        for name in pair:
            if isinstance(port := rack.ports[name], Output) and port.jitter:
                raise InputError(
                    f"{_GATES} {pair[0]} and {pair[1]}, but {rack.channels[name].output} starts "
                    f"each pulse up to {port.jitter:.2g} ns late, on a clock of its own. Wire "
                    f"{name} to an output on the controller's clock, or use a CZ."
                )
        if all(rack.channels[name].kind == "drive" for name in pair):
            _check_los(*pair, controller, statics, rack)


def _interfering(timeline: Timeline, rack: Rack) -> Iterator[tuple[str, str]]:
    """Pairs of channels on different outputs that play in one frame, or time its exchange."""
    ties = [(name, _target(name, rack)) for name in timeline.tracks if name.endswith(".cross")]
    for first, second in timeline.swaps:
        ties.append((first, second))
        ties += [(first, f"{rack.channels[name].element}.flux") for name in (first, second)]
    groups: dict[str, frozenset[str]] = {}
    for tie in ties:
        joined = frozenset(tie).union(*(groups.get(name, ()) for name in tie))
        groups |= dict.fromkeys(joined, joined)
    for group in set(groups.values()):
        for first, second in combinations(sorted(timeline.tracks.keys() & group), 2):
            if rack.channels[first].output != rack.channels[second].output:
                yield first, second


def _target(cross: str, rack: Rack) -> str:
    """`q1.drive` for `q0-q1.cross`."""
    control = rack.channels[cross].element
    return f"{cross.removeprefix(f'{control}-').removesuffix('.cross')}.drive"


def _check_los(
    first: str, second: str, controller: Controller[object], statics: Statics, rack: Rack
) -> None:
    los = [statics.channels[name].get("lo", np.zeros(())) for name in (first, second)]
    capabilities, shared = controller.capabilities, second in rack.companions(first, "lo")
    if capabilities.coherent_los or shared or not any(lo.any() for lo in los):
        return
    rate = 1e9 / capabilities.clock
    apart = np.abs(los[0] - los[1]).ravel()
    slips = np.abs(apart / rate - np.round(apart / rate))
    if slips.max() > _TURNS:
        raise InputError(
            f"{_GATES} {first} and {second}. Their LOs are "
            f"{format_quantity(float(apart[slips.argmax()]), 'Hz')} apart, so on "
            f"{controller.connection.name} it would change from shot to shot. Give them one LO, "
            f"or set {first}.lo and {second}.lo a multiple of {format_quantity(rate, 'Hz')} apart."
        )
    if controller.connection.loopback is None:
        warnings.warn(
            f"{_GATES} {first} and {second}, which have separate LOs. It lasts only while both "
            "stay locked to the controller's reference, and may jump whenever one is set. Check "
            "the gate's phases before you trust a result, or give both drives one LO.",
            stacklevel=1,
        )
