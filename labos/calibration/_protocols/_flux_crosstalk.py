"""How much of another element's flux bias a qubit feels."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Duration, Shots
from labos.calibration._pairs._flux_curve import CURVE, FluxCurve, biased
from labos.calibration._pairs._fringes import QUADRATURES, Phases, detunings, doubling_waits, ramsey
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._scans import WAIT
from labos.calibration._signal import DRIVE, STATES
from labos.calibration._target import Target
from labos.pulses import Sweeper

# The qubit sits this many periods to either side of its bias, where it is sensitive to flux.
_ASIDE = 0.04
_SIDES, _STEPS = np.array([-1, -1, 1, 1]), np.array([-1, 1, -1, 1])


class FluxCrosstalk(Procedure):
    name = "flux_crosstalk"
    requires = ("flux", "sx", "measure")

    sources: Literal["neighbours", "all"] = "neighbours"
    """Whose lines to try: the neighbouring qubits' and couplers', or every one on the chip."""
    step: Amplitude = 0.02
    """How far each of those biases moves either way."""
    stop: Duration = 1024
    """The longest wait."""
    shots: Shots = 80

    def applies(self, q: Target) -> bool:
        return super().applies(q) and bool(self._sources(q))

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*STATES, *DRIVE, *CURVE)

    def gives(self, q: Target) -> list[str]:
        return [q.path(f"flux.crosstalk.{source}") for source in self._sources(q)]

    def measure(self, q: Target) -> Measuring:
        curve = FluxCurve.of(q)
        biases = q.get("flux.offset", 0) + _ASIDE * curve.period * _SIDES
        for source in map(q.other, self._sources(q)):
            steps = source.get("flux.offset", 0) + self.step * _STEPS
            both = (*biased(q, biases, curve(biases)), Sweeper(source.path("flux.offset"), steps))
            yield Experiment(ramsey(q), [both, doubling_waits(32, self.stop), QUADRATURES])

    def conclude(self, q: Target, data: Sequence[xr.Dataset]) -> Fit:
        found, sources = [], self._sources(q)
        for source, scan in zip(sources, data, strict=True):
            phases = Phases.of(scan[q.name].values, scan.nshots)
            above, errors, problem = detunings(scan[WAIT.name].values, phases)
            if problem:
                retry = {"shots": 2 * self.shots, "step": self.step / 2}
                return Fit().reject(f"with the bias of {source} moved, {problem}", **retry)
            # A source that moves also repels the qubit differently. That is the same on both sides
            # and cancels, while the crosstalk follows the slope.
            curve, biases = FluxCurve.of(q), scan[q.path("flux.offset")].values
            fall, repelled = q["drive.frequency"] - curve(biases).mean(), above @ _STEPS / 4
            if not abs(above.mean()) < 0.15 * abs(fall) + abs(repelled):
                return Fit().reject("the qubit is not on its flux curve; run qubit_flux first")
            per_unit = self.step * curve.slope(biases) @ _SIDES
            shift, error = above @ (_SIDES * _STEPS), np.linalg.norm(errors)
            found.append(Estimate(shift / per_unit, error / abs(per_unit)))
        figure = Figure("Line", "Crosstalk", ticks=tuple(sources)).points(
            range(len(found)), [one.value for one in found], [one.uncertainty or 0 for one in found]
        )
        return Fit([figure]).accept(dict(zip(self.gives(q), found, strict=True)))

    def _sources(self, q: Target) -> list[str]:
        chip = q.chip
        return [
            name
            for name in (*chip.qubits, *chip.couplers)
            if name != q.name
            and (self.sources == "all" or q.name in chip.neighbours[name])
            and q.other(name).has("flux")
        ]
