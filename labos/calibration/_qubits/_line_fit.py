"""A line as a Gaussian kernel, fitted to what π pulses through it did to a qubit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from labos.calibration._curves import Curve, _best_linear, fit_curve
from labos.calibration._signal import Floats, Signal

# The window is cut into this many stretches, between which the qubit decoheres.
_STRETCHES = 16


def gaussian_pulses(window: int, centres: Floats, widths: Floats) -> Floats:
    """Shape (pulse, ns), centres fastest: Gaussians that have an area of 1 inside the window."""
    apart = (np.arange(window) + 0.5 - centres[:, None]) / widths[:, None, None]
    shapes = np.exp(-(apart**2) / 2).reshape(-1, window)
    return np.asarray(shapes / shapes.sum(axis=1, keepdims=True))


def excited(pulses: Floats, width: float, delay: float, t1: float, t2: float) -> Floats:
    """P₁ at the window's end, after π pulses of these shapes have passed the line."""
    from scipy.special import ndtr

    window = pulses.shape[1]
    edges = np.linspace(0, window, 2 if math.isinf(t2) else _STRETCHES + 1)
    arrived = ndtr((edges - (np.arange(window)[:, None] + 0.5) - delay) / max(abs(width), 1e-9))
    half = np.diff(edges)[0] / 2
    # The Bloch vector as z + iy, with z = 1 in the ground state.
    state = np.ones(len(pulses), complex)
    for turn in np.exp(1j * np.pi * pulses @ np.diff(arrived, axis=1)).T:
        for factor in (turn, 1):
            lost = (1 - state.real) * math.exp(-half / t1)
            state = factor * (1 - lost + 1j * state.imag * math.exp(-half / t2))
    return np.asarray((1 - state.real) / 2)


def fit_line(pulses: Floats, data: Signal, t1: float = math.inf, t2: float = math.inf) -> Curve:
    """M = a·P₁ + b against the pulse's number, with Cramér–Rao errors."""

    def model(number: NDArray[np.intp], width: float, delay: float, a: float, b: float) -> Floats:
        return a * excited(pulses, width, delay, t1, t2)[number] + b

    window, numbers = pulses.shape[1], np.arange(len(pulses))
    widths, delays = window * np.geomspace(0.02, 0.6, 7), window * np.linspace(-0.3, 0.5, 9)
    lines = [(width, delay) for width in widths for delay in delays]
    shapes = np.array([excited(pulses, *line, math.inf, math.inf) for line in lines])
    best, (a, b) = _best_linear(np.stack([shapes, np.ones_like(shapes)], -1), data)
    guess = {"width": lines[best][0], "delay": lines[best][1], "a": a, "b": b}
    scale = {"delay": window / 10, "b": abs(a)}
    curve = fit_curve(model, numbers, data.y, data.error, guess, scale=scale, slack=0.01)
    # With so few points, their scatter says less about the noise than their error bars do.
    reduced = np.sum(((curve(numbers) - data.y) / data.error) ** 2) / (len(numbers) - len(guess))
    parameters = curve.parameters | {"width": abs(curve["width"])}
    return replace(curve, parameters=parameters, covariance=curve.covariance / max(reduced, 1))
