"""A fit as least squares: data, free parameters on their scale, residuals and their slopes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from labos.calibration._signal import Floats
from labos.emulator._chip import Chip
from labos.emulator._device import Device
from labos.emulator._expectation import Expectation
from labos.execution._spread import spread
from labos.learning._free import Free
from labos.learning._influence import Influence, influence, only_tunes
from labos.learning._knobs import Knob, knobs_of, turned
from labos.learning._prediction import Prediction, predict
from labos.learning._replay import Sample

# The steps of the differences: on the scale, and for a frequency, where it turns a Ramsey fringe of
# 200 µs by 0.01 rad.
_STEP, _HERTZ = 1e-6, 10.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """One sample beside what one model predicts for it."""

    sample: Sample
    prediction: Prediction
    whitening: Floats

    @cached_property
    def predicted(self) -> Floats:
        return self.prediction.moments(self.sample.job)

    def rows(self, held_out: bool = False) -> NDArray[np.bool_]:
        """Shape (reading, residual): those of the fit, or those that it does not see."""
        sample = self.sample
        wanted = np.isfinite(sample.measured).all(axis=1) & (sample.held_out == held_out)
        return np.asarray(wanted[:, None] & self.whitening.any(axis=2))

    def residuals(self, held_out: bool = False) -> Floats:
        """(measured − predicted)/σ."""
        miss = np.nan_to_num(self.sample.measured - self.predicted, posinf=0, neginf=0)
        return self.whitened(miss[..., None], held_out)[:, 0]

    def whitened(self, slopes: Floats, held_out: bool = False) -> Floats:
        """From shape (reading, moment, parameter) to (residual, parameter), in σ."""
        return np.asarray((self.whitening @ slopes)[self.rows(held_out)])

    @property
    def span(self) -> float:
        """How far apart its readings can be."""
        if self.predicted.shape[1] == 1:
            return 1.0
        means = np.vstack([self._known(self.sample.measured), self.predicted])[:, :2]
        noise = 1 / np.abs(self.whitening[:, 0]).max()
        return max(float(np.linalg.norm(np.ptp(means, axis=0))), 10 * noise)

    @property
    def miss(self) -> float:
        """The rms distance of its means from the prediction beyond their noise, over the span."""
        squares = self._known(self.sample.measured - self.predicted)[:, :2] ** 2
        precisions = self._known(np.sum(self.whitening[:, :2] ** 2, axis=2))
        excess = squares.sum() - np.sum(1 / precisions[precisions > 0])
        return float(np.sqrt(max(excess, 0) / max(len(squares), 1)) / self.span)

    def _known(self, by_reading: Floats) -> Floats:
        return np.asarray(by_reading[np.isfinite(self.sample.measured).all(axis=1)])


@dataclass(frozen=True, eq=False)
class Problem:
    start: Device
    free: Sequence[Free]
    samples: Sequence[Sample]
    executor: Executor | None = None
    strides: Mapping[str, float] = field(default_factory=dict)
    """For some parameters, a long step on the scale over which their slopes are taken."""
    held: Sequence[Free] = ()
    """Parameters that keep their start, though it may be wrong."""

    @property
    def origin(self) -> Floats:
        return np.array([free.scaled(free.start) for free in self.free]).clip(-1, 1)

    def device(self, position: Floats) -> Device:
        pairs = zip(self.free, position.tolist(), strict=True)
        return turned(self.start, {free.knob: free.value(scaled) for free, scaled in pairs})

    def allowed(self, position: Floats) -> Floats:
        """The position that its device really has, where t2 cannot pass 2·t1."""
        device = self.device(position)
        found = position.copy()
        for at, free in enumerate(self.free):
            if free.knob.kind == "t2":
                found[at] = min(found[at], free.scaled(free.knob.read(device) or free.start))
        return found.clip(-1, 1)

    def limits(self, position: Floats) -> tuple[Floats, Floats]:
        """Rows A and room b, such that A·step ≤ b keeps each free t2 within 2·t1."""
        transmons, rows, room = self.device(position).transmons, [], []
        growth = {
            free.name: math.log(free.value(at + _STEP) / free.value(at)) / _STEP
            for free, at in zip(self.free, position, strict=True)
            if free.knob.kind in ("t1", "t2")
        }
        for name, transmon in transmons.items():
            if f"{name}.t2" in growth and transmon.t1 and transmon.t2:
                signs = {f"{name}.t2": 1, f"{name}.t1": -1}
                rows.append([signs.get(f.name, 0) * growth.get(f.name, 0) for f in self.free])
                room.append(math.log(2 * transmon.t1 / transmon.t2))
        return np.reshape(rows, (len(room), len(position))), np.array(room)

    def chip(self, position: Floats) -> Chip:
        return Chip(self.device(position))

    def compare(self, position: Floats) -> list[Comparison]:
        found = spread(self.executor, partial(expect, self.chip(position)), self.samples)
        return [Comparison(one, *pair) for one, pair in zip(self.samples, found, strict=True)]

    def slopes(
        self,
        position: Floats,
        compared: Sequence[Comparison],
        columns: Sequence[Iterable[int]] | None = None,
    ) -> list[Floats]:
        """d(moments)/d(position) for samples `compared` there, in all `columns` or in some."""
        device, nudges = self.device(position), []
        for at, free in enumerate(self.free):
            # Away from the bound, and from t2 = 2·t1.
            size = self.strides.get(free.name, _STEP)
            down = position[at] > 1 - size or (free.knob.kind == "t2" and position[at] > size - 1)
            step = -size if down else size
            there = turned(device, {free.knob: free.value(position[at] + step)})
            nudges.append((free.knob, step, Chip(there)))
        knobs = knobs_of(device)
        higher = {
            name: Chip(turned(device, {knobs[f"{name}.frequency"]: transmon.frequency + _HERTZ}))
            for name, transmon in device.transmons.items()
        }
        wanted = [list(own) for own in columns or [range(len(nudges))] * len(compared)]
        return spread(
            self.executor, partial(_slopes, Chip(device), nudges, higher), compared, wanted
        )


def expect(chip: Chip, sample: Sample, impartial: bool = False) -> tuple[Prediction, Floats]:
    """A sample's prediction, and its whitening."""
    prediction = predict(chip, sample.job, sample.channels)
    whitening = prediction.whitening(sample.job, sample.measured if impartial else None)
    return prediction, whitening


def loss(residuals: Iterable[Floats]) -> float:
    """(1/2N)·Σ(r² − 1), which is 0 ± 1/√(2N) for a model that is right."""
    joined = np.concatenate([np.zeros(0), *residuals])
    return float(np.mean(joined**2 - 1) / 2) if joined.size else float("nan")


def _slopes(
    chip: Chip,
    nudges: Sequence[tuple[Knob, float, Chip]],
    higher: Mapping[str, Chip],
    here: Comparison,
    columns: list[int],
) -> Floats:
    job = here.sample.job
    expectation = Expectation(chip, job, here.sample.channels)

    def change(other: Chip, changed: Influence) -> Floats:
        return here.prediction.varied(expectation, other, changed).moments(job) - here.predicted

    def retuning(other: Chip, name: str) -> Floats:
        there, idle = (expectation.idle_frequency(one, name) for one in (other, chip))
        return (there - idle)[:, None]

    slopes = np.zeros((*here.predicted.shape, len(nudges)))
    # By transmon: how the moments change for each Hz of its idle frequency.
    per_hertz: dict[str, Floats] = {}
    for column in columns:
        knob, step, there = nudges[column]
        name, changed = knob.elements[0], influence(knob, job, chip.device)
        if any(changed) and only_tunes(knob, job, chip.device):
            if name not in per_hertz:
                per_hertz[name] = change(higher[name], changed) / retuning(higher[name], name)
            slopes[..., column] = per_hertz[name] * retuning(there, name) / step
        elif any(changed):
            slopes[..., column] = change(there, changed) / step
    return slopes
