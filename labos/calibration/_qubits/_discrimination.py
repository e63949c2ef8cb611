"""Telling 0 from 1 in single shots, and the steps that end by doing so."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Attempts, Shots
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._qubits._resonance import Complexes
from labos.calibration._scans import with_more_care
from labos.calibration._signal import DRIVE, READOUT, smoothed
from labos.calibration._target import Target
from labos.files._schema import Real
from labos.pulses import PulseSequence

DISCRIMINATION = ("acquisition.angle", "acquisition.threshold", "readout_fidelity")
Fidelity = Annotated[Real, Field(gt=0.5, lt=1)]


@dataclass(frozen=True)
class Clouds:
    """Two clouds of shots, and the line that best divides them."""

    angle: float
    threshold: float
    separation: float
    noise: float
    """The standard deviation of a cloud on each quadrature."""


def prepared(q: Target) -> list[PulseSequence]:
    """Measurements of 0 and of 1."""
    return [q.measure(), q.gate("x") | q.measure()]


def divide(zero: Complexes, one: Complexes) -> Clouds:
    angle = -float(np.angle(one.mean() - zero.mean()))
    low, high = (shots * np.exp(1j * angle) for shots in (zero, one))
    # Medians ignore the shots that began excited or decayed on the way.
    start, stop = np.median(low.real), np.median(high.real)
    separation, noise = float(stop - start), float(np.concatenate([low.imag, high.imag]).std())
    margin = noise + 0.01 * abs(separation) + 1e-9 * abs(start) + 1e-300
    edges = np.linspace(min(start, stop) - margin, max(start, stop) + margin, 241)
    gain = np.searchsorted(np.sort(low.real), edges) / len(low)
    gain = gain - np.searchsorted(np.sort(high.real), edges) / len(high)
    # Smoothing keeps the threshold from chasing single shots, and centres it in an empty gap.
    blur = max(0.25 * noise, 0.12 * abs(separation)) / (edges[1] - edges[0])
    return Clouds(angle, float(edges[np.argmax(smoothed(gain, blur))]), separation, noise)


def fidelity(zero: Complexes, one: Complexes, angle: float, threshold: float) -> Estimate:
    """1 − (P(1|0) + P(0|1))/2."""
    turn = np.exp(1j * angle)
    wrong = np.mean((zero * turn).real > threshold) + np.mean((one * turn).real <= threshold)
    error = float(wrong / 2)
    return Estimate(1 - error, np.sqrt(max(error, 1 / len(zero)) * (1 - error) / (2 * len(zero))))


def classify(q: Target, data: xr.Dataset, least: float) -> Fit:
    """The angle, threshold and fidelity from single shots of `prepared`."""
    zero, one = data[q.name].values.T
    clouds = divide(zero, one)
    found = fidelity(zero, one, clouds.angle, clouds.threshold)
    middle = (zero.mean() + one.mean()) / 2 * np.exp(1j * clouds.angle)
    reach = 3 * clouds.noise + 0.3 * abs(clouds.separation)
    border = clouds.threshold + 1j * (middle.imag + np.array([-reach, reach]))
    border *= np.exp(-1j * clouds.angle)
    figure = Figure("I", "Q", equal_axes=True).cloud(zero, "prepared 0").cloud(one, "prepared 1")
    present = (q.get("acquisition.angle", 0), q.get("acquisition.threshold", 0))
    fit = Fit(
        [figure.line(border.real, border.imag, "threshold")],
        {
            "signal to noise": Estimate(clouds.separation / max(clouds.noise, 1e-300)),
            "fidelity_gain": Estimate(found.value - fidelity(zero, one, *present).value),
        },
    )
    if found.value < least:
        return fit.reject(
            f"single shots have a fidelity of only {found.value:.2f}, and {least:g} "
            "is the least accepted: the readout is too noisy, or x does not excite the qubit",
            **with_more_care(data) | {"shots": data.nshots},
        )
    spread = clouds.noise / np.sqrt(len(zero))
    angle = Estimate(clouds.angle, np.sqrt(2) * spread / max(clouds.separation, 1e-300))
    estimates = (angle, Estimate(clouds.threshold, spread), found)
    return fit.accept(dict(zip(q.paths(*DISCRIMINATION), estimates, strict=True)))


class ReadoutScan(Procedure):
    """Chooses better readout settings, then classifies with them, so that the threshold fits."""

    requires = ("x", "measure", "probe")

    classification_shots: Shots = 2000
    least_fidelity: Fidelity = 0.7
    attempts: Attempts = 3

    @abstractmethod
    def tunes(self, q: Target) -> tuple[str, ...]:
        """The full paths that it chooses."""

    @abstractmethod
    def scan(self, q: Target) -> Experiment:
        """What to choose from."""

    @abstractmethod
    def choose(self, q: Target, data: xr.Dataset) -> Fit:
        """The settings, as the accepted values of a fit."""

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, *DRIVE, "readout_fidelity?")

    def gives(self, q: Target) -> tuple[str, ...]:
        return self.tunes(q) + q.paths(*DISCRIMINATION)

    def measure(self, q: Target) -> Measuring:
        choice = self.choose(q, (yield self.scan(q)))
        if choice.problem is None and choice.retry is None:
            yield Experiment(
                prepared(q),
                acquisition="integration",
                average=False,
                overrides=_numbers(choice.values),
                shots=self.classification_shots,
            )

    def conclude(self, q: Target, data: Sequence[xr.Dataset]) -> Fit:
        choice = self.choose(q, data[0])
        if len(data) == 1:
            return choice
        shots = classify(q, data[1], self.least_fidelity)
        fit = replace(choice, figures=[*choice.figures, *shots.figures])
        if shots.problem:
            return fit.reject(shots.problem, **with_more_care(data[0]))
        return fit.accept({**choice.values, **shots.values})


def _numbers(values: Mapping[str, Estimate]) -> dict[str, Any]:
    return {path: found.value for path, found in values.items()}
