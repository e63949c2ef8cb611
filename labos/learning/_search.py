"""The global search: CMA-ES within the bounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from labos.calibration._loops._cma import Evolution
from labos.calibration._signal import Floats
from labos.emulator._chip import Chip
from labos.execution._spread import spread
from labos.learning._influence import influence
from labos.learning._problem import Comparison, Problem, expect, loss
from labos.learning._subsample import evenly, work

HAND_OVER = 0.02
"""The spread, on the scale, from which gradients are quicker."""
_WIDEST, _LEAST_SPREAD = 0.4, 1e-6
# The work that a candidate may take when a finish follows, and what any call adds to its own.
_WORK, _OVERHEAD = 120, 8


def search(
    problem: Problem,
    evaluations: int,
    hand_over: bool,
    random: np.random.Generator,
    say: Callable[[str], None],
) -> tuple[Floats, bool]:
    """The best position found, and whether the search converged within its budget."""
    origin = problem.origin
    samples = [problem.samples[at] for at in _few(problem)] if hand_over else problem.samples
    # Every candidate is judged with the same σ, or a noisier model would seem a better one.
    references = [Comparison(s, *expect(problem.chip(origin), s, True)) for s in samples]
    count = sum(reference.rows().sum() for reference in references)

    def losses_at(points: Floats) -> list[float]:
        return spread(problem.executor, partial(_loss, references), map(problem.chip, points))

    # A Latin hypercube shows where to begin, and where to begin again.
    size = max(evaluations // 6, 1)
    strata = random.permuted(np.tile(np.arange(size), (len(origin), 1)), axis=1).T
    starts = np.vstack([origin, 2 * (strata + random.random(strata.shape)) / size - 1])
    losses = losses_at(starts)
    starts, lowest, spent = starts[np.argsort(losses)], min(losses), len(starts)
    best, converged = starts[0], False
    first_spread = float(np.clip(size ** (-1 / len(origin)), 2 * HAND_OVER, _WIDEST))
    least = HAND_OVER if hand_over else _LEAST_SPREAD
    for start in starts:
        evolution = Evolution(start, first_spread, random, tolerance=0.1 / count)
        while spent < evaluations and not (evolution.converged or evolution.spread < least):
            points = evolution.ask()
            evolution.tell(losses := losses_at(points))
            if min(losses) < lowest:
                best, lowest = points[np.argmin(losses)], min(losses)
            spent += len(points)
            say(
                f"After {spent} models, the loss is {lowest:.3g}, the spread {evolution.spread:.2g}"
            )
        converged |= spent < evaluations
        # What the finish would still gain is no reason to look elsewhere.
        if spent >= evaluations or lowest < (1 if hand_over else 0.1) + 5 / np.sqrt(2 * count):
            break
    return problem.allowed(best), converged


def _loss(references: Sequence[Comparison], chip: Chip) -> float:
    found = (replace(one, prediction=expect(chip, one.sample)[0]) for one in references)
    return float(np.nan_to_num(loss(one.residuals() for one in found), nan=1e30, posinf=1e30))


def _few(problem: Problem) -> list[int]:
    """Some samples from all through the data, among which each parameter is felt."""
    felt = np.array(
        [
            [any(influence(free.knob, sample.job, problem.start)) for free in problem.free]
            for sample in problem.samples
        ]
    ) & [[not sample.held_out.all()] for sample in problem.samples]
    useful = np.flatnonzero(felt.any(axis=1)) if felt.any() else np.arange(len(felt))
    each = np.mean([work(problem.samples[at].job) + _OVERHEAD for at in useful.tolist()])
    chosen = useful[evenly(len(useful), int(np.clip(_WORK / each, 1, len(useful))))].tolist()
    for column in felt.T:
        if column.any() and not column[chosen].any():
            chosen.append(int(column.argmax()))
    return list(chosen)
