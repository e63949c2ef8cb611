"""Rounding times, or arrays of them, to a clock."""

from typing import Any

import numpy as np

SLACK = 1e-6
"""Times closer than this many ns are equal."""


def round_down(times: Any, clock: float) -> Any:
    return np.floor(times / clock + SLACK) * clock


def round_up(times: Any, clock: float) -> Any:
    return np.ceil(times / clock - SLACK) * clock


def nearest(times: Any, clock: float) -> Any:
    return np.floor(times / clock + 0.5) * clock
