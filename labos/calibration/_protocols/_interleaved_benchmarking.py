"""The average error of a pair's gate, from the decay that it adds to random Clifford sequences."""

from collections.abc import Sequence
from typing import ClassVar

import xarray as xr

from labos.calibration._fit import Estimate, Fit
from labos.calibration._pairs._benchmark import PairBenchmark
from labos.calibration._target import Target
from labos.files._units import Unit


class InterleavedBenchmarking(PairBenchmark):
    name = "interleaved_benchmarking"
    interleaves = True
    reports: ClassVar[dict[str, Unit]] = {"error per Clifford": "", "error per gate": ""}

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths(f"{self.gate_of(p)}.error")

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        notes, found = data[0], self.decays(p, data)
        clifford, gate = found.errors
        limit = float(notes.coherence_limit)
        results = {
            "error per gate": gate,
            "coherence limit": Estimate(limit),
            "error per Clifford": clifford,
        }
        fit = Fit([found.figure], results)
        return self.judged(fit, found, notes, self.gives(p)[0], limit)
