"""Two levels that exchange population, against one's frequency and the length of a pulse."""

from __future__ import annotations

from typing import Any

import numpy as np

from labos.calibration._curves import Curve, fit_curve
from labos.calibration._signal import Floats, Signal

# The fewest amplitudes to fit, if the scan has them.
_FEWEST = 11


def near_crossing(frequencies: Floats, exchanged: Floats, rate: float) -> Any:
    """The amplitudes around the one that exchanges most. Far ones only test the flux curve."""
    distances = np.abs(frequencies - frequencies[np.argmax(exchanged.mean(axis=1))])
    return distances <= max(1.5 * rate, np.sort(distances)[:_FEWEST][-1])


def _exchanged(points: Floats, centre: Any, rate: Any, delay: float = 0, stretch: float = 1) -> Any:
    """`stretch` corrects the flux curve's slope, of which 2% would pass for 1 ns of delay."""
    frequency, length = points
    faster = np.hypot(rate, stretch * (frequency - centre))
    return (rate / faster * np.sin(1e-9 * np.pi * faster * (length - delay))) ** 2


def fit_exchange(frequencies: Floats, lengths: Floats, measured: Signal, rises: bool) -> Curve:
    """From readings shaped (frequency, length), which the exchange raises or else lowers."""
    points = np.array(np.meshgrid(frequencies, lengths, indexing="ij")).reshape(2, -1)
    y, error = measured.y.ravel(), measured.error.ravel()
    centres = np.linspace(frequencies.min(), frequencies.max(), 4 * _FEWEST)
    rates = 1e9 / lengths.max() * np.arange(0.4, len(lengths) / 2, 0.1)
    shapes = _exchanged(points, centres[:, None, None], rates[:, None])
    varying = shapes - shapes.mean(axis=-1, keepdims=True)
    matches = varying @ y / np.linalg.norm(varying, axis=-1) * (1 if rises else -1)
    row, column = np.unravel_index(np.argmax(matches), matches.shape)
    height, offset = np.polyfit(shapes[row, column], y, 1)

    def model(points: Floats, offset: float, height: float, **exchange: float) -> Any:
        return offset + height * _exchanged(points, **exchange)

    guess = {"offset": offset, "height": height, "centre": centres[row], "rate": rates[column]}
    scale = {"offset": 1.0, "centre": rates[column]}
    guess |= {"delay": 0.0, "stretch": 1.0}
    return fit_curve(model, points, y, error, guess, scale=scale, slack=0.05)
