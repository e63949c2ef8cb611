"""The qubit's 0→1 frequency, to a few hundred kHz."""

from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Span
from labos.calibration._qubits._spectroscopy import Spectroscopy
from labos.calibration._signal import READOUT
from labos.calibration._target import Target
from labos.files._units import format_quantity
from labos.pulses import PulseSequence


class QubitSpectroscopy(Spectroscopy):
    name = "qubit_spectroscopy"
    requires = ("drive", "measure")
    channel = "drive"

    limit: Span = 400e6
    """A line further than this from the present frequency is not taken for the qubit."""

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, "drive.frequency")

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("drive.frequency")

    def expected(self, q: Target) -> tuple[float, float]:
        # Until its sweet spot is found, a tunable qubit sits below its highest frequency.
        lost = q.path("flux") in q.chip.channels and "flux.sweet_spot" not in q
        return q["drive.frequency"] - (280e6 if lost else 80e6), q["drive.frequency"] + 80e6

    def reach(self, q: Target) -> tuple[float, float]:
        # The extra stretch shows whether a line just inside the limit is a two-photon one.
        centre = q["drive.frequency"]
        return centre - self.limit, centre + self.limit + 1.3 * self.below(q)

    def below(self, q: Target) -> float:
        return abs(q.get("anharmonicity", -220e6)) / 2

    def sequence(self, q: Target, pulse: PulseSequence) -> PulseSequence:
        return pulse | q.measure()

    def found(self, q: Target, fit: Fit, line: Estimate) -> Fit:
        present = q["drive.frequency"]
        if (distance := abs(line.value - present)) > self.limit:
            return fit.reject(
                f"the only line is at {format_quantity(line.value, 'Hz', 5)}, "
                f"{format_quantity(distance, 'Hz', 3)} from the present frequency. If that is the "
                f"qubit, set {q.path('drive.frequency')} to it"
            )
        # A Ramsey measurement that this one cannot tell from its own result is the better value.
        if "t2_ramsey" in q and distance < min(3 * (line.uncertainty or 0), self.width / 10):
            line = Estimate(present, line.uncertainty)
        return fit.accept({q.path("drive.frequency"): line})
