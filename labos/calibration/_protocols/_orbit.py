"""A qubit's pulses, refined in a closed loop on random Clifford sequences."""

from typing import Any

import numpy as np

from labos.calibration._loops._orbit import Draw, OrbitLoop
from labos.calibration._qubits._clifford import CLIFFORDS, FLIP, IDENTITY, CliffordPulses, completed
from labos.calibration._signal import STATES
from labos.calibration._target import Target
from labos.pulses import PulseSequence


class Orbit(OrbitLoop):
    name = "orbit"
    requires = ("sx", "measure")
    deepest = 100

    def needs(self, q: Target) -> tuple[str, ...]:
        gates = sorted({path for name in self._gates() for path in q.gate(name).parameters})
        return (*super().needs(q), *q.paths(*STATES, "drive.frequency"), *gates)

    def usual_bounds(self, q: Target) -> dict[str, Any]:
        """The amplitudes and DRAG of the gates played, where one does not follow the other."""
        amplitudes, betas = (
            [
                path
                for path in (f"x.{key}", f"sx.{key}")
                if (path[0] == "x" and "x" in self._gates())
                or q.values.is_derived(q.path(f"sx.{key}")) == (path[0] == "x")
            ]
            for key in ("amplitude", "beta")
        )
        # Twice what cancels phase errors, which is what cancels leakage, and a little more.
        reach = 2.5e9 / abs(4 * np.pi * q.get("anharmonicity", -200e6))
        return dict.fromkeys(amplitudes, "±15%") | {", ".join(betas): f"±{reach:.2g} ns"}

    def drawer(self, q: Target) -> Draw:
        def gate(name: str) -> PulseSequence:
            return q.gate(name) if name in self._gates() else q.gate("sx") | q.gate("sx")

        pulses, measure = CliffordPulses(q.path("drive"), gate), q.measure()
        # Only a sixth of the Cliffords need an x. Playing half of them as an x and another
        # Clifford keeps them uniform, and makes the loss as keen on x as it is on sx.
        share = 0.5 if "x" in self._gates() else 0

        def draw(depth: int, random: np.random.Generator, end: int) -> PulseSequence:
            flips = np.where(random.random(depth) < share, FLIP, IDENTITY)
            chain = np.stack([flips, random.integers(len(CLIFFORDS), size=depth)], axis=1)
            return pulses(completed(chain.ravel().tolist(), FLIP if end else IDENTITY)) | measure

        return draw

    def _gates(self) -> list[str]:
        return self.pulses.split(" and ")
