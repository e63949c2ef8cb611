"""A pair's gate, refined in a closed loop on random two-qubit Clifford sequences."""

from dataclasses import replace
from typing import Any

import numpy as np

from labos.calibration._experiment import Experiment
from labos.calibration._loops._orbit import Draw, OrbitLoop
from labos.calibration._pairs._clifford import Entangler, PairPulses, pair_group
from labos.calibration._pairs._gates import disturbers, first_entangler, gate_needs
from labos.calibration._target import Target
from labos.pulses import PulseSequence


class TwoQubitOrbit(OrbitLoop):
    name = "two_qubit_orbit"
    acts_on = "pair"
    deepest = 20

    gate: Entangler | None = None
    """The gate that Cliffords are made of. By default the pair's first of cz, ecr and iswap."""

    def applies(self, p: Target) -> bool:
        return p.has(self._gate(p)) and super().applies(p)

    def needs(self, p: Target) -> tuple[str, ...]:
        return (*super().needs(p), *gate_needs(p, self._gate(p)))

    def usual_bounds(self, p: Target) -> dict[str, Any]:
        gate = self._gate(p)
        # A flux pulse's amplitude sets a detuning of hundreds of MHz, so it moves very little.
        reaches = {"amplitude": "±10%" if gate == "ecr" else "±0.2%", "coupler_amplitude": "±2%"}
        moved = {key: reach for key, reach in reaches.items() if p.get(f"{gate}.{key}", 0)}
        moved |= {"phase_first": "±0.5", "phase_second": "±0.5"}
        return {f"{gate}.{key}": reach for key, reach in moved.items()}

    def experiment(self, p: Target, random: np.random.Generator) -> Experiment:
        return replace(super().experiment(p, random), reserve=disturbers(p))

    def drawer(self, p: Target) -> Draw:
        gate, measure = self._gate(p), p.measure()
        group, pulses = pair_group(gate), PairPulses(p, gate, only_sx=self.pulses == "sx")

        def draw(depth: int, random: np.random.Generator, end: int) -> PulseSequence:
            return pulses(group.random_circuit(depth, random, end)) | measure

        return draw

    def _gate(self, p: Target) -> str:
        return self.gate or first_entangler(p)
