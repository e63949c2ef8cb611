"""The errors of a Clifford and of an interleaved gate, from how a pair's contrast decays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labos.calibration._curves import fit_curve
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate
from labos.calibration._signal import Floats, binomial_error

ENDS = 4
"""The basis states, in which sequences end in turn."""


@dataclass(frozen=True, eq=False)
class Decays:
    """height · exp(−depth · rate), where an interleaved gate adds a rate of its own."""

    errors: list[Estimate]
    """The average error of a Clifford, then that of the interleaved gate."""
    left: float
    """The fraction of the contrast that the deepest sequences keep."""
    figure: Figure
    problem: str | None


def fit_decays(depths: Floats, ones: Floats, shots: int) -> Decays:
    """From each qubit's probability of 1, shaped (qubit, kind, depth, sample).

    Samples end in 00, 01, 10 and 11 in turn. The contrast between those ends decays to zero
    whatever the readout errors, and whatever a qubit that has leaked is read as.
    """
    samples = ones.shape[-1]
    signs = 2.0 * np.array(np.divmod(np.arange(samples) % ENDS, 2))[:, None, None] - 1
    each = (2 * signs * (ones - ones.mean(axis=-1, keepdims=True))).mean(axis=0)
    noise = np.sum(binomial_error(ones, shots) ** 2, axis=0).mean(axis=-1) / samples
    y, spread = each.mean(axis=-1), np.maximum(each.var(axis=-1, ddof=2) / samples, noise)
    counts = np.tril(np.ones((len(y), len(y))))[:, None] * depths[:, None]
    names = ["clifford", "gate"][: len(y)]

    def model(x: Floats, height: float, **rates: float) -> Floats:
        return np.asarray(height * np.exp(-x @ np.array([*rates.values()])))

    rate = np.log(np.clip(y[0, 0] / max(y[0, 1], 0.02), 1.001, 50)) / (depths[1] - depths[0])
    guess = {"height": max(y[0, 0], 0.05)} | dict.fromkeys(names, rate)
    rough = fit_curve(model, counts, y, np.sqrt(spread), guess)
    # Sequences that happen to do well also scatter little, so weighting by a depth's own scatter
    # would flatter the gate. The weights are smooth, and the uncertainty uses the real scatter.
    kept = np.clip(rough(counts) / rough["height"], 0, 1)
    shape = (1 - kept) ** 2 * (kept + 0.2) + 1e-12
    expected = noise + shape * np.sum(spread - noise) / shape.sum()
    curve = fit_curve(model, counts, y, np.sqrt(expected), rough.parameters)
    slopes = curve(counts)[..., None] * np.insert(-counts, 0, 1 / curve["height"], axis=-1)
    weighted = (slopes / np.sqrt(expected)[..., None]).reshape(y.size, -1)
    # A few samples of a skewed distribution more often understate its width than overstate it.
    widths = np.maximum(spread / expected, 1).ravel()
    sigmas = np.sqrt(np.linalg.pinv(weighted) ** 2 @ widths)[1:]

    figure = Figure("Cliffords", "Contrast")
    dense = np.linspace(0, depths[-1], 81)
    for kind, label in enumerate(["reference", "interleaved"][: len(y)]):
        figure = figure.points(depths, y[kind], np.sqrt(spread[kind]), label)
        figure = figure.line(dense, curve(np.outer(dense, counts[kind, 0] / depths[0])), label)
    errors = [
        Estimate(-0.75 * np.expm1(-curve[name]), 0.75 * np.exp(-curve[name]) * sigma)
        for name, sigma in zip(names, sigmas, strict=True)
    ]
    # A perfect gate does not decay at all, which is no problem here.
    misfit = np.sum((curve(counts) - y) ** 2 / (np.maximum(spread, expected) + 0.01**2))
    problem = None
    if not y[0, 0] > max(8 * np.sqrt(spread[0, 0]), 0.2):
        problem = "even one Clifford loses the state, so a gate or the readout is wrong"
    elif not misfit < 15 + 2 * y.size:
        problem = "the contrast does not decay exponentially"
    return Decays(errors, float(kept[-1, -1]), figure, problem)
