"""Judging a fit: what the data leave open, and what the model does not explain."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labos.calibration._signal import Floats
from labos.learning._problem import Comparison

# A median step with a reduced χ² above this has nothing to do with the model.
_UNRELATED = 10.0


@dataclass(frozen=True, eq=False)
class Step:
    """The residuals of one step's calls, in σ."""

    fitted: Floats
    held_out: Floats

    @property
    def count(self) -> int:
        return len(self.fitted) + len(self.held_out)

    @property
    def reduced(self) -> float:
        """χ² for each residual, held out or not."""
        return float(self.fitted @ self.fitted + self.held_out @ self.held_out) / max(self.count, 1)

    def within(self, slack: float) -> bool:
        """Whether χ² is at most five of its own deviations, and `slack`, above what noise gives."""
        return self.reduced <= 1 + slack + 5 * math.sqrt(2 / max(self.count, 1))


def joined(comparisons: Sequence[Comparison]) -> Step:
    return Step(
        *(np.concatenate([c.residuals(held) for c in comparisons]) for held in (False, True))
    )


def by_step(comparisons: Sequence[Comparison]) -> dict[str, Step]:
    groups = defaultdict(list)
    for comparison in comparisons:
        groups[comparison.sample.label].append(comparison)
    return {label: joined(group) for label, group in groups.items()}


def misfits(steps: dict[str, Step]) -> list[str]:
    """The steps that the model does not explain, worst first."""
    bad = [label for label, step in steps.items() if not step.within(0.5)]
    return sorted(bad, key=lambda label: -steps[label].reduced)


def explains(comparisons: Sequence[Comparison]) -> bool:
    return joined(comparisons).within(0.1) and not misfits(by_step(comparisons))


def is_unrelated(steps: dict[str, Step]) -> bool:
    return not np.median([step.reduced for step in steps.values()]) < _UNRELATED


def probability_error(comparisons: Sequence[Comparison]) -> tuple[float, float] | None:
    """The rms miss of held-out probabilities, and what their shot noise alone would give."""
    own = [c for c in comparisons if c.sample.job.acquisition == "discrimination"]
    sigmas = np.concatenate([np.zeros(0), *(1 / c.whitening[c.rows(True)].ravel() for c in own)])
    if not sigmas.size:
        return None
    misses = joined(own).held_out * sigmas
    return math.sqrt(np.mean(misses**2)), math.sqrt(np.mean(sigmas**2))
