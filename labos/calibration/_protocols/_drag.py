"""The DRAG coefficient at which a pulse turns about an axis that lies in the equator."""

import numpy as np

from labos.calibration._options import Count
from labos.calibration._qubits._amplification import Amplification
from labos.calibration._scans import around
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import PulseSequence, VirtualZ


class DragCoefficient(Amplification):
    name = "drag"
    parameter = "beta"
    unit = "ns"

    repetitions: Count = 3
    final_repetitions: Count = 15

    def block(self, q: Target) -> PulseSequence:
        # There and back: an error of amplitude cancels, and one of phase adds up.
        there = q.gate("x") if self.gate == "x" else q.gate("sx") | q.gate("sx")
        turn = PulseSequence([(q.path("drive"), VirtualZ(np.pi))])
        return there | turn | there | turn

    def scan(self, q: Target) -> Floats:
        # DRAG detunes the qubit by β·Ω², which sets the width of a fringe.
        sigma = q.get(f"{self.gate}.sigma", q[f"{self.gate}.duration"] / 5)
        fringe = (1.5 if self.gate == "x" else 3.4) * sigma / self.repetitions
        return around(q[f"{self.gate}.beta"], 1.1 * fringe, self.points)
