"""Repeating a pair's gate so that its small errors add up, whichever line carries its pulse."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from labos.calibration._pairs._fringes import Phases, analysed
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import PulseSequence

# The ns between repeated gates: about what one single-qubit gate puts there in a circuit.
_GAP = 40


def gate_counts(most: int) -> list[int]:
    """0, 1, 3, 7... They are odd, so an iSWAP always ends on the other qubit."""
    return [2**k - 1 for k in range((most + 1).bit_length())]


@dataclass(frozen=True)
class Train:
    """`count` gates on a superposition of qubit `probe` (0 or 1), with the other in `control`."""

    count: int
    probe: int
    control: int

    def output(self, p: Target, gate: str) -> str:
        """The qubit that holds the superposition at the end."""
        return p.qubits[(self.probe + (self.count if gate == "iswap" else 0)) % 2]

    def sequence(self, p: Target, gate: str, most: int) -> PulseSequence:
        """Every train idles as long as one of `most` gates, so ZZ and detuning add a constant."""
        probe, control = p.other(p.qubits[self.probe]), p.other(p.qubits[1 - self.probe])
        start = control.gate("x") if self.control else control.wait(control["x.duration"])
        sequence = start | probe.gate("sx")
        # Uneven gaps keep what each gate leaks from adding up in phase.
        gaps = _GAP + np.arange(most)
        for gap in gaps[: self.count]:
            sequence |= p.gate(gate) | p.wait(gap)
        if self.count < most:
            sequence |= p.wait(gaps[self.count :].sum())
        return sequence | analysed(p.other(self.output(p, gate))) | p.measure()


def train_phases(p: Target, gate: str, trains: list[Train], data: xr.Dataset) -> Phases:
    """The phase after each train of a batch. Trains are the first axis."""
    readings = [data[train.output(p, gate)].values[at] for at, train in enumerate(trains)]
    return Phases.of(readings, data.nshots)


def faded(trains: list[Train], phases: Phases) -> str | None:
    """The problem, if one gate already takes much of the fringe's contrast."""
    counts = np.array([train.count for train in trains])
    before: Floats = phases.contrast[counts == 0]
    after: Floats = phases.contrast[counts == 1]
    noise = np.hypot(*((phases.error * phases.contrast)[counts == n] for n in (0, 1)))
    if np.any(after < 0.85 * before.min() - 4 * noise):
        return "one gate takes much of the fringe's contrast, so it leaks or swaps wrongly"
    return None
