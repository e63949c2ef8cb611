"""The step response of a coupler's flux line, seen through the qubit that it repels most."""

import numpy as np

from labos.calibration._options import Fraction
from labos.calibration._pairs._coupled import Coupled, coupler_of, model_needs, tunable_coupler
from labos.calibration._pairs._gates import pair_needs
from labos.calibration._protocols._cryoscope import Cryoscope, View
from labos.calibration._target import Target
from labos.errors import CalibrationError

# Coupling over detuning: where the pulse goes by default, and how far the model is asked.
_MIXING, _NEAREST = 0.25, 1.0


class CouplerCryoscope(Cryoscope):
    name = "coupler_cryoscope"
    acts_on = "pair"
    requires = ("coupler",)

    flatness: Fraction = 0.01
    """The qubit moves some 25 times less than by its own line, and fits scatter by half of this."""

    def applies(self, p: Target) -> bool:
        return tunable_coupler(p)

    def needs(self, p: Target) -> tuple[str, ...]:
        return (*pair_needs(p), *model_needs(p))

    def gives(self, p: Target) -> tuple[str, ...]:
        return super().gives(coupler_of(p))

    def _view(self, p: Target) -> View:
        from scipy.interpolate import CubicSpline

        model, c = Coupled.of(p), coupler_of(p)
        curve, offset, upper = model.coupler, c.get("flux.offset", 0), int(np.argmax(model.qubits))
        heights = np.linspace(curve.top, max(model.nearest(_NEAREST), curve.bottom + 1e6), 200)
        shifts = model.dressed(heights)[:, upper] - model.dressed(curve(offset))[upper]
        shift = CubicSpline(heights[::-1], shifts[::-1])

        def step(wanted: float) -> float:
            if not shifts[-1] < wanted:
                raise CalibrationError(f"{c.name} cannot move {p.qubits[upper]} that far")
            return curve.bias_for(np.interp(-wanted, -shifts, heights), offset) - offset

        return View(
            c,
            p.other(p.qubits[upper]),
            lambda bias: shift(curve(offset + bias).clip(heights[-1], None)),
            step,
        )

    def _detuning(self, p: Target) -> float:
        model = Coupled.of(p)
        idle = model.coupler(coupler_of(p).get("flux.offset", 0))
        pulsed = model.lowest(_MIXING)
        shifts = model.dressed(idle) - model.dressed(pulsed)
        return self.detuning or float(shifts[np.argmax(model.qubits)])
