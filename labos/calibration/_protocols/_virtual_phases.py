"""The Z rotations that complete a pair's gate, with their errors amplified by repetition."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Repetitions, Shots, Turn
from labos.calibration._pairs._fringes import QUADRATURES, follow, wrapped
from labos.calibration._pairs._gate_trains import Train, faded, gate_counts, train_phases
from labos.calibration._pairs._gates import PairGate, disturbers, pair_needs
from labos.calibration._protocol import Protocol
from labos.calibration._target import Target

# An iSWAP has no free parameter to cancel the phase that |11⟩ gains from |20⟩ and |02⟩.
_TOLERANCE = {"cz": 0.1, "iswap": 0.6}


class VirtualPhases(Protocol):
    name = "virtual_phases"
    acts_on = "pair"
    reports = {"conditional_phase_error": "rad"}  # noqa: RUF012

    gate: PairGate = "cz"
    repetitions: Repetitions = 7
    tolerance: Turn | None = None
    """The largest error of the conditional phase to accept: 0.1 for a CZ, 0.6 for an iSWAP."""
    shots: Shots = 400

    def applies(self, p: Target) -> bool:
        return p.has(self.gate)

    def needs(self, p: Target) -> tuple[str, ...]:
        return pair_needs(p, self.gate)

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths(f"{self.gate}.phase_first", f"{self.gate}.phase_second")

    def experiment(self, p: Target) -> Experiment:
        trains = self._trains()
        sequences = [train.sequence(p, self.gate, trains[-1].count) for train in trains]
        return Experiment(sequences, [QUADRATURES], reserve=disturbers(p))

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        trains = self._trains()
        phases = train_phases(p, self.gate, trains, data)
        design = np.array([self._row(train) for train in trains])
        each = np.pi / 2 if self.gate == "iswap" else 0
        found = follow(design, phases - design @ [0, 0, each, each, np.pi], slack=0.1)
        conditional = found.estimate(0, 0, 0, 0, 1, unit="rad")
        figure = Figure("Gates", "Phase error", "", "rad")
        for at, train in enumerate(trains[:4]):
            label = f"{p.qubits[train.probe]}, the other in {train.control}"
            counts = gate_counts(self.repetitions)
            figure = figure.points(counts, found.unwrapped[at::4], phases.error[at::4], label)
            figure = figure.line(counts, found.fitted[at::4], label)
        fit = Fit([figure], {"conditional_phase_error": conditional})
        if problem := faded(trains, phases):
            return fit.reject(problem)
        if found.problem:
            return fit.reject(found.problem, shots=2 * data.nshots)
        allowed = self.tolerance or _TOLERANCE[self.gate]
        if not abs(conditional.value) < allowed:
            return fit.reject(f"the conditional phase is {conditional.value:.2f} rad off")
        values = {}
        # Half of what is left of the conditional phase goes to each qubit, which costs least.
        for path, weights in zip(self.gives(p), [(1, 0), (0, 1)], strict=True):
            error = found.estimate(0, 0, *weights, 0.5)
            values[path] = Estimate(wrapped(p.values.get(path, 0) - error.value), error.uncertainty)
        return fit.accept(values)

    def _trains(self) -> list[Train]:
        counts = gate_counts(self.repetitions)
        return [Train(n, probe, control) for n in counts for control in (0, 1) for probe in (0, 1)]

    def _row(self, train: Train) -> Sequence[int]:
        """How often a train meets each phase: idling by control, ending on each qubit, |11⟩."""
        ends = [0, 0]
        for gate in range(1, train.count + 1):
            ends[(train.probe + gate * (self.gate == "iswap")) % 2] += 1
        return [1 - train.control, train.control, *ends, train.count * train.control]
