"""The 1→2 frequency, which the x12 gate plays at, less the 0→1 frequency."""

from labos.calibration._fit import Estimate, Fit
from labos.calibration._qubits._spectroscopy import Spectroscopy
from labos.calibration._signal import DRIVE, READOUT
from labos.calibration._target import Target
from labos.pulses import PulseSequence

_TYPICAL = -230e6


class Anharmonicity(Spectroscopy):
    name = "anharmonicity"
    requires = ("x", "drive12", "measure")
    channel = "drive12"

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, *DRIVE)

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("anharmonicity", "drive12.frequency")

    def expected(self, q: Target) -> tuple[float, float]:
        return self._within(q, 0.2 if "anharmonicity" in q else 0.6)

    def reach(self, q: Target) -> tuple[float, float]:
        # Any wider, and it would meet the two-photon line at half the anharmonicity.
        return self._within(q, 0.4 if "anharmonicity" in q else 0.6)

    def sequence(self, q: Target, pulse: PulseSequence) -> PulseSequence:
        # The last x sends level 1 to 0, which the resonator tells from 2 more easily.
        return q.gate("x") | pulse | q.gate("x") | q.measure()

    def found(self, q: Target, fit: Fit, line: Estimate) -> Fit:
        alpha = line.value - q["drive.frequency"]
        if abs(alpha) < 8 * self.width:
            return fit.reject("the line is that of 0→1")
        values = {q.path("anharmonicity"): Estimate(alpha, line.uncertainty)}
        if "drive12.frequency" in q and not q.values.is_derived(q.path("drive12.frequency")):
            values[q.path("drive12.frequency")] = line
        return fit.accept(values)

    def _within(self, q: Target, fraction: float) -> tuple[float, float]:
        alpha = q.get("anharmonicity", _TYPICAL)
        centre = q["drive.frequency"] + alpha
        return centre - fraction * abs(alpha), centre + fraction * abs(alpha)
