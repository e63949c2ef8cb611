"""A tunable transmon's frequency against the bias on its flux line."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.errors import CalibrationError
from labos.files._units import format_quantity
from labos.pulses import Sweeper

CURVE = ("flux.sweet_spot", "flux.period", "flux.asymmetry?", "flux.offset?")
"""What a `FluxCurve` needs, beside the drive's frequency."""

# The curve hardly depends on the anharmonicity, so this serves until it is known.
TYPICAL_ANHARMONICITY = -200e6


@dataclass(frozen=True)
class FluxCurve:
    """f(V) = (top − α)·[d² + (1 − d²)·cos²(π(V − sweet_spot)/period)]^¼ + α."""

    top: float
    alpha: float
    sweet_spot: float
    period: float
    asymmetry: float

    @classmethod
    def designed(cls, q: Target) -> FluxCurve:
        """The curve as far as it is known. Until its top is, the drive's frequency serves."""
        return cls(
            q["flux.max_frequency" if "flux.max_frequency" in q else "drive.frequency"],
            q.get("anharmonicity", TYPICAL_ANHARMONICITY),
            q.get("flux.sweet_spot", q.get("flux.offset", 0)),
            abs(q.get("flux.period", 1)),
            q.get("flux.asymmetry", 0),
        )

    @classmethod
    def of(cls, q: Target) -> FluxCurve:
        """The stored curve, passing through the present bias and drive frequency."""
        curve = cls.designed(q)
        ratio = (q["drive.frequency"] - curve.alpha) / (
            curve(q.get("flux.offset", 0)) - curve.alpha
        )
        return replace(curve, top=float(curve.alpha + ratio * (curve.top - curve.alpha)))

    def __call__(self, bias: Any) -> Any:
        sine = np.sin(np.pi * (bias - self.sweet_spot) / self.period)
        return (self.top - self.alpha) * (
            1 - (1 - self.asymmetry**2) * sine**2
        ) ** 0.25 + self.alpha

    @property
    def bottom(self) -> float:
        return float(self(self.sweet_spot + self.period / 2))

    def slope(self, bias: Any) -> Any:
        """In Hz per unit of bias."""
        step = 1e-6 * self.period
        return (self(bias + step) - self(bias - step)) / (2 * step)

    def bias_for(self, frequency: float, near: float) -> float:
        """The bias that gives `frequency`, on the side of a sweet spot that `near` is on."""
        if not self.bottom < frequency <= self.top:
            low, high, wanted = (
                format_quantity(f, "Hz", 4) for f in (max(self.bottom, 0), self.top, frequency)
            )
            raise CalibrationError(f"the flux curve runs from {low} to {high}, and not to {wanted}")
        lost = 1 - ((frequency - self.alpha) / (self.top - self.alpha)) ** 4
        distance = self.period / math.pi * math.asin(math.sqrt(lost / (1 - self.asymmetry**2)))
        summit = self.sweet_spot + self.period * round((near - self.sweet_spot) / self.period)
        # At the sweet spot either side would do, and noise must not choose between them.
        return summit + (distance if near > summit - 0.01 * self.period else -distance)


def pulse_to(q: Target, frequency: float, gain: float | None = None) -> float:
    """The amplitude of the flux pulse that takes a qubit from its bias to `frequency`."""
    offset = q.get("flux.offset", 0)
    step = FluxCurve.of(q).bias_for(frequency, offset) - offset
    return step / (gain or q.get("flux.pulse_gain", 1))


def pulsed_bias(q: Target, amplitude: Any) -> Any:
    return q.get("flux.offset", 0) + q.get("flux.pulse_gain", 1) * amplitude


def pulse_slope(q: Target, amplitude: float) -> float:
    """How many Hz the qubit moves for each unit of amplitude, at the height of this flux pulse."""
    return float(q.get("flux.pulse_gain", 1) * FluxCurve.of(q).slope(pulsed_bias(q, amplitude)))


def biased(q: Target, biases: Floats, frequencies: Floats) -> tuple[Sweeper, ...]:
    """A sweep of the bias, with the drive at `frequencies` and the probe on its resonator."""
    sweepers = [
        Sweeper(q.path("flux.offset"), biases),
        Sweeper(q.path("drive.frequency"), frequencies),
    ]
    if "resonator.bare_frequency" in q and "resonator.frequency" in q:
        bare = q["resonator.bare_frequency"]
        closer = (bare - q["drive.frequency"]) / (bare - frequencies) - 1
        moved = (q["resonator.frequency"] - bare) * closer
        sweepers.append(Sweeper(q.path("probe.frequency"), q["probe.frequency"] + moved))
    return tuple(sweepers)
