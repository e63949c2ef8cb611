"""How hard to drive a control qubit at its target's frequency, from a model of the control.

A stronger drive makes a shorter gate, but also flips or leaks the control, and most of all near one
of its transitions. The target turns at 2·coupling·⟨b⟩, with b the control's lowering operator.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from labos.calibration._pairs._coherence import coherence_limit
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.files._units import format_quantity
from labos.pulses import GaussianSquare

TURN = 2e-9 * math.pi
"""Radians per ns, for each Hz."""

_RISES = (16.0, 32.0, 64.0)
_TYPICAL_COUPLING = 3e6
# The port needs some room, for the amplitude to be refined.
_HIGHEST_AMPLITUDE = 0.85
_DRIVES = np.geomspace(4e6, 150e6, 32)


@dataclass(frozen=True)
class CrossDrive:
    amplitude: float
    rise: float
    zx: float
    """The expected rate in Hz: the target turns this much faster or slower than on average."""
    error: float
    """The gate's expected error, from decoherence and from what the drive does to the control."""


def flat_top(rise: float) -> GaussianSquare:
    return GaussianSquare(rise / 2, rise, lifted=True)


def edge_loss(envelope: GaussianSquare) -> float:
    """How many ns a pulse with these edges is longer than a flat one of the same area."""
    both: Any = 2 * envelope.rise
    times = (np.arange(64) + 0.5) / 64 * both
    return float(both * (1 - envelope.shape(times, both).mean())) if both else 0.0


def best_drive(p: Target, amplitude: float | None, rise: float | None) -> CrossDrive:
    """The weakest drive whose gate is nearly the best. What is given is not varied."""
    rabi = p.other(p.qubits[0])["rabi_frequency"]
    heights = [amplitude] if amplitude else np.unique((_DRIVES / rabi).clip(0, _HIGHEST_AMPLITUDE))
    drives = [d for edge in ([rise] if rise else _RISES) for d in _drives(p, heights, edge)]
    least = min(drive.error for drive in drives)
    return min((d for d in drives if d.error <= 1.05 * least), key=lambda d: d.amplitude)


def nearest_transition(p: Target) -> str:
    """The transition of the control that the drive is closest to, as a clause."""
    control, target = map(p.other, p.qubits)
    detuning, alpha = (
        control["drive.frequency"] - target["drive.frequency"],
        control["anharmonicity"],
    )
    offsets = {"0→1": detuning, "two-photon 0→2": detuning + alpha / 2, "1→2": detuning + alpha}
    name = min(offsets, key=lambda name: abs(offsets[name]))
    distance = format_quantity(abs(offsets[name]), "Hz", 3)
    return f"{target.name} is {distance} from the {name} transition of {control.name}"


def _drives(p: Target, amplitudes: Any, rise: float) -> list[CrossDrive]:
    control = p.other(p.qubits[0])
    strengths = control["rabi_frequency"] * np.array(amplitudes)
    # Level 3 has not been measured, so the drive must be harmless with and without it.
    models = [_response(p, strengths, rise, levels) for levels in (3, 4)]
    rates, lengths, _ = models[-1]
    upset = np.maximum(*(model[2] for model in models))
    echo = control["x.duration"]
    # The two halves can upset the control in phase, which doubles what they would do apart.
    return [
        CrossDrive(float(height), rise, rate, coherence_limit(p, 2 * length + echo) + 2 * lost)
        for height, rate, length, lost in zip(amplitudes, rates, lengths, upset, strict=True)
    ]


def _response(p: Target, strengths: Floats, rise: float, levels: int) -> tuple[Floats, ...]:
    """The ZX rate, the length of each half, and the chances that it moves 0 and 1, added up."""
    control, target = map(p.other, p.qubits)
    n, envelope = np.arange(levels), flat_top(rise)
    detuning = control["drive.frequency"] - target["drive.frequency"]
    idle = np.diag(n * detuning + n * (n - 1) / 2 * control["anharmonicity"])
    lowering = np.diag(np.sqrt(n[1:]), 1)
    steps = math.ceil(rise)
    edge = envelope.shape((np.arange(steps) + 0.5) * rise / steps, 2 * rise)
    drives = np.outer([*edge, 1], strengths)[..., None, None] * (lowering + lowering.T) / 2
    energies, modes = np.linalg.eigh(idle + drives)
    state = np.eye(levels, 2, dtype=complex)
    for energy, mode in zip(energies[:-1], modes[:-1], strict=True):
        state = mode @ (np.exp(-1j * TURN * energy * rise / steps)[..., None] * (mode.mT @ state))
    top = modes[-1].mT @ state
    means = np.einsum("sak,ab,sbk,skc->sc", modes[-1], lowering, modes[-1], np.abs(top) ** 2)
    rates = abs(p.get("coupling", 0) or _TYPICAL_COUPLING) * np.abs(means[:, 0] - means[:, 1])
    lengths = np.maximum(1e9 / 8 / rates + edge_loss(envelope), 2 * rise)
    # The falling edge is the transpose of the rising one. The true length is not known yet.
    flats = (lengths - 2 * rise)[:, None] + lengths[:, None] * np.linspace(-0.2, 0.2, 23)
    phases = np.exp(-1j * TURN * flats[..., None] * energies[-1][:, None])
    return rates, lengths, 2 - np.sum(np.abs(phases @ top**2) ** 2, axis=-1).mean(axis=-1)
