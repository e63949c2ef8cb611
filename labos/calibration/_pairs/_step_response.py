"""A flux line's step response, from the phase that a qubit gains in pulses of growing length."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from labos.calibration._pairs._fringes import wrapped
from labos.calibration._signal import Floats
from labos.execution._predistortion import Predistortion

Terms: TypeAlias = tuple[tuple[float, float], ...]
"""The (a, τ) of stages that each turn a step into 1 + a·exp(−t/τ)."""

# Radians that no model of the line explains, such as a neighbour's thermal population leaves.
_FLOOR = 0.02
# The fall in χ² that earns an exponential its two parameters.
_EARNED = 20.0
_SHORTEST_TAU = 3.0


def step_response(line: Terms, filters: Terms, length: int) -> Floats:
    """What arrives in each ns of a unit step that is filtered and then passes the line."""
    from scipy.signal import lfilter

    step = Predistortion(filters).apply(np.ones(length), 1.0)
    for denominator, numerator in Predistortion(line).stages(1.0):
        step = lfilter(numerator, denominator, step)
    return step


def unwrap(durations: Floats, angles: Floats) -> Floats:
    """Restore whole turns, taking the frequency to change little from one interval to the next."""
    found, rate = angles.copy(), 0.0
    for at, step in enumerate(np.diff(durations), 1):
        expected = found[at - 1] + rate * step
        found[at] = expected + wrapped(angles[at] - expected)
        rate = (found[at] - found[at - 1]) / step
    return found


@dataclass(frozen=True, eq=False)
class Line:
    """A fitted line. `gain` is the bias that a unit pulse settles to."""

    gain: float
    terms: Terms
    phases: Floats
    chi_squared: float

    @property
    def freedom(self) -> int:
        return len(self.phases) - 2 - 2 * len(self.terms)


@dataclass(frozen=True, eq=False)
class PhaseModel:
    """How an experiment turns a line into phases."""

    durations: Floats
    detuning: Callable[[Floats], Floats]
    """In Hz, against the fraction of the pulse that arrives."""
    filters: Terms
    """Those that the pulses were played with."""
    after: float
    """For how many ns the qubit goes on gaining phase from a pulse's tail."""

    def phases(self, gain: float, terms: Terms) -> Floats:
        tail = np.arange(round(self.after)) + 0.5
        step = gain * step_response(terms, self.filters, int(self.durations[-1] + self.after) + 2)
        edges = np.arange(len(step) + 1.0)
        during = np.interp(self.durations, edges, np.r_[0, np.cumsum(self.detuning(step))])
        left = np.interp(self.durations[:, None] + tail, edges[:-1] + 0.5, step) - step[: len(tail)]
        return np.asarray(-2e-9 * np.pi * (during + self.detuning(left).sum(axis=1)))

    def fit(self, phases: Floats, errors: Floats, gain: float, most: int) -> Line:
        """The line with as few exponentials as explain the phases, and at most `most`."""
        errors = np.hypot(errors, _FLOOR)
        best = self._polished(phases, errors, gain, ())
        while len(best.terms) < most and best.chi_squared > _EARNED and best.freedom > 4:
            gain, terms = self._with_one_more(phases, errors, best)
            richer = self._polished(phases, errors, gain, terms)
            if not richer.chi_squared < best.chi_squared - _EARNED:
                break
            best = richer
        return best

    def unevenness(self, phases: Floats, errors: Floats, line: Line) -> float:
        """How many standard errors lie between `line` and one that the filters make flat."""
        left = phases - self.phases(line.gain, self.filters)
        weights = 1 / np.hypot(errors, _FLOOR)
        chi_squared = np.polyfit(self.durations, left, 1, w=weights, full=True)[1].sum()
        return float(np.sqrt(max(chi_squared - line.chi_squared, 1)))

    def _with_one_more(self, phases: Floats, errors: Floats, line: Line) -> tuple[float, Terms]:
        """A first guess, from the linear fit of what `line` leaves for each of many new τ."""
        t, taus = self.durations, [tau for _, tau in line.terms]
        ends = self.detuning(line.gain * np.array([0.999, 1.001]))
        rate = -2e-9 * np.pi * (ends[1] - ends[0]) / 0.002
        trials = []
        for new in np.geomspace(2 * _SHORTEST_TAU, t[-1], 24):
            if any(0.6 < new / tau < 1.6 for tau in taus):
                continue
            areas = [tau * -np.expm1(-t / tau) for tau in (*taus, new)]
            basis = np.c_[np.ones(len(t)), rate * t, rate * np.transpose(areas)] / errors[:, None]
            wanted = (phases - line.phases) / errors
            found = np.linalg.lstsq(basis, wanted, rcond=None)[0]
            trials.append((np.sum((basis @ found - wanted) ** 2), new, found))
        _, new, found = min(trials, key=lambda trial: trial[0])
        heights = np.clip(found[2:] + np.r_[[a for a, _ in line.terms], 0], -0.4, 0.4)
        return line.gain * (1 + found[1]), tuple(zip(heights, (*taus, new), strict=True))

    def _polished(self, phases: Floats, errors: Floats, gain: float, terms: Terms) -> Line:
        from scipy.optimize import least_squares

        def terms_of(x: Floats) -> Terms:
            return tuple(zip(x[1::2].tolist(), np.exp(x[2::2]).tolist(), strict=True))

        def model(x: Floats) -> Floats:
            # The pulse's edges add the same phase at every length.
            found = self.phases(x[0], terms_of(x))
            return np.asarray(found + np.average(phases - found, weights=errors**-2))

        start = np.array([gain, *(x for a, tau in terms for x in (a, np.log(tau)))])
        low = np.array([0, *[-0.5, np.log(_SHORTEST_TAU)] * len(terms)])
        high = np.array([np.inf, *[0.5, np.log(3 * self.durations[-1])] * len(terms)])
        best = least_squares(
            lambda x: (model(x) - phases) / errors,
            np.clip(start, low, high),
            bounds=(low, high),
            x_scale="jac",
            max_nfev=80,
        )
        ordered = tuple(sorted(terms_of(best.x), key=lambda term: term[1]))
        return Line(float(best.x[0]), ordered, model(best.x), 2 * float(best.cost))
