"""What protocols share that repeat a pulse, so that a small error in it adds up."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr

from labos.calibration._curves import Curve, fit_cosine
from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Attempts, Count, Points, Shots
from labos.calibration._protocol import Protocol
from labos.calibration._scans import with_more_care
from labos.calibration._signal import DRIVE, STATES, Floats, best_acquisition, signal
from labos.calibration._target import Target
from labos.pulses import PulseSequence, Sweeper

# The ratio of repetitions from one attempt to the next. The last result must be good to a fraction
# of the new fringe.
_GROWTH = 5


class Amplification(Protocol):
    """A block of pulses that should do nothing, repeated, against one of their parameters.

    The qubit stays in 0 at the right value, and fringes around it narrow as repetitions grow.
    """

    parameter: ClassVar[str]
    unit: ClassVar[str] = ""
    requires = ("x", "sx", "measure")

    gate: Literal["x", "sx"] = "x"
    repetitions: Count
    """Of the block, in the first attempt: few enough that the right fringe is the nearest."""
    final_repetitions: Count
    points: Points = 21
    shots: Shots = 200
    attempts: Attempts = 7

    @abstractmethod
    def block(self, q: Target) -> PulseSequence:
        """Pulses that leave 0 alone when the parameter is right."""

    @abstractmethod
    def scan(self, q: Target) -> Floats:
        """A little over one fringe, around the present value."""

    def centre(self, curve: Curve) -> float:
        """The right one of the fringes' minima, or NaN if it cannot be told."""
        return curve["low"]

    def updates(self, q: Target, found: Estimate) -> Mapping[str, Any]:
        return {self.path(q): found}

    def path(self, q: Target) -> str:
        return q.path(f"{self.gate}.{self.parameter}")

    def needs(self, q: Target) -> tuple[str, ...]:
        own = (f"{self.gate}.amplitude", f"{self.gate}.beta?", "x.beta?")
        return q.paths(*STATES, *DRIVE, *own)

    def gives(self, q: Target) -> tuple[str, ...]:
        return (self.path(q),)

    def experiment(self, q: Target) -> Experiment:
        return Experiment(
            reduce(or_, [self.block(q)] * self.repetitions) | q.measure(),
            [Sweeper(self.path(q), self.scan(q))],
            acquisition=best_acquisition(q),
        )

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        x, measured = data[self.path(q)].values, signal(data[q.name], data.nshots)
        present = float(q.values[self.path(q)])
        if np.iscomplexobj(data[q.name].values):
            # Unclassified, only the fringe's place tells 0 from 1: the present value is nearer 0.
            middle = measured.y[np.argsort(np.abs(x - present))[:3]].mean()
            measured = measured.flipped() if middle > measured.y.max() / 2 else measured
        curve = fit_cosine(x, measured, near=present, slack=0.05)
        figure = measured.figure(x, f"{self.gate} {self.parameter}", self.unit)
        figure = curve.drawn_on(figure.titled(f"{self.repetitions} repetitions"), x)
        best, span = self.centre(curve), np.ptp(x)
        fit = Fit([figure.mark("best", x=best) if x.min() < best < x.max() else figure])
        problem = curve.problem
        if not problem and not (curve["height"] > 0 and 0.3 * span < curve["period"] < 3 * span):
            problem = "the fringes are not as wide as this pulse should make them"
        if not problem and not (np.isfinite(best) and curve.errors["low"] < span / 30):
            problem = "the fringe's centre is too uncertain"
        if problem:
            return fit.reject(problem, **with_more_care(data))
        values = self.updates(q, Estimate(best, curve.errors["low"]))
        if abs(best - present) > span / 5:
            return fit.refine(values)
        if self.repetitions < self.final_repetitions:
            more = min(_GROWTH * self.repetitions, self.final_repetitions)
            return fit.refine(values, repetitions=more)
        return fit.accept(values)
