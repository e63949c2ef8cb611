"""How long qubits live, and what that alone costs a gate."""

from __future__ import annotations

import math
from collections import defaultdict

from labos.calibration._target import Target
from labos.pulses import PulseSequence, VirtualZ
from labos.pulses._parameter import Expression
from labos.pulses._sequence import steps_of


def shortest_lifetime(p: Target) -> float:
    """Among its qubits' known ones, in ns. A qubit with none gets a cautious guess."""
    return min(
        min((q[name] for name in ("t1", "t2", "t2_ramsey") if name in q), default=10e3)
        for q in map(p.other, p.qubits)
    )


def duration_of(sequence: PulseSequence, target: Target) -> float:
    """How long a sequence lasts with the target's values, in ns."""
    clocks = defaultdict[str, float](float)
    for step in steps_of(sequence):
        if not isinstance(step, tuple):
            clocks |= dict.fromkeys(step.channels, max(clocks[name] for name in step.channels))
        elif not isinstance(instruction := step[1], VirtualZ):
            length = instruction.duration
            if isinstance(length, Expression):
                length = length.evaluate(target.values.__getitem__)
            clocks[step[0]] += float(length)
    return max(clocks.values(), default=0.0)


def coherence_limit(p: Target, duration: float) -> float:
    """The average error of two qubits that idle this long. An unknown T1 counts as 50 µs."""
    kept = 1.0
    for q in map(p.other, p.qubits):
        t1 = q.get("t1", 50e3)
        kept *= (1 + math.exp(-duration / t1) + 2 * math.exp(-duration / q.get("t2", t1))) / 4
    return 0.8 * (1 - kept)
