"""The flux pulse that brings two of a pair's levels together, and how fast they then exchange."""

import math
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Duration, Points, Shots, Span
from labos.calibration._pairs._coupled import tunable_coupler
from labos.calibration._pairs._exchange import fit_exchange, near_crossing
from labos.calibration._pairs._flux_curve import (
    CURVE,
    FluxCurve,
    pulse_slope,
    pulse_to,
    pulsed_bias,
)
from labos.calibration._pairs._gates import (
    PairGate,
    disturbers,
    moved_of,
    not_excited,
    pair_needs,
    partner_of,
)
from labos.calibration._protocol import Protocol
from labos.calibration._scans import around
from labos.calibration._signal import signal
from labos.calibration._target import Target
from labos.errors import CalibrationError
from labos.pulses import Sweeper

# The rate of exchange in units of the coupling, and the part of one exchange that makes the gate.
_RATE = {"cz": 2 * math.sqrt(2), "iswap": 2.0}
_CYCLES = {"cz": 1.0, "iswap": 0.5}


class Chevron(Protocol):
    name = "chevron"
    acts_on = "pair"

    gate: PairGate = "cz"
    """`cz` exchanges |11⟩ with |20⟩, and `iswap` |10⟩ with |01⟩."""
    span: Span | None = None
    """The range of the qubit's frequency, about the predicted crossing. By default, 2 rates."""
    stop: Duration | None = None
    """The longest pulse. By default, 2.2 exchanges at the present `coupling`."""
    amplitudes: Points = 9
    durations: Points = 12
    shots: Shots = 200

    def applies(self, p: Target) -> bool:
        return p.has(self.gate) and not tunable_coupler(p) and moved_of(p).has("flux")

    def needs(self, p: Target) -> tuple[str, ...]:
        levels = p.qubit_paths("anharmonicity") if self.gate == "cz" else ()
        line = moved_of(p).paths(*CURVE, "flux.pulse_gain?", "flux.filter.amplitudes?")
        return (*pair_needs(p), *levels, *line)

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths(f"{self.gate}.amplitude", f"{self.gate}.duration", "coupling")

    def experiment(self, p: Target) -> Experiment:
        moved, rate = moved_of(p), self._rate(p)
        frequencies = around(self._crossing(p)[0], self.span or 2 * rate, self.amplitudes)
        top = FluxCurve.of(moved).top
        heights = [pulse_to(moved, min(frequency, top)) for frequency in frequencies]
        lengths = np.linspace(0, self.stop or 2.2e9 / rate, self.durations + 1)[1:]
        excited = moved.gate("x")
        if self.gate == "cz":
            excited |= partner_of(p).gate("x")
        sweepers = [
            Sweeper(p.path(f"{self.gate}.amplitude"), np.sort(heights)),
            Sweeper(p.path(f"{self.gate}.duration"), np.ceil(self._edges() + lengths)),
        ]
        return Experiment(
            excited | p.gate(self.gate) | p.measure(), sweepers, reserve=disturbers(p)
        )

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        amplitude, duration, *_ = self.gives(p)
        heights, lengths = data[amplitude].values, data[duration].values - self._edges()
        # The partner answers to this crossing alone, not to one with another neighbour.
        watched = self._crossing(p)[1]
        measured = signal(data[watched], data.nshots)
        moved = moved_of(p)
        frequencies = FluxCurve.of(moved)(pulsed_bias(moved, heights))
        rises = self.gate == "iswap"
        near = near_crossing(frequencies, measured.y if rises else -measured.y, self._rate(p))
        curve = fit_exchange(frequencies[near], lengths, measured[near], rises)
        figure = Figure("Amplitude", "Duration", "", "ns")
        figure = figure.heatmap(
            heights, data[duration], measured.y.T, f"Probability of 1 on {watched}"
        )
        span, stop, rate = np.ptp(frequencies), lengths.max(), abs(curve["rate"])
        wider = {"span": 2.5 * span, "amplitudes": 2 * self.amplitudes + 1}
        problem = curve.problem
        if not problem and not 0.3 < abs(curve["height"]) < 1.2:
            problem = "it is too faint"
        if not problem and not 0.5 < abs(curve["stretch"]) < 2:
            problem = "its width does not suit the flux curve"
        if problem:
            problem = f"the levels do not cross as predicted: {problem}"
            return Fit([figure]).reject(problem, **wider, durations=self.durations + 4)
        if self.gate == "cz":
            # With one qubit left in 0, a wide scan finds the iSWAP's crossing, which looks alike.
            other = p.qubits[p.qubits[0] == watched]
            if not data[other].values[measured.y > measured.y.mean()].mean() > 0.5:
                return Fit([figure]).reject(not_excited(other))
        if not frequencies.min() + rate / 4 < curve["centre"] < frequencies.max() - rate / 4:
            return Fit([figure]).reject("the crossing is at the edge of the scan", **wider)
        cycles = 1e-9 * rate * stop
        if not 1.2 < cycles < len(lengths) / 3:
            return Fit([figure]).refine(stop=2.2e9 / rate)
        height = pulse_to(moved, curve["centre"])
        exchange = 1e9 * _CYCLES[self.gate] / rate
        length = Estimate(
            exchange + curve["delay"] + self._edges(),
            curve.error_of(delay=1, rate=-exchange / rate),
            "ns",
        )
        fit = Fit([figure.mark(self.gate, x=height, y=length.value)], {"duration": length})
        if not curve.errors["centre"] < 0.02 * rate:
            return fit.reject("the crossing is not known well enough", shots=4 * data.nshots)
        return fit.accept(
            {
                amplitude: Estimate(
                    height, curve.errors["centre"] / abs(pulse_slope(moved, height))
                ),
                duration: Estimate(np.round(length.value), length.uncertainty),
                **self._findings(p, Estimate(rate, curve.errors["rate"])),
            }
        )

    def _findings(self, p: Target, rate: Estimate) -> dict[str, Any]:
        """What it writes beside the amplitude and the duration."""
        factor = _RATE[self.gate]
        return {p.path("coupling"): Estimate(rate.value / factor, (rate.uncertainty or 0) / factor)}

    def _edges(self) -> float:
        """The ns of a pulse in which nothing is expected to be exchanged."""
        return 0.0

    def _rate(self, p: Target) -> float:
        """The rate of exchange to expect at the crossing."""
        return _RATE[self.gate] * abs(p.get("coupling", 10e6))

    def _crossing(self, p: Target) -> tuple[float, str]:
        """The moved qubit's frequency at the crossing, and a qubit whose reading changes there."""
        moved, partner = moved_of(p), partner_of(p)
        there = partner["drive.frequency"]
        crossings = [(there, partner.name)]
        if self.gate == "cz":
            crossings = [(there - moved["anharmonicity"], partner.name)]
            crossings.append((there + partner["anharmonicity"], moved.name))
        for crossing in crossings:
            if crossing[0] < FluxCurve.of(moved).top:
                return crossing
        raise CalibrationError(
            f"{moved.name} cannot tune up to {partner.name}; "
            f"give the pair `flux: {partner.name}` in platform.yml"
        )
