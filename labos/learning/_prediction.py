"""What a model says that a job's readings should be, and how far they should scatter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.calibration._signal import Floats
from labos.emulator._chip import Chip
from labos.emulator._expectation import Expectation
from labos.execution._channel import Channel
from labos.execution._job import Job
from labos.learning._influence import Influence
from labos.learning._replay import has_scatter


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays by reading, in the order of timelines, windows and points."""

    populations: Floats
    """Shape (reading, level)."""
    responses: NDArray[Any]
    """Shape (3, reading, level): the means of z, |z|² and z² over shots that find this level."""
    noise: Floats
    """The amplifier's variance on each quadrature of one shot."""

    def moments(self, job: Job) -> Floats:
        """Shape (reading, moment), like a sample's."""
        mean, power, square = self._statistics()
        if job.acquisition == "discrimination":
            return np.asarray(mean.real[:, None])
        scatter = [power + 2 * self.noise, square.real, square.imag] if has_scatter(job) else []
        return np.column_stack([mean.real, mean.imag, *scatter])

    def whitening(self, job: Job, measured: Floats | None = None) -> Floats:
        """Shape (reading, residual, moment): what turns a miss into independent ones in σ.

        A probability's σ comes from `measured` if that is given, so that it favours no model.
        """
        mean, power, square = self._statistics()
        shots = job.nshots
        if job.acquisition == "discrimination":
            found = mean.real if measured is None else np.nan_to_num(measured[:, 0])
            # Half a count from either end, since a probability of 0 or 1 is still uncertain.
            likely = found.clip(0.5 / shots, 1 - 0.5 / shots)
            return np.asarray(np.sqrt(shots / (likely * (1 - likely)))[:, None, None])
        # The qubit's own scatter lies along one axis of the IQ plane, and the amplifier's on both.
        angle = np.angle(square) / 2
        cos, sin, noisy = np.cos(angle), np.sin(angle), self.noise > 0
        along = (power + abs(square)) / 2 + np.where(noisy, self.noise, 0.5 / shots)
        across = np.where(noisy, (power - abs(square)) / 2 + self.noise, np.inf)
        rows = np.zeros((len(mean), *((3, 5) if has_scatter(job) else (2, 2))))
        rows[:, 0, :2] = (np.sqrt(shots / along) * [cos, sin]).T
        rows[:, 1, :2] = (np.sqrt(shots / across) * [-sin, cos]).T
        if has_scatter(job):
            # Only the variance across that axis, which is nearly that of a normal distribution.
            weights = np.array([np.ones_like(cos), -np.cos(2 * angle), -np.sin(2 * angle)]) / 2
            rows[:, 2, 2:] = (weights * math.sqrt(shots / 2) / across).T
        return rows

    def varied(self, expectation: Expectation, chip: Chip, changed: Influence) -> Prediction:
        """That of another chip, with only what has `changed` worked out again."""
        return Prediction(
            expectation.populations(chip, self.populations, changed.solved),
            *expectation.responses(chip, (self.responses, self.noise), changed.read),
        )

    def _statistics(self) -> tuple[NDArray[Any], Floats, NDArray[Any]]:
        """A shot's mean, and E|δ|² and Eδ² about it without the amplifier's noise."""
        mean, power, square = np.sum(self.populations * self.responses, axis=-1)
        return mean, np.maximum(power.real - abs(mean) ** 2, 0), square - mean**2


def predict(chip: Chip, job: Job, channels: Mapping[str, Channel]) -> Prediction:
    expectation = Expectation(chip, job, channels)
    return Prediction(expectation.populations(chip), *expectation.responses(chip))
