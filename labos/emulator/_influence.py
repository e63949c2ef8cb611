"""Bounds on how far the signals on one transmon can act on another."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.emulator._events import sample_shape
from labos.emulator._physics import TURN, frequency_at
from labos.emulator._runs import Scene
from labos.execution._job import Timeline, Waveform

Values = NDArray[np.float64]
Steps = tuple[int | None, int | None]

_OVERSHOOT = 0.05


def gap(scene: Scene, name: str, other: str) -> Values:
    """How far two idle transmons are, in Hz, from exchanging an excitation in any levels."""
    detuning = scene.frequency(name) - scene.frequency(other)
    return _nearest(scene, name, other, detuning, detuning)


def _nearest(
    scene: Scene, name: str, other: str, low: Values, high: Values, counts: Steps = (None, None)
) -> Values:
    """The least gap over a range of detunings, among the lowest `counts` transitions of each."""
    first, second = scene.chip.transmons[name], scene.chip.transmons[other]
    steps = itertools.product(
        range(first.levels - 1)[: counts[0]], range(second.levels - 1)[: counts[1]]
    )
    offsets = np.array([m * first.anharmonicity - n * second.anharmonicity for m, n in steps])
    distances = np.maximum(low[..., None] + offsets, -(high[..., None] + offsets))
    return np.asarray(np.maximum(distances.min(axis=-1), 1.0))


def _exchange(scene: Scene, name: str, other: str) -> Values:
    """A bound on two transmons' coupling in any levels, paths through a third one included."""
    mine, theirs = scene.chip.neighbours[name], scene.chip.neighbours[other]
    total, spread = np.asarray(mine.get(other, 0.0)), np.asarray(0.0)
    for bridge in sorted(mine.keys() & theirs.keys()):
        path, detuning = (
            mine[bridge] * theirs[bridge],
            scene.frequency(other) - scene.frequency(bridge),
        )
        nearest = np.minimum(gap(scene, name, bridge), gap(scene, other, bridge))
        lowest = path * detuning / (detuning**2 + abs(path))
        total, spread = total + lowest, spread + abs(path) / nearest - np.abs(lowest)
    return np.asarray(math.sqrt(2) * (np.abs(total) + spread))


def stirring(
    scene: Scene,
    name: str,
    other: str,
    shifts: tuple[Values, Values],
    steps: Steps = (None, None),
    pick: Callable[[Values], Values] = np.asarray,
) -> Values:
    """The amplitude that can pass between two transmons when the first jumps to a range of shifts.

    `steps` limits how many transitions of each count. `pick` takes grids to the shifts' shape.
    """
    low, high = shifts
    detuning = pick(scene.frequency(name) - scene.frequency(other))
    idle = _nearest(scene, name, other, detuning, detuning, steps)
    pulsed = _nearest(scene, name, other, detuning + low, detuning + high, steps)
    coupling = pick(_exchange(scene, name, other) + 0 * scene.frequency(name))
    amplitude = coupling * np.minimum(np.maximum(-low, high) / idle, 1) / pulsed
    if steps[1]:
        return np.asarray(amplitude)
    # The other may be moving too, and two that meet must each have come part of the way.
    return np.asarray(np.where(pulsed < idle * 2 / 3, np.maximum(amplitude, 0.1), amplitude))


class Signals:
    """The pulses of timelines that use the same channels."""

    def __init__(self, scene: Scene, timelines: Sequence[Timeline]) -> None:
        self._scene, self._timelines = scene, timelines
        self._measures: dict[int, list[float]] = {}
        self._crosstalk: dict[tuple[str, str], tuple[Values, Values]] = {}
        self._excursions: dict[str, tuple[Values, Values]] = {}
        self._grids: dict[str, list[tuple[Waveform, Values]]] = {}

    def crosstalk(self, name: str, other: str) -> tuple[Values, Values]:
        """By sweep point, for one pulse on a transmon's drive line: the amplitude that it can
        move in another, and the angle by which its own rotation can depend on the other's level."""
        if (name, other) not in self._crosstalk:
            moved = turned = np.zeros((1,) * len(self._scene.job.shape))
            for amplitude, angle in self._effects(name, other):
                moved, turned = np.maximum(moved, amplitude), np.maximum(turned, angle)
            self._crosstalk[name, other] = moved, turned
        return self._crosstalk[name, other]

    def excursion(self, name: str) -> tuple[Values, Values]:
        """The lowest and the highest shift of a transmon's frequency during its flux pulses."""
        if name not in self._excursions:
            self._excursions[name] = self._excursion(name)
        return self._excursions[name]

    def _excursion(self, name: str) -> tuple[Values, Values]:
        scene, low, high = self._scene, 0.0, 0.0
        for channel, weight in scene.fluxes(name, self._timelines[0]).items():
            gain = weight * scene.device.line(channel).gain
            # Another line's pulses may or may not play at the same time as its own.
            ends = [] if channel == f"{name}.flux" else [0.0]
            turned = any(timeline.tracks[channel].phase.any() for timeline in self._timelines)
            for waveform, (peak, *_, lowest, highest) in self._waveforms(channel):
                for extreme in (-peak, peak) if turned else (lowest, highest):
                    values = gain * waveform.amplitude * extreme
                    ends += [float(np.min(values)), float(np.max(values))]
            margin = _OVERSHOOT * max(map(abs, ends))
            low, high = low + min(ends) - margin, high + max(ends) + margin
        biases = scene.bias(name)[..., None] + np.linspace(low, high, 17)
        reached, idle = frequency_at(scene.chip.transmons[name], biases), scene.frequency(name)
        return reached.min(axis=-1) - idle, reached.max(axis=-1) - idle

    def _effects(self, name: str, other: str) -> Iterator[tuple[Any, Any]]:
        scene, line = self._scene, self._scene.device.line(f"{name}.drive")
        if line.mixer is not None:
            yield math.inf, math.inf
        mixing = np.minimum(_exchange(scene, name, other) / gap(scene, name, other), 1)
        neighbour = scene.chip.transmons[other]
        ladder = np.arange(neighbour.levels - 1) * neighbour.anharmonicity
        for channel in scene.drives(name, self._timelines[0]):
            detuning = np.asarray(scene.job.settings[channel].frequency) - scene.frequency(other)
            detuning = np.abs(detuning[..., None] - ladder).min(axis=-1)
            for waveform, (peak, area, variation, edges, bending, *_) in self._waveforms(channel):
                rabi = scene.chip.transmons[name].rabi_frequency * np.abs(
                    line.gain * waveform.amplitude
                )
                beat = TURN * np.maximum(detuning - rabi * peak, 1.0)
                # Three bounds on the envelope's Fourier transform, by integrating by parts.
                spectrum = np.minimum(area, np.minimum(variation, edges + bending / beat) / beat)
                yield mixing * TURN * rabi / 2 * spectrum, mixing**2 * TURN * rabi / 2 * area

    def _waveforms(self, channel: str) -> list[tuple[Waveform, Values]]:
        """Each waveform of a channel, with a grid of each measure of its envelope."""
        if channel not in self._grids:
            tracks = (timeline.tracks[channel] for timeline in self._timelines)
            found = self._grids[channel] = []
            for waveform in dict.fromkeys(w for track in tracks for w in track.waveforms):
                shapes = self._scene.shape_grids[waveform]
                measures = np.array([self._measure(shape) for shape in shapes.ravel().tolist()])
                found.append((waveform, measures.T.reshape(-1, *shapes.shape)))
        return self._grids[channel]

    def _measure(self, shape: int) -> list[float]:
        """The peak, area, variation, edges, bending, and lowest and highest real part."""
        if shape not in self._measures:
            s = sample_shape(self._scene.shapes[shape], 1.0)
            s = s if s.size else np.zeros(1, complex)
            size, slope = np.abs(s), np.concatenate([[0], s[1:] - s[:-1], [0]])
            edges, bending = size[0] + size[-1], np.abs(slope[1:] - slope[:-1]).sum()
            variation, real = edges + np.abs(slope).sum(), s.real
            measures = (size.max(), size.sum(), variation, edges, bending, real.min(), real.max())
            self._measures[shape] = list(measures)
        return self._measures[shape]
