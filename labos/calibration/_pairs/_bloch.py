"""Watching a qubit's Bloch vector turn, and finding the rotation behind it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from labos.calibration._curves import Curve, fit_curve
from labos.calibration._figure import Figure
from labos.calibration._signal import Floats, Signal
from labos.calibration._target import Target
from labos.pulses import PulseSequence

GROUND, AFTER_SX = (0.0, 0.0, 1.0), (0.0, -1.0, 0.0)
"""Bloch vectors."""

_AXES = "xyz"
_DIRECTIONS = 100


def readings(q: Target) -> list[PulseSequence]:
    """What turns x, y and z onto the axis that a measurement sees."""
    return [q.gate("rz", angle=np.pi / 2) | q.gate("sx"), q.gate("sx"), PulseSequence()]


def turned(start: Floats, rotation: Floats) -> Floats:
    """Vectors after rotations by |rotation| radians about `rotation`. The last axis is x, y, z."""
    angle = np.linalg.norm(rotation, axis=-1, keepdims=True)
    across = np.cross(rotation, start)
    inward = np.cross(rotation, across) * np.sinc(angle / (2 * np.pi)) ** 2 / 2
    return np.asarray(start + across * np.sinc(angle / np.pi) + inward)


@dataclass(frozen=True, eq=False)
class Rotation:
    """A steady rotation, in radians for each unit of time."""

    curve: Curve
    times: Floats
    measured: Signal

    @property
    def vector(self) -> Floats:
        return np.array([self.curve[axis] for axis in _AXES])

    @property
    def errors(self) -> Floats:
        return np.array([self.curve.errors[axis] for axis in _AXES])

    def drawn_on(self, figure: Figure, start: int = 0) -> Figure:
        """The three readings that follow one of the starts."""
        dense = np.linspace(self.times.min(), self.times.max(), 161)
        fitted = self.curve(dense)[start]
        for at, axis in enumerate(_AXES.upper()):
            points = self.measured[start, :, at]
            figure = figure.points(self.times, points.y, points.error, axis)
            figure = figure.line(dense, fitted[:, at], axis)
        return figure


def fit_rotation(times: Floats, measured: Signal, starts: Any, fastest: float) -> Rotation:
    """From the probabilities of 1 after `readings`, shaped (start, time, reading).

    `starts` are the Bloch vectors at time zero. Rates up to `fastest` are searched.
    """
    starts, unit = np.array(starts)[:, None], 1 / times.max()

    def model(t: Floats, offset: float, height: float, decay: float, **rate: float) -> Floats:
        vectors = turned(starts, t[:, None] * np.array([rate[axis] for axis in _AXES]))
        return np.asarray(offset - height / 2 * np.exp(-decay * t[:, None]) * vectors)

    rates = np.arange(0.25 * unit, fastest, 0.5 * unit)
    trials = (rates[:, None, None] * _directions()).reshape(-1, 3)
    paths = turned(starts, trials[:, None, None] * times[:, None])
    best = trials[np.argmax(np.einsum("nstk,stk->n", paths, 0.5 - measured.y))]
    guess = {"offset": 0.5, "height": 0.9, "decay": 0.0} | dict(zip(_AXES, best, strict=True))
    scale = dict.fromkeys(("decay", *_AXES), unit)
    curve = fit_curve(model, times, measured.y, measured.error, guess, scale=scale, slack=0.05)
    return Rotation(curve, times, measured)


def _directions() -> Floats:
    """Unit vectors spread evenly, along a spiral from pole to pole."""
    steps = np.arange(_DIRECTIONS)
    z = 1 - (2 * steps + 1) / _DIRECTIONS
    around = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * steps)
    return np.stack([around.real, around.imag, z], axis=-1)
