"""How much population one gate moves between two states, from many gates made to interfere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from labos.calibration._signal import Floats, Signal

# Evenly spaced in amplitude, up to a quarter of the population.
_ERRORS = np.linspace(0.00125, 0.5, 200)[:, None] ** 2


def _kept(error: Any, phase: Any, count: int, swaps: bool) -> Any:
    """What an odd `count` of gates gets right, with `phase` between the states after each.

    One gate moves `error`, or leaves that much behind if it `swaps` the states.
    """
    stays = error if swaps else 1 - error
    half_turn = np.arccos(np.sqrt(stays) * np.cos(phase / 2))
    moved = (1 - stays) * (np.sin(count * half_turn) / np.maximum(np.sin(half_turn), 1e-12)) ** 2
    return moved if swaps else 1 - moved


@lru_cache(maxsize=4)
def _table(phases: tuple[float, ...], count: int, swaps: bool) -> Floats:
    """`_kept` by error, by the gate's own phase, and by the phase added."""
    own = np.linspace(0, 2 * np.pi, 12 * count, endpoint=False)[:, None]
    return np.asarray(_kept(_ERRORS[..., None], np.array(phases) - own, count, swaps))


@dataclass(frozen=True, eq=False)
class Transfer:
    error: float
    """The population that one gate puts in the wrong state."""
    uncertainty: float
    fitted: Floats
    problem: str | None


def fit_transfer(phases: Floats, kept: Signal, empty: float, count: int, swaps: bool) -> Transfer:
    """From the reading of a qubit that the error empties, and its reading when empty.

    A gate with no error shows no dip and so no phase, which a search by gradient cannot cope with.
    This weighs a whole grid of errors and phases by their likelihood instead.
    """
    errors, left = _ERRORS, _table(tuple(phases), count, swaps)
    weights, wanted = kept.error**-2, kept.y - empty
    overlaps = left @ (weights * wanted)
    heights = overlaps / (left**2 @ weights)
    misfit = wanted**2 @ weights - heights * overlaps
    best = np.unravel_index(np.argmin(misfit), misfit.shape)
    fitted, height = empty + heights[best] * left[best], heights[best]
    reduced = max(misfit[best] / (len(phases) - 3), 1.0)
    likelihood = np.exp((misfit[best] - misfit) / (2 * reduced))
    mean = np.sum(likelihood * errors) / likelihood.sum()
    spread = np.sqrt(np.sum(likelihood * (errors - mean) ** 2) / likelihood.sum())
    # Decoherence and a third state make the dip shallower than the model's, by up to a tenth.
    uncertainty = float(np.hypot(spread, 0.1 * mean))
    strays = np.mean((fitted - kept.y) ** 2 / (kept.error**2 + (0.08 * height) ** 2))
    problem = None
    if not height > 8 * kept.error.mean():
        problem = "the excited state is lost, so the gate, an x or the readout is far off"
    elif not strays < 3:
        problem = f"the data do not follow the model (reduced χ² {reduced:.3g})"
    return Transfer(float(mean), uncertainty, fitted, problem)
