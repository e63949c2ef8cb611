"""A pair's gate through its coupler: how far the coupler comes down, and the chevron there.

One qubit jumps to the crossing while the coupling is still off. The coupler's pulse has smooth
edges, since a step would leave part of each qubit's excitation in the coupler.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate
from labos.calibration._options import Duration, Fraction, Span
from labos.calibration._pairs._coupled import Coupled, coupler_of, model_needs, tunable_coupler
from labos.calibration._pairs._flux_curve import FluxCurve
from labos.calibration._pairs._gates import moved_of
from labos.calibration._protocols._chevron import Chevron
from labos.calibration._target import Target
from labos.errors import CalibrationError


@dataclass(frozen=True)
class _Plan:
    amplitude: float
    """Of the coupler's pulse."""
    crossing: float
    """Where the moved qubit's own pulse alone would take it, in Hz."""
    rate: float


class CouplerChevron(Chevron):
    name = "coupler_chevron"
    requires = ("coupler",)

    rate: Span = 16e6
    """The rate of exchange to aim for. A CZ takes one cycle, and an iSWAP half of one."""
    mixing: Fraction = 0.3
    """The coupler stops short where a qubit's coupling to it is this part of their detuning."""
    rise: Annotated[Duration, Field(le=200)] = 16
    """The length of each edge of the coupler's pulse."""

    def applies(self, p: Target) -> bool:
        return p.has(self.gate) and tunable_coupler(p)

    def needs(self, p: Target) -> tuple[str, ...]:
        if not moved_of(p).has("flux"):
            return ()
        line = coupler_of(p).paths("flux.pulse_gain?", "flux.filter.amplitudes?")
        crosstalk = moved_of(p).path(f"flux.crosstalk.{p.coupler}?")
        return (*super().needs(p), *model_needs(p), *line, crosstalk)

    def gives(self, p: Target) -> tuple[str, ...]:
        own = ("amplitude", "duration", "coupler_amplitude", "coupler_rise", "coupler_sigma")
        return p.paths(*(f"{self.gate}.{name}" for name in own))

    def experiment(self, p: Target) -> Experiment:
        if not (q := moved_of(p)).has("flux"):
            raise CalibrationError(f"{q.name} has no flux line to take it to the crossing")
        return replace(super().experiment(p), overrides=self._coupler_pulse(p))

    def _findings(self, p: Target, rate: Estimate) -> dict[str, Any]:
        return self._coupler_pulse(p)

    def _coupler_pulse(self, p: Target) -> dict[str, float]:
        pulse = (self._plan(p).amplitude, self.rise, self.rise / 2)
        return dict(zip(self.gives(p)[2:], pulse, strict=True))

    def _edges(self) -> float:
        # The coupling grows faster than the flux, so about a third of each edge counts.
        return 4 / 3 * self.rise

    def _rate(self, p: Target) -> float:
        return self._plan(p).rate

    def _crossing(self, p: Target) -> tuple[float, str]:
        return self._plan(p).crossing, super()._crossing(p)[1]

    def _plan(self, p: Target) -> _Plan:
        """The shallowest pulse on the coupler that reaches the rate, by the model."""
        idle, c, q = Coupled.of(p), coupler_of(p), moved_of(p)
        (rough, emptied), moved = super()._crossing(p), p.qubits.index(q.name)
        states = [(1, 0, 0), (0, 1, 0)]
        if self.gate == "cz":
            states = [(1, 1, 0), (0, 2, 0) if emptied == p.qubits[0] else (2, 0, 0)]
        offset = c.get("flux.offset", 0)
        resting, there = float(idle.coupler(offset)), idle.moved(moved, rough)
        deepest = there.lowest(self.mixing)
        if not deepest < resting:
            raise CalibrationError(f"{c.name} already idles as low as `mixing` lets it come")
        # Even steps in 1/detuning are about even in the coupling.
        ends = 1 / (np.array([resting, deepest]) - there.qubits.max())
        for height in there.qubits.max() + 1 / np.linspace(ends[0], ends[1], 25)[1:]:
            frequency, rate = _anticrossing(idle, moved, rough, height, states)
            if rate >= self.rate:
                break
        step = idle.coupler.bias_for(height, offset) - offset
        crossing = float(idle.moved(moved, frequency).dressed(resting)[moved])
        arch = FluxCurve.of(q)
        slope = arch.slope(arch.bias_for(min(crossing, arch.top), q.get("flux.offset", 0)))
        crossing -= slope * q.get(f"flux.crosstalk.{c.name}", 0) * step
        return _Plan(step / c.get("flux.pulse_gain", 1), crossing, rate)


def _anticrossing(
    model: Coupled, moved: int, near: float, coupler: float, states: list[tuple[int, int, int]]
) -> tuple[float, float]:
    """The qubit's frequency at which two levels are closest, and their distance there.

    The square of the distance is a parabola in the frequency.
    """
    for reach in (30e6, 5e6):
        steps = np.array([-reach, 0, reach])
        gaps = [model.moved(moved, near + step).splitting(coupler, *states) for step in steps]
        bend, slope, _ = np.polyfit(steps, np.square(gaps), 2)
        near -= slope / (2 * bend)
    return near, model.moved(moved, near).splitting(coupler, *states)
