"""The average error of a two-qubit Clifford, from how random sequences forget their start."""

from collections.abc import Sequence
from typing import ClassVar

import xarray as xr

from labos.calibration._fit import Estimate, Fit
from labos.calibration._pairs._benchmark import PairBenchmark
from labos.calibration._pairs._clifford import GATES_PER_CLIFFORD
from labos.calibration._target import Target
from labos.files._units import Unit


class TwoQubitBenchmarking(PairBenchmark):
    name = "two_qubit_benchmarking"
    interleaves = False
    reports: ClassVar[dict[str, Unit]] = {"error per Clifford": ""}

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths("clifford_error")

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        notes, found = data[0], self.decays(p, data)
        limit = float(notes.layers_limit + GATES_PER_CLIFFORD * notes.coherence_limit)
        results = {"error per Clifford": found.errors[0], "coherence limit": Estimate(limit)}
        fit = Fit([found.figure], results)
        return self.judged(fit, found, notes, self.gives(p)[0], limit)

    def allowed(self, notes: xr.Dataset) -> float:
        return float(2 * notes.layers_limit) + GATES_PER_CLIFFORD * super().allowed(notes)
