"""What two-qubit and interleaved randomized benchmarking share: the sequences and the verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Fraction, Shots
from labos.calibration._pairs._clifford import (
    GATES_PER_CLIFFORD,
    LAYERS_PER_CLIFFORD,
    Entangler,
    PairPulses,
    pair_group,
)
from labos.calibration._pairs._coherence import coherence_limit, duration_of
from labos.calibration._pairs._decays import ENDS, Decays, fit_decays
from labos.calibration._pairs._gates import disturbers, first_entangler, gate_needs
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._target import Target

_SHALLOWEST, _DEEPEST, _MOST_SAMPLES = 4, 60, 200
# What a calibrated gate is expected to lose beyond decoherence. It only sets the first depth.
_COHERENT = 4e-3
# Sequences that keep less of the contrast than this are too deep.
_GONE = 0.15


class PairBenchmark(Procedure):
    acts_on = "pair"
    interleaves: ClassVar[bool]

    gate: Entangler | None = None
    """The gate that Cliffords are made of. By default the pair's first of cz, ecr and iswap."""
    depth: Annotated[int, Field(ge=_SHALLOWEST, le=10_000)] | None = None
    """The most Cliffords in a sequence. By default, enough to lose a third of the contrast."""
    depths: Annotated[int, Field(ge=3, le=100)] = 4
    samples: Annotated[int, Field(ge=8, le=1000, multiple_of=ENDS)] = 24
    """Random sequences at each depth."""
    precision: Fraction = 1.8e-3
    """The largest standard error to accept. Beyond it, more sequences are drawn."""
    excess: Fraction | None = None
    """The error of a gate to accept beyond twice its coherence limit: 0.01 for a CZ, else 0.02."""
    shots: Shots = 200

    def applies(self, p: Target) -> bool:
        return p.has(self.gate_of(p))

    def needs(self, p: Target) -> tuple[str, ...]:
        return gate_needs(p, self.gate_of(p))

    def gate_of(self, p: Target) -> str:
        return self.gate or first_entangler(p)

    def measure(self, p: Target) -> Measuring:
        gate, random = self.gate_of(p), p.random()
        group, pulses, measure = pair_group(gate), PairPulses(p, gate), p.measure()
        layer = max(duration_of(p.other(name).gate("sx"), p) for name in p.qubits)
        limit = coherence_limit(p, duration_of(p.gate(gate), p))
        layers = LAYERS_PER_CLIFFORD * coherence_limit(p, layer)
        # Coherent errors scatter in proportion to the loss, so going deeper gains nothing.
        loss = layers + (GATES_PER_CLIFFORD + self.interleaves) * (limit + _COHERENT)
        deepest = self.depth or np.clip(0.3 / loss, 2 * _SHALLOWEST, _DEEPEST)
        depths = np.unique(np.round(np.linspace(1, deepest, self.depths)).astype(int))
        notes = {"gate": gate, "coherence_limit": limit, "layers_limit": layers}
        data = [(yield xr.Dataset(coords={"depth": depths}, attrs=notes))]
        drawn, wanted = 0, self.samples
        while drawn < wanted:
            sequences = [
                pulses(group.random_circuit(depth, random, sample % ENDS, interleaved)) | measure
                for interleaved in (False, True)[: 1 + self.interleaves]
                for depth in depths
                for sample in range(drawn, wanted)
            ]
            data.append((yield Experiment(sequences, reserve=disturbers(p))))
            drawn, wanted = wanted, self._wanted(self.decays(p, data), data[0], wanted)

    def decays(self, p: Target, data: Sequence[xr.Dataset]) -> Decays:
        depths = data[0]["depth"].values.astype(float)
        shape = (2, 1 + self.interleaves, len(depths), -1)
        batches = [np.reshape([batch[q].values for q in p.qubits], shape) for batch in data[1:]]
        shots = min(batch.nshots for batch in data[1:])
        return fit_decays(depths, np.concatenate(batches, axis=-1), shots)

    def allowed(self, notes: xr.Dataset) -> float:
        """The largest error that passes."""
        excess = self.excess or (0.01 if notes.gate == "cz" else 0.02)
        return float(2 * notes.coherence_limit + excess)

    def _wanted(self, found: Decays, notes: xr.Dataset, drawn: int) -> int:
        """How many samples the precision takes. No more are drawn for a result that is lost."""
        error, sigma = found.errors[-1].value, found.errors[-1].uncertainty or math.inf
        lost = found.problem or found.left < _GONE or error - 2 * sigma > self.allowed(notes)
        if lost or not sigma > self.precision:
            return drawn
        wanted = min(1.3 * drawn * (sigma / self.precision) ** 2, _MOST_SAMPLES)
        return ENDS * math.ceil(wanted / ENDS)

    def judged(self, fit: Fit, found: Decays, notes: xr.Dataset, path: str, limit: float) -> Fit:
        """The verdict on the last of the errors, which goes to `path` if it is to be trusted."""
        error, sigma = float(found.errors[-1].value), found.errors[-1].uncertainty or math.inf
        deepest = int(notes["depth"][-1])
        if found.left < _GONE and deepest > _SHALLOWEST:
            shallower = round(deepest * 0.7 / -math.log(max(found.left, 1e-3)))
            problem = "the contrast is gone within a few Cliffords"
            return fit.reject(found.problem or problem, depth=max(shallower, _SHALLOWEST))
        if found.problem:
            return fit.reject(found.problem)
        if error > self.allowed(notes):
            return fit.reject(
                f"the error is {error:.2g} ± {sigma:.1g}, of which decoherence explains {limit:.1g}"
            )
        if not sigma <= self.precision:
            return fit.reject(
                f"the error is {error:.2g} ± {sigma:.2g}, which misses the precision of "
                f"{self.precision:g}; raise `precision` or `samples`"
            )
        if error < -4 * sigma:
            return fit.reject("the longer sequences lose less, so the chip changed meanwhile")
        return fit.accept({path: Estimate(max(error, 0.0), sigma)})
