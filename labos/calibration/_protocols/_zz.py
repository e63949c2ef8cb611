"""How far one qubit of an idle pair moves when the other is excited."""

from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import Duration, Shots
from labos.calibration._pairs._coherence import shortest_lifetime
from labos.calibration._pairs._fringes import (
    QUADRATURES,
    Phases,
    analysed,
    doubling_waits,
    follow_waits,
)
from labos.calibration._pairs._gates import not_excited, pair_needs
from labos.calibration._protocol import Protocol
from labos.calibration._scans import WAIT
from labos.calibration._target import Target
from labos.errors import CalibrationError
from labos.pulses import PulseSequence


class ZZ(Protocol):
    name = "zz"
    acts_on = "pair"

    stop: Duration | None = None
    """The longest wait. By default, up to 0.6 of the pair's shortest lifetime."""
    shots: Shots = 200

    def applies(self, p: Target) -> bool:
        return all(p.other(q).has("sx") and p.other(q).has("measure") for q in p.qubits)

    def needs(self, p: Target) -> tuple[str, ...]:
        return pair_needs(p)

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths("zz")

    def experiment(self, p: Target) -> Experiment:
        stop = self.stop or 0.6 * shortest_lifetime(p)
        return Experiment(zz_sequences(p), [doubling_waits(64, stop), QUADRATURES], average=False)

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        waits, phases = data[WAIT.name].values, zz_phases(p, data)
        found = follow_waits(waits, phases)
        figure = Figure("Wait", "Conditional phase", "ns", "rad")
        fit = Fit([figure.points(waits, found.unwrapped, phases.error).line(waits, found.fitted)])
        if found.problem:
            return fit.reject(found.problem, stop=waits.max() / 2, shots=2 * data.nshots)
        return fit.accept({p.path("zz"): found.estimate(0, 1)})


def zz_sequences(p: Target) -> list[PulseSequence]:
    """A fringe of the first qubit, with the second in 0 and in 1."""
    probe, control = map(p.other, p.qubits)
    fringe = probe.gate("sx") | p.wait(WAIT) | analysed(probe) | p.measure()
    return [control.wait(control["x.duration"]) | fringe, control.gate("x") | fringe]


def zz_phases(p: Target, shots: xr.Dataset) -> Phases:
    """The phase that the second qubit's excitation adds, from single shots of `zz_sequences`.

    Only shots count in which that qubit ends as it was prepared, since its decay would hide a part.
    """
    probe, control = (shots[qubit].values for qubit in p.qubits)
    # Otherwise the shots that count are mostly misread ones, which show no ZZ.
    if not control[:, 1, ..., 0, :].mean() - control[:, 0, ..., 0, :].mean() > 0.25:
        raise CalibrationError(not_excited(p.qubits[1]))

    def fringe(state: int) -> Phases:
        stayed = control[:, state] == state
        counted: Any = np.maximum(stayed.sum(axis=0), 1)
        return Phases.of((probe[:, state] * stayed).sum(axis=0) / counted, counted.mean(axis=-1))

    return fringe(1) - fringe(0)
