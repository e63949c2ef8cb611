"""How a channel's records are taken, and how the bins and the scope become results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qblox._sequencer import Memory
from labos.errors import InstrumentError
from labos.execution import Record, Upload, modulate

# Left on by another program, the first turns every result, and the second can fail a run.
_NEUTRAL = {"nco_prop_delay_comp_en": False, "thresholded_acq_trigger_en": False}


class Integrator(NamedTuple):
    """The recording side of one sequencer."""

    weights: Memory
    indices: tuple[int, ...]
    """Of the weights for each path, if there are any."""
    parameters: dict[str, Any]
    factor: complex
    """A result is the sum, over the channel's integrators, of this times path 0 + i · path 1."""


def integrators(record: Record, settings: Mapping[str, float], kind: str) -> list[Integrator]:
    """A sequencer weights I and Q apart, each with real numbers, and sums without dividing.

    That gives one quadrature of a sum with complex weights, which is all that a threshold needs.
    Both quadratures take a second sequencer, for the weights' imaginary part.
    """
    angle, length = settings.get("angle", 0.0), round(record.duration)
    weights = None if record.weights is None else record.weights.samples
    peak = 1.0 if weights is None else float(np.abs(weights).max()) or 1.0
    threshold = settings.get("threshold", 0.0) * length / peak
    parts: list[tuple[list[NDArray[Any]], complex]]
    if weights is None:
        parts = [([], 1)]
    elif not weights.imag.any():
        parts = [([weights.real] * 2, 1)]
    elif kind == "integration":
        parts = [([weights.real] * 2, 1), ([weights.imag] * 2, 1j)]
    else:
        turned = weights * np.exp(1j * angle)
        parts = [([turned.real, -turned.imag], 1)]
        # Turned by −45°, the two paths add up.
        angle, threshold = -math.pi / 4, threshold / math.sqrt(2)
    parameters: dict[str, Any] = {"integration_length_acq": length, **_NEUTRAL}
    if kind == "discrimination":
        parameters["thresholded_acq_rotation"] = math.degrees(angle) % 360
        parameters["thresholded_acq_threshold"] = threshold
    found = []
    for paths, factor in parts:
        memory = Memory()
        indices = tuple(memory.index(path / peak) for path in paths)
        found.append(Integrator(memory, indices, parameters, factor * peak / length))
    return found


def from_bins(
    upload: Upload, name: str, parts: Sequence[tuple[complex, Mapping[str, Any]]]
) -> NDArray[Any]:
    """A channel's results, in the order of time in which its bins were filled."""
    total: Any = 0
    for factor, data in parts:
        bins = data["bins"]
        _check_counts(bins["avg_cnt"], upload, name)
        if upload.acquisition == "discrimination":
            total = np.asarray(bins["threshold"], float)
        else:
            i, q = (np.asarray(bins["integration"][path]) for path in ("path0", "path1"))
            total = total + factor * (i + 1j * q)
    return np.asarray(total)


def from_scope(upload: Upload, name: str, data: Mapping[str, Any], trigger: str) -> NDArray[Any]:
    """The scope holds the module's input from the start of `trigger`'s record, undemodulated."""
    block: Any = upload.blocks[0]
    paths = data["scope"]["path0"], data["scope"]["path1"]
    if any(path.get("out-of-range") for path in paths):
        raise InstrumentError(
            f"The input of {name} was beyond full scale, so its trace is clipped. Raise "
            f"{name}.attenuation, or lower its gain."
        )
    if upload.nshots > 1:
        _check_counts([path["avg_cnt"] for path in paths], upload, name)
    (record,) = block.records[name]
    first = round(record.start - block.records[trigger][0].start)
    i, q = (np.asarray(path["data"][first : first + round(record.duration)]) for path in paths)
    return modulate(i + 1j * q, -block.frequencies[name], 1.0, record.start)


def _check_counts(counts: Any, upload: Upload, name: str) -> None:
    expected, found = upload.nshots if upload.average else 1, np.asarray(counts)
    if (wrong := found[found != expected]).size:
        raise InstrumentError(
            f"A result of {name} holds {wrong[0]:g} shots instead of {expected}. The cluster lost "
            "acquisitions, or another program is using it."
        )
