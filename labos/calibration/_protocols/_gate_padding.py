"""The idle time that a flux gate needs on either side, so that its edges stay its own."""

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Fit
from labos.calibration._options import Duration, Shots, Turn
from labos.calibration._pairs._fringes import NO_FRINGE, QUADRATURES, Phases, analysed
from labos.calibration._pairs._gates import PairGate, disturbers, moved_of, pair_needs, partner_of
from labos.calibration._protocol import Protocol
from labos.calibration._target import Target
from labos.pulses import Sweeper

_STEPS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16]) / 16


class GatePadding(Protocol):
    name = "gate_padding"
    acts_on = "pair"

    gate: PairGate = "cz"
    stop: Duration = 16
    """The most to add to the present padding, which is never cut."""
    tolerance: Turn = 0.1
    """How far the phase of two gates in a row may be from that of two far apart."""
    shots: Shots = 400

    def applies(self, p: Target) -> bool:
        return p.has(self.gate) and self.gives(p)[0] in p.gate(self.gate).parameters

    def needs(self, p: Target) -> tuple[str, ...]:
        return pair_needs(p, self.gate)

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths(f"{self.gate}.padding")

    def experiment(self, p: Target) -> Experiment:
        (path,), q = self.gives(p), self._probe(p)
        twice = q.gate("sx") | p.gate(self.gate) | p.gate(self.gate) | analysed(q) | p.measure()
        paddings = p.values[path] + np.unique(np.ceil(self.stop * _STEPS))
        return Experiment(twice, [Sweeper(path, paddings), QUADRATURES], reserve=disturbers(p))

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        (path,) = self.gives(p)
        paddings = data[path].values
        phases = Phases.of(data[self._probe(p).name].values, data.nshots)
        off = phases - phases[-1]
        figure = Figure("Padding", "Phase of two gates", "ns", "rad")
        figure = figure.points(paddings, off.angle, phases.error)
        if phases[-1].lost:
            return Fit([figure]).reject(NO_FRINGE, shots=4 * data.nshots)
        # Pulses that run together may leave no fringe, and so no phase to be wrong by.
        noise = np.minimum(off.error, 2 * off.error[-1])
        wrong = np.flatnonzero(np.abs(off.angle) > self.tolerance + 3 * noise)
        least = wrong[-1] + 1 if wrong.size else 0
        if least == len(paddings) - 1:
            return Fit([figure]).reject("a gate still feels the one before it", stop=2 * self.stop)
        return Fit([figure.mark("enough", x=paddings[least])]).accept({path: paddings[least]})

    def _probe(self, p: Target) -> Target:
        """The qubit whose state lies on the moved one between the two gates."""
        return partner_of(p) if self.gate == "iswap" else moved_of(p)
