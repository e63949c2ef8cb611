"""A coupler's frequency against flux, seen through how it repels its two qubits.

The coupler needs no drive or resonator of its own. It is brought down on both sides of its sweet
spot in small steps, each of which is predicted from a fit to those before.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import BiasSpan, Duration, Fraction, Shots
from labos.calibration._pairs._coupled import (
    COUPLER_CURVE,
    COUPLINGS,
    Coupled,
    coupler_of,
    tunable_coupler,
)
from labos.calibration._pairs._coupler_arch import UNMOVED, fit_arch
from labos.calibration._pairs._coupler_scans import frequencies, fringes
from labos.calibration._pairs._gates import pair_needs
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._scans import around
from labos.calibration._target import Target

# Each step leaves this part of the coupler's distance from the qubits.
_CLOSER = 0.73
_MOST_STEPS = 7


class CouplerFlux(Procedure):
    name = "coupler_flux"
    acts_on = "pair"
    requires = ("coupler",)

    span: BiasSpan | None = None
    """The range of bias of the first scan, about the sweet spot. By default, 0.2 periods."""
    mixing: Fraction = 0.2
    """The coupler comes down until a qubit's coupling to it is this part of their detuning."""
    stop: Duration = 2048
    """The longest wait."""
    shots: Shots = 80

    def applies(self, p: Target) -> bool:
        return tunable_coupler(p)

    def needs(self, p: Target) -> tuple[str, ...]:
        return (*pair_needs(p), coupler_of(p).path("flux.max_frequency"))

    def gives(self, p: Target) -> tuple[str, ...]:
        return (*coupler_of(p).paths(*COUPLER_CURVE), *p.paths(*COUPLINGS))

    def measure(self, p: Target) -> Measuring:
        model = Coupled.of(p)
        biases = around(model.coupler.sweet_spot, self._span(p), 7)
        scans = [(yield fringes(p, biases, model.dressed(model.coupler(biases)), self.stop))]
        for step in range(1, _MOST_STEPS):
            *points, problem = frequencies(p, scans)
            if problem or (arch := fit_arch(p, *points)).problem:
                return
            curve, upper = arch.model.coupler, arch.model.qubits.max()
            lowest = arch.model.lowest(self.mixing)
            wanted = min(max(upper + (curve.top - upper) * _CLOSER**step, lowest), curve.top)
            aside = curve.bias_for(wanted, curve.sweet_spot) - curve.sweet_spot
            biases = around(curve.sweet_spot, 2 * aside, 2).clip(-1, 1)
            scans.append((yield fringes(p, biases, arch(biases), self.stop)))
            if wanted <= lowest:
                return

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        biases, found, errors, problem = frequencies(p, data)
        figures = [
            Figure("Bias of the coupler", f"Frequency of {name}", "", "Hz").points(biases, y, error)
            for name, y, error in zip(p.qubits, found.T, errors.T, strict=True)
        ]
        if problem:
            retry = {"stop": max(self.stop / 2, 256), "span": self._span(p) / 2}
            return Fit(figures).reject(problem, **retry, shots=2 * self.shots)
        arch = fit_arch(p, biases, found, errors)
        dense = np.linspace(biases.min(), biases.max(), 161)
        fit = Fit([figure.line(dense, y) for figure, y in zip(figures, arch(dense).T, strict=True)])
        if arch.problem:
            # Too narrow a scan shows nothing, and too wide a one runs into the qubits.
            span = min(self._span(p) * (1.6 if arch.problem == UNMOVED else 0.5), 2)
            return fit.reject(arch.problem, span=span, shots=2 * self.shots)
        spot, period, top, *couplings = map(Estimate, arch.values[:5], arch.errors[:5])
        if not arch.errors[0] < 2e-3 * period.value:
            return fit.reject("the sweet spot is not known well enough", shots=4 * self.shots)
        return fit.accept(dict(zip(self.gives(p), (spot, period, top, *couplings), strict=True)))

    def _span(self, p: Target) -> float:
        return self.span or 0.2 * abs(coupler_of(p).get("flux.period", 1))
