"""The gradient-based fit: damped Gauss–Newton steps, on ever more sensitive data.

A long Ramsey fringe or a train of CZ gates wraps many times between the bounds, and from a fair
start would lead to the wrong wrap. So a reading joins the fit only once the model follows its call
already, or the readings before it have made its prediction nearly linear in what is left open.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from labos.calibration._signal import Floats
from labos.learning._problem import Comparison, Problem, loss

_DOUBT = 0.1
"""How far off a start is taken to be, on the scale."""
# As fractions of a sample's range: the rms miss below which the model follows it; how uncertain a
# reading's prediction may be for it to join; how far predictions may move on the same slopes.
_FOLLOWED, _LINEAR, _STALE = 0.06, 0.15, 0.1
# Near the end they may move far less, or correlated parameters would seem too well known.
_STALE_AT_THE_END, _NEAR_THE_END = 0.005, 1000
# A reading at the top of a fringe has no slope, so it is judged with this many around it.
_AROUND = 7
_STRIDE = 8
"""Over this many standard errors, a slope must hold to be believed."""
_SETTLED = 0.2
"""A fall of χ² that is not worth another step."""
_MATTERS = 0.1
"""A slope is kept as it is where one standard error moves its sample by fewer σ than this."""
_MOST_STEPS = 50


class Descent:
    """The state of one local fit."""

    def __init__(self, problem: Problem, position: Floats) -> None:
        self.problem, self.position = problem, position
        self.comparisons = problem.compare(position)
        self.slopes = problem.slopes(position, self.comparisons)
        self.converged = True
        self._held_slopes: tuple[Floats, list[Floats]] | None = None
        self._sloped = [comparison.predicted for comparison in self.comparisons]
        self._joined = [np.ones(len(predicted), bool) for predicted in self._sloped]
        for column, free in enumerate(problem.free):
            if free.knob.kind == "anharmonicity" and free.name not in problem.strides:
                self._step_over_ripples(column)

    def information(self) -> Floats:
        """Fisher's: half the Hessian of χ², averaged over the noise."""
        total = np.zeros((len(self.position),) * 2)
        for at in range(len(self.slopes)):
            jacobian = self._used(at).whitened(self.slopes[at])
            total += jacobian.T @ jacobian
        return total

    def jacobians(self) -> Iterator[Floats]:
        """Each sample's whitened slopes: of the free parameters, and then of the held ones."""
        for comparison, *slopes in zip(self.comparisons, self.slopes, self._held(), strict=True):
            yield comparison.whitened(np.concatenate(slopes, axis=-1))

    def hold_all_but(self, kept: list[int]) -> None:
        free = self.problem.free
        held = [one for at, one in enumerate(free) if at not in kept]
        self.problem = replace(self.problem, free=[free[at] for at in kept], held=held)
        self.position, self.slopes = self.position[kept], [s[..., kept] for s in self.slopes]

    def release(self, which: list[int]) -> None:
        """Make some of the held parameters free."""
        pairs, problem = zip(self.slopes, self._held(), strict=True), self.problem
        self.slopes = [np.concatenate([own, held[..., which]], axis=-1) for own, held in pairs]
        self.problem = replace(
            problem,
            free=[*problem.free, *(problem.held[at] for at in which)],
            held=[one for at, one in enumerate(problem.held) if at not in which],
        )
        self.position = np.append(self.position, self.problem.origin[len(self.position) :])

    def run(self, say: Callable[[str], None]) -> None:
        self._joined = [joined & False for joined in self._joined]
        self._join(1, force=True)
        damping, gained, everything = 0.0, 0.0, range(len(self.slopes))
        for _ in range(_MOST_STEPS):
            share = np.concatenate(self._joined).mean()
            limit = _STALE if gained > _NEAR_THE_END else _STALE_AT_THE_END
            self._refresh(at for at in everything if self._moved(at) > limit)
            # While more is to come, a sample that is far off must not drag the others along.
            misfits = np.array([loss([self._used(at).residuals()]) + 0.5 for at in everything])
            weights = 1 / np.fmax(misfits * (share < 1), 1)
            step, promised = self._step(weights, damping, cautious=share < 1)
            gained, bends = self._try(step, weights) if promised > _SETTLED else (0, 0 * weights)
            say(f"On {share:.1%} of the readings, χ² fell by {max(gained, 0):.0f}")
            # Weak dependences are left out of the slopes, so the last little may not be there.
            settled = promised < 1 if gained >= 0 else promised < len(step) ** 0.5
            if settled and share == 1 and limit == _STALE_AT_THE_END:
                self.converged = self._step(weights, 0, cautious=False)[1] < 10 + 2 * len(step)
                return
            renewed = self._refresh(np.flatnonzero(bends > max(0.01 * promised, 0.5)))
            if gained < promised / 4 and not settled:
                damping = damping if renewed and gained > 0 else max(4 * damping, 0.5)
                continue
            damping = damping / 4 if damping > 0.1 else 0
            if share < 1:
                self._join(1 + bends.sum() + damping * promised, force=settled)
        self._joined = [joined | True for joined in self._joined]
        self.converged = False

    def _step_over_ripples(self, column: int) -> None:
        """Take a parameter's slopes over a stride in which χ² really grows as they promise.

        A trace of leakage beats at the anharmonicity. In a long sequence its ripple is too faint to
        see, yet so steep that tangents would claim a precision that the data do not have.
        """
        name = self.problem.free[column].name
        while (claimed := self.information()[column, column]) > _STRIDE**2:
            strides = {**self.problem.strides, name: _STRIDE / claimed**0.5}
            wider = replace(self.problem, strides=strides)
            secants = wider.slopes(self.position, self.comparisons, [[column]] * len(self.slopes))
            pairs = zip(self.comparisons, secants, strict=True)
            if sum(np.sum(one.whitened(slopes) ** 2) for one, slopes in pairs) > claimed / 2:
                return
            self.problem = wider
            for slopes, secant in zip(self.slopes, secants, strict=True):
                slopes[..., column] = secant[..., column]

    def _held(self) -> list[Floats]:
        """The slopes of the held parameters, found once for each position."""
        if self._held_slopes is None or self._held_slopes[0] is not self.position:
            device = self.problem.device(self.position)
            held = replace(self.problem, start=device, free=self.problem.held)
            self._held_slopes = self.position, held.slopes(held.origin, self.comparisons)
        return self._held_slopes[1]

    def _used(self, at: int) -> Comparison:
        whole = self.comparisons[at]
        return replace(whole, whitening=whole.whitening * self._joined[at][:, None, None])

    def _step(self, weights: Floats, damping: float, cautious: bool) -> tuple[Floats, float]:
        """The best step within the bounds, and the fall of χ² that it promises."""
        unit = np.eye(len(self.position))
        # The bounds are a weak prior, which keeps what the data leave open at its start.
        hessian, gradient = unit, self.problem.origin - self.position
        for at, weight in enumerate(weights):
            used = self._used(at)
            jacobian = used.whitened(self.slopes[at])
            hessian = hessian + weight * jacobian.T @ jacobian
            gradient = gradient + weight * jacobian.T @ used.residuals()
        damped = (1 + damping) * hessian + (damping + cautious) * unit / _DOUBT**2
        best = _least(damped, gradient, self.position, *self.problem.limits(self.position))
        step = self.problem.allowed(self.position + best) - self.position
        return step, float(2 * gradient @ step - step @ hessian @ step)

    def _try(self, step: Floats, weights: Floats) -> tuple[float, Floats]:
        """Take a step if it lowers χ². By how much; and by sample, the χ² of what is not linear."""
        position, origin = self.position + step, self.problem.origin
        trials, gains, bends = self.problem.compare(position), [], []
        for at, trial in enumerate(trials):
            now = self._used(at)
            before, after = now.residuals(), replace(trial, whitening=now.whitening).residuals()
            gains.append(before @ before - after @ after)
            bends.append(np.sum((before - after - now.whitened(self.slopes[at]) @ step) ** 2))
        gained = weights @ gains + np.sum((self.position - origin) ** 2 - (position - origin) ** 2)
        if gained > 0:
            self.position, self.comparisons = position, trials
        return float(np.nan_to_num(gained, nan=-np.inf)), np.nan_to_num(weights * bends)

    def _join(self, unsettled: float, force: bool) -> None:
        """Add the readings that are now safe; with `force`, at least the next safest."""
        from scipy.ndimage import maximum_filter1d

        doubts = covariance(self.information() / unsettled + np.eye(len(self.position)) / _DOUBT**2)
        spreads = []
        for comparison, slopes in zip(self.comparisons, self.slopes, strict=True):
            variance = np.sum(slopes[:, :2] @ doubts * slopes[:, :2], axis=(1, 2))
            spread = np.sqrt(maximum_filter1d(abs(variance), _AROUND)) / comparison.span
            spreads.append(spread * (comparison.miss > _FOLLOWED))
        waiting = np.concatenate(spreads)[~np.concatenate(self._joined)]
        limit = max(_LINEAR, 2 * force * waiting.min())
        self._joined = [j | ~(s > limit) for j, s in zip(self._joined, spreads, strict=True)]

    def _refresh(self, samples: Iterable[int]) -> bool:
        """Find the slopes again where they matter, and say whether any were out of date."""
        if not (stale := [at for at in samples if self._moved(at) > 0]):
            return False
        errors, columns = np.sqrt(np.diag(covariance(self.information()))), []
        for at in stale:
            sizes = np.linalg.norm(self.comparisons[at].whitened(self.slopes[at]), axis=0)
            columns.append(np.flatnonzero(sizes * errors > _MATTERS))
        found = self.problem.slopes(self.position, [self.comparisons[at] for at in stale], columns)
        for at, own, slopes in zip(stale, columns, found, strict=True):
            self.slopes[at][..., own] = slopes[..., own]
            self._sloped[at] = self.comparisons[at].predicted
        return True

    def _moved(self, at: int) -> float:
        """How far a sample's joined predictions are from where its slopes were found."""
        change = (self.comparisons[at].predicted - self._sloped[at])[self._joined[at], :2]
        return float(np.sqrt(np.sum(change**2) / max(len(change), 1)) / self.comparisons[at].span)


def _least(
    hessian: Floats, gradient: Floats, position: Floats, rows: Floats, room: Floats
) -> Floats:
    """The step to a parabola's lowest point within the bounds, and with rows·step ≤ room."""
    from scipy.optimize import lsq_linear

    scale = np.sqrt(np.diag(hessian))
    root = np.linalg.cholesky(hessian / np.outer(scale, scale) + 1e-13 * np.eye(len(scale)))
    target = np.linalg.solve(root, gradient / scale)
    bounds = (-1 - position) * scale, (1 - position) * scale
    stiffness, tight = 1e3 / np.linalg.norm(rows / scale, axis=1), np.zeros(len(room), bool)
    while True:
        matrix = np.vstack([root.T, (stiffness[:, None] * rows / scale)[tight]])
        found = lsq_linear(matrix, np.append(target, (stiffness * room)[tight]), bounds, "bvls")
        step = np.asarray(found.x / scale)
        if not (passed := (rows @ step > room) & ~tight).any():
            return step
        tight |= passed


def covariance(information: Floats) -> Floats:
    """On the scale, with the bounds as a prior: what the data leave open gets their width."""
    hessian = information + np.eye(len(information))
    scale = np.outer(*[np.sqrt(np.diag(hessian))] * 2)
    sizes, directions = np.linalg.eigh(hessian / scale)
    return np.asarray((directions / np.maximum(sizes, 1e-15)) @ directions.T / scale)
