"""The average error of a pulse, from how random Clifford sequences forget their start."""

from typing import Annotated, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._curves import fit_decay
from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Count, Shots
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._clifford import (
    FLIP,
    IDENTITY,
    PULSES_PER_CLIFFORD,
    CliffordPulses,
    random_cliffords,
)
from labos.calibration._signal import DRIVE, STATES, Signal, best_acquisition, signal
from labos.calibration._target import Target
from labos.files._units import Unit

_DEEPEST = 1000


class RandomizedBenchmarking(Protocol):
    name = "randomized_benchmarking"
    requires = ("x", "sx", "measure")
    reports: ClassVar[dict[str, Unit]] = {"error per Clifford": ""}

    depth: Count | None = None
    """The most Cliffords in a sequence. By default, what coherence allows, up to 1,000."""
    depths: Annotated[int, Field(ge=4, le=100)] = 5
    samples: Annotated[int, Field(ge=2, le=1000)] = 4
    """At each depth, this many sequences end in 1 and as many end in 0."""
    shots: Shots = 300

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*STATES, *DRIVE, "x.beta?", "sx.amplitude")

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("gate_error")

    def experiment(self, q: Target) -> Experiment:
        pulses, random = CliffordPulses(q.path("drive"), q.gate), q.random()
        sequences = [
            pulses(random_cliffords(depth, random, to)) | q.measure()
            for to in (FLIP, IDENTITY)
            for depth in self._depths(q)
            for _ in range(self.samples)
        ]
        return Experiment(sequences, acquisition=best_acquisition(q))

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        depths, each = (
            np.array(self._depths(q), float),
            signal(data[q.name], data.nshots, starts_high=True),
        )
        y, error = (a.reshape(2, len(depths), self.samples) for a in (each.y, each.error))
        # Sequences differ among themselves too, where errors are coherent.
        variance = np.maximum(y.var(axis=2, ddof=1).mean(axis=0), np.mean(error**2, axis=2))
        contrast = Signal(y.mean(axis=2), np.sqrt(variance / self.samples), each.label).contrast()
        curve = fit_decay(depths, contrast, to_zero=True)
        length, spread = curve["time"], curve.errors["time"] / curve["time"]
        per_clifford = -np.expm1(-1 / length) / 2
        fit = Fit(
            [curve.drawn_on(contrast.figure(depths, "Cliffords"), depths)],
            {"error per Clifford": Estimate(per_clifford, abs(spread * per_clifford))},
        )
        if not contrast.y[0] > 8 * contrast.error[0]:
            return fit.reject("even the shortest sequences lose the qubit", shots=2 * data.nshots)
        if 0 < length < depths[2] / 2 and depths[-1] > 20:
            return fit.refine(depth=max(round(2 * length), round(depths[-1] / 10), 20))
        if curve.problem or not 0 < spread < 0.25:
            deeper = depths[-1] * (1 if 0 < length < 2 * depths[-1] else 3)
            problem = curve.problem or "the decay is too slight to measure"
            return fit.reject(problem, depth=round(deeper), samples=2 * self.samples)
        per_pulse = per_clifford / PULSES_PER_CLIFFORD
        return fit.accept({q.path("gate_error"): Estimate(per_pulse, spread * per_pulse)})

    def _depths(self, q: Target) -> list[int]:
        t1 = q.get("t1", 50e3)
        loss = q["x.duration"] * (1 / t1 + 2 / q.get("t2", t1)) / 3
        deepest = self.depth or min(1 / (loss * PULSES_PER_CLIFFORD), _DEEPEST)
        fractions = np.linspace(0, 1, self.depths) ** 2
        return [round(1 + (deepest - 1) * fraction) for fraction in fractions]
