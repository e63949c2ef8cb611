"""A pair's gate: whom it moves, what it needs and whom it disturbs."""

from __future__ import annotations

from typing import Literal, TypeAlias

from labos.calibration._signal import DRIVE, STATES
from labos.calibration._target import Target

PairGate: TypeAlias = Literal["cz", "iswap"]

# Less crosstalk than this is within the noise of measuring it.
_FELT = 1e-3


def moved_of(p: Target) -> Target:
    """The qubit of a pair that its flux gates move."""
    return p.other(p.chip.pairs[p.name].flux)


def partner_of(p: Target) -> Target:
    """The one that stays."""
    return p.other(p.qubits[p.qubits[0] == moved_of(p).name])


def pair_needs(p: Target, gate: str | None = None) -> tuple[str, ...]:
    """What it takes to prepare and read both qubits and, if a gate is named, to play that."""
    lines = [name for name in p.chip.elements(p.name) if p.other(name).has("flux")]
    paths = [*p.qubit_paths(*DRIVE, *STATES), *(f"{name}.flux.offset?" for name in lines)]
    if gate:
        own = ("duration", "amplitude?", "coupler_amplitude?", "padding?")
        paths += p.paths(*(f"{gate}.{name}" for name in own))
        pulsed = [name for name in lines if name != partner_of(p).name]
        paths += [f"{name}.flux.filter.amplitudes?" for name in pulsed]
    return tuple(paths)


def gate_needs(p: Target, gate: str) -> tuple[str, ...]:
    """What it takes to play Cliffords on a pair with this gate, and to read the result."""
    own = sorted(f"{path}?" for path in p.gate(gate).parameters if path.startswith(f"{p.name}."))
    return (*pair_needs(p, gate), *own, *p.qubit_paths("x.beta?", "sx.amplitude"))


def first_entangler(p: Target) -> str:
    """The pair's first calibrated gate out of cz, ecr and iswap, or else its first such gate.

    It reads values alone, so that a fit can ask too.
    """
    gates = ("cz", "ecr", "iswap")
    for key in ("duration", "phase_first"):
        for gate in gates:
            if f"{gate}.{key}" in p:
                return gate
    return gates[0]


def disturbers(target: Target) -> list[str]:
    """The elements beyond its neighbours whose flux lines are known to reach the target."""
    own = target.chip.elements(target.name)
    near = {*own, *target.neighbours}
    return [
        source
        for source in (*target.chip.qubits, *target.chip.couplers)
        if near.isdisjoint([source])
        and set(own).isdisjoint(target.chip.neighbours[source])
        and any(abs(target.other(name).get(f"flux.crosstalk.{source}", 0)) > _FELT for name in own)
    ]


def not_excited(qubit: str) -> str:
    return f"{qubit} does not go to 1, so its x or its readout is off"
