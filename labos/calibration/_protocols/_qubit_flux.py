"""The qubit's frequency against flux, by Ramsey fringes with the drive following the qubit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._curves import Curve, fit_curve
from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import BiasSpan, Duration, Shots
from labos.calibration._pairs._flux_curve import FluxCurve, biased
from labos.calibration._pairs._fringes import QUADRATURES, doubling_waits, frequencies_of, ramsey
from labos.calibration._pairs._gates import disturbers
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._scans import around
from labos.calibration._signal import DRIVE, STATES, Floats
from labos.calibration._target import Target

# The first scan, in periods. A sweet spot that is as far off still leaves the qubit within reach.
_FIRST_SPAN = 0.02


class QubitFlux(Procedure):
    name = "qubit_flux"
    requires = ("flux", "sx", "measure")

    span: BiasSpan | None = None
    """The range of bias. By default 0.08 periods, over which a transmon falls by some 25 MHz."""
    stop: Duration = 1024
    """The longest wait."""
    park: bool = True
    """Whether to move the bias to the sweet spot, and the drive with it."""
    shots: Shots = 100

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*STATES, *DRIVE, "flux.sweet_spot?", "flux.period?", "flux.offset?")

    def gives(self, q: Target) -> tuple[str, ...]:
        parked = ("flux.offset", "drive.frequency") if self.park else ()
        return q.paths("flux.sweet_spot", "flux.period", "flux.max_frequency", *parked)

    def measure(self, q: Target) -> Measuring:
        """Scan ever wider, each time along the curve that the scans before predict."""
        expected, scans = FluxCurve.of(q), list[xr.Dataset]()
        last = self.span or 4 * _FIRST_SPAN * expected.period
        first = min(_FIRST_SPAN * expected.period, last)
        for span in np.geomspace(first, last, math.ceil(math.log(last / first, 4) - 1e-6) + 1):
            biases = around(q.get("flux.offset", 0), span, 4 if scans else 5)
            scan = yield Experiment(
                ramsey(q),
                [biased(q, biases, expected(biases)), doubling_waits(32, self.stop), QUADRATURES],
                reserve=disturbers(q),
            )
            scans.append(scan)
            *points, problem = _frequencies(q, scans)
            if problem or (curve := _fit_top(q, *points)).problem:
                return
            expected = replace(expected, **curve.parameters)

    def conclude(self, q: Target, data: Sequence[xr.Dataset]) -> Fit:
        biases, frequencies, errors, problem = _frequencies(q, data)
        figure = Figure("Flux bias", "Qubit frequency", "", "Hz")
        figure = figure.points(biases, frequencies, errors)
        if problem:
            retry = {"shots": 2 * self.shots, "stop": max(self.stop / 2, 256)}
            return Fit([figure]).reject(problem, **retry)
        curve = _fit_top(q, biases, frequencies, errors)
        fit = Fit([curve.drawn_on(figure, biases).mark("sweet spot", x=curve["sweet_spot"])])
        if curve.problem or not curve.errors["period"] < 0.05 * curve["period"]:
            problem = curve.problem or "the scan is too narrow to show its curvature"
            problem = f"the qubit does not follow a transmon's flux curve: {problem}"
            return fit.reject(problem, shots=2 * self.shots)
        top, spot = curve.estimate("top"), curve.estimate("sweet_spot")
        values = {"flux.sweet_spot": spot, "flux.period": curve.estimate("period")}
        values["flux.max_frequency"] = top
        if self.park:
            if not biases.min() < spot.value < biases.max():
                return fit.reject("the sweet spot is outside the scan; run resonator_flux first")
            values |= {"flux.offset": spot, "drive.frequency": top}
        return fit.accept({q.path(name): value for name, value in values.items()})


def _frequencies(
    q: Target, scans: Sequence[xr.Dataset]
) -> tuple[Floats, Floats, Floats, str | None]:
    """Each bias, the qubit's frequency there with its error, and any problem with the fringes."""
    biases = np.concatenate([scan[q.path("flux.offset")].values for scan in scans])
    return biases, *frequencies_of(q.name, scans)


def _fit_top(q: Target, biases: Floats, frequencies: Floats, errors: Floats) -> Curve:
    """The top of the curve fixes only one of period and asymmetry, so the asymmetry is held."""
    known = FluxCurve.of(q)

    def model(bias: Floats, **changed: float) -> Any:
        return replace(known, **changed)(bias)

    guess = {"top": known.top, "sweet_spot": known.sweet_spot, "period": known.period}
    scale = {"top": 1e8, "sweet_spot": known.period}
    return fit_curve(model, biases, frequencies, errors, guess, scale=scale, slack=0.005)
