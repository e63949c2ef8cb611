"""The amplitude at which a CZ's conditional phase is π, with its error amplified by repetition."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Repetitions, Shots, Turn
from labos.calibration._pairs._flux_curve import pulse_slope
from labos.calibration._pairs._fringes import QUADRATURES, follow, wrapped
from labos.calibration._pairs._gate_trains import Train, faded, gate_counts, train_phases
from labos.calibration._pairs._gates import disturbers, moved_of, pair_needs
from labos.calibration._protocol import Protocol
from labos.calibration._scans import around
from labos.calibration._target import Target
from labos.pulses import Sweeper


class ConditionalPhase(Protocol):
    name = "conditional_phase"
    acts_on = "pair"
    requires = ("cz",)
    reports = {"conditional_phase_error": "rad"}  # noqa: RUF012

    vary: Literal["amplitude", "coupler_amplitude"] | None = None
    """The pulse to adjust. By default the qubit's, if it has a flux line."""
    span: Amplitude | None = None
    """The range of its amplitude. By default, what turns the phase by about 0.6 rad."""
    points: Annotated[int, Field(ge=3, le=1000)] = 3
    repetitions: Repetitions = 7
    precision: Turn = 0.02
    """The standard error to reach, in radians."""
    shots: Shots = 250

    def needs(self, p: Target) -> tuple[str, ...]:
        return (*pair_needs(p, "cz"), *self.gives(p))

    def gives(self, p: Target) -> tuple[str, ...]:
        default = "amplitude" if moved_of(p).has("flux") else "coupler_amplitude"
        return p.paths(f"cz.{self.vary or default}")

    def experiment(self, p: Target) -> Experiment:
        (path,), trains = self.gives(p), self._trains()
        heights = around(p.values[path], self.span or _span(p, path), self.points)
        return Experiment(
            [train.sequence(p, "cz", trains[-1].count) for train in trains],
            [Sweeper(path, heights), QUADRATURES],
            reserve=disturbers(p),
        )

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        (path,), trains = self.gives(p), self._trains()
        heights, phases = data[path].values, train_phases(p, "cz", trains, data)
        counts = np.array(gate_counts(self.repetitions))
        excess = phases[1::2] - phases[::2] - np.pi * counts[:, None]
        design = np.c_[np.ones(len(counts)), counts]
        rows = [follow(design, excess[:, at], slack=0.1) for at in range(len(heights))]
        angles = np.unwrap([row.values[1] for row in rows])
        middle = len(rows) // 2
        angles += wrapped(angles[middle]) - angles[middle]
        errors = np.sqrt([row.covariance[1, 1] for row in rows])
        figure = Figure("Amplitude", "Conditional phase − π", "", "rad")
        figure = figure.points(heights, angles, errors)
        if problem := faded(trains, phases[:, middle]):
            return Fit([figure]).reject(problem)
        if problem := next((row.problem for row in rows if row.problem), None):
            return Fit([figure]).reject(problem, shots=2 * data.nshots)
        centre, span = heights.mean(), np.ptp(heights)
        (slope, angle), covariance = np.polyfit(
            heights - centre, angles, 1, w=1 / errors, cov="unscaled"
        )
        line = angle + slope * (heights - centre)
        present = Estimate(angle, np.sqrt(covariance[1, 1]), "rad")
        fit = Fit([figure.line(heights, line).mark("π", y=0)], {"conditional_phase_error": present})
        if not abs(slope) > 5 * np.sqrt(covariance[0, 0]):
            return fit.reject("the conditional phase does not follow the amplitude", span=4 * span)
        step = float(np.clip(-angle / slope, -4 * span, 4 * span))
        error = float(np.sqrt(np.array([step, 1]) @ covariance @ [step, 1]))
        found = {path: Estimate(centre + step, error / abs(slope))}
        if np.any(np.abs(angles - line) > 4 * errors + self.precision):
            return fit.refine(found, span=span / 2)
        if abs(step) > span / 2:
            return fit.refine(found)
        if not error < self.precision:
            return fit.refine(found, shots=2 * self.shots)
        return fit.accept(found)

    def _trains(self) -> list[Train]:
        return [Train(n, 1, control) for n in gate_counts(self.repetitions) for control in (0, 1)]


def _span(p: Target, path: str) -> float:
    """A detuning δ turns the phase by π·δ·duration. Without the flux curve, 0.4% is a guess."""
    moved, height = moved_of(p), p.values[path]
    if path != p.path("cz.amplitude") or "flux.period" not in moved:
        return float(0.004 * abs(height))
    slope = pulse_slope(moved, height)
    return float(min(0.2e9 / p["cz.duration"] / max(abs(slope), 1), 0.1 * abs(height)))
