"""What a simulated module makes of the twin's answers: bins and scope traces, as the SDK's."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qblox._capabilities import SCOPE
from labos.drivers.qblox._playback import Playback, Window
from labos.errors import InstrumentError
from labos.execution import modulate


class Answer(NamedTuple):
    """The twin's answer to one window of the first repetition."""

    signal: NDArray[Any]
    zero: int
    """The shot's time zero on the sequencer's clock."""


def weights_of(windows: Sequence[Window]) -> NDArray[Any] | None:
    """The complex weights that the twin must apply, since it gives one sum for each window.

    Of two paths with different weights it thus knows only the sum, and of two sequencers only
    first + i · second. `binned` shares those out so that no other combination comes right.
    """
    if len({(w.start, w.length, w.frequency) for w in windows}) > 1:
        raise InstrumentError("Two simulated sequencers open different windows on one channel.")
    paths = [window.weights for window in windows if window.weights is not None]
    if len(paths) == 2:
        return np.asarray(paths[0][0] + 1j * paths[1][1])
    if not paths:
        return None
    return paths[0][0] if np.array_equal(*paths[0]) else paths[0][0] - 1j * paths[0][1]


def binned(
    playback: Playback, answers: Sequence[Answer], share: complex, parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """Each window's bin moves from shot to shot as it did from the first to the second."""
    windows, shots = playback.windows[: len(answers)], playback.repetitions
    sums = np.stack([answer.signal for answer in answers], axis=1) * share
    if len(sums) != shots:
        raise InstrumentError(f"The simulated program repeats {shots} times, not {len(sums)}.")
    for column, (window, answer) in enumerate(zip(windows, answers, strict=True)):
        astray = window.turns - 1e-9 * window.frequency * (window.start - answer.zero + 0.5)
        sums[:, column] *= window.length * np.exp(-2j * np.pi * astray)
        if window.weights is not None and not np.array_equal(*window.weights):
            sums[:, column] = sums[:, column].conj() * (0.5 + 0.5j)
    first = np.array([window.bin for window in windows])
    second = np.array([window.bin for window in playback.windows[-len(windows) :]])
    places = (first + np.arange(shots)[:, None] * (second - first)).ravel()
    (size,) = (each["num_bins"] for each in parameters["sequence"]["acquisitions"].values())
    if places.max() >= size:
        raise InstrumentError(f"The simulated program fills bin {places.max()} of {size}.")
    # The rotation is the one that the SDK programs. That of q1simulator turns the other way.
    turn = np.exp(1j * math.radians(parameters.get("thresholded_acq_rotation", 0)))
    states = (sums * turn).real >= parameters.get("thresholded_acq_threshold", 0)
    counts = np.bincount(places, minlength=size)
    i, q, threshold = (
        np.bincount(places, values.ravel(), size) / np.where(counts, counts, np.nan)
        for values in (sums.real, sums.imag, states)
    )
    return {"integration": {"path0": i, "path1": q}, "threshold": threshold, "avg_cnt": counts}


def scoped(
    trigger: Playback, inputs: Sequence[tuple[Playback, Answer]], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """The input from the trigger on.

    The twin's trace of each window has every tone in it, but only its own qubit's state. So each
    gives the part of the spectrum that is nearest to its own tone.
    """
    trace = np.zeros(SCOPE, complex)
    tones = np.array([playback.windows[0].frequency for playback, _ in inputs])
    for number, (playback, (signal, zero)) in enumerate(inputs):
        window = playback.windows[0]
        first = window.start - trigger.windows[0].start
        heard = modulate(signal[-1], window.frequency, 1.0, window.start - zero)
        nearest = np.abs(np.fft.fftfreq(len(heard), 1e-9)[:, None] - tones).argmin(axis=1)
        trace[first : first + len(heard)] += np.fft.ifft(np.fft.fft(heard) * (nearest == number))
    return {
        f"path{path}": {
            "data": data,
            "out-of-range": False,
            "avg_cnt": trigger.repetitions
            if parameters[f"scope_acq_avg_mode_en_path{path}"]
            else 0,
        }
        for path, data in enumerate((trace.real, trace.imag))
    }
