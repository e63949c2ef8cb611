"""The amplitude of x or sx to a part in a thousand, from many whole turns."""

import math
from collections.abc import Mapping
from functools import reduce
from operator import or_

import numpy as np

from labos.calibration._curves import Curve
from labos.calibration._fit import Estimate
from labos.calibration._options import Count
from labos.calibration._qubits._amplification import Amplification
from labos.calibration._scans import with_sx
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import PulseSequence

# With more repetitions than this, the fringes' spacing is too rough to count the turns by.
_COUNTABLE = 3


class FineAmplitude(Amplification):
    name = "fine_amplitude"
    parameter = "amplitude"

    repetitions: Count = 2
    final_repetitions: Count = 10

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("sx.amplitude", *(["x.amplitude"] if self.gate == "x" else []))

    def block(self, q: Target) -> PulseSequence:
        return reduce(or_, [q.gate(self.gate)] * (2 if self.gate == "x" else 4))

    def scan(self, q: Target) -> Floats:
        present, reach = q[f"{self.gate}.amplitude"], 0.55 / self.repetitions
        ends = np.clip([present * (1 - reach), present * (1 + reach)], -1, 1)
        return np.linspace(ends.min(), ends.max(), self.points)

    def centre(self, curve: Curve) -> float:
        # Minima lie a period apart from zero up, so their spacing tells how many turns each is.
        # A whole turn too many or too few would otherwise look as good as the right amplitude.
        if self.repetitions > _COUNTABLE:
            return curve["low"]
        period = math.copysign(curve["period"], curve["low"])
        turns = curve["low"] / period
        if abs(turns - round(turns)) + 3 * turns * curve.errors["period"] / abs(period) > 0.45:
            return math.nan
        return curve["low"] + period * (self.repetitions - round(turns))

    def updates(self, q: Target, found: Estimate) -> Mapping[str, Estimate]:
        return with_sx(q, found) if self.gate == "x" else {self.path(q): found}
