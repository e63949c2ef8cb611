"""The Hamiltonian of a cross-resonance drive, and from it a first echoed gate.

The target turns about one axis with the control in 0, and about another with it in 1. Their mean
gives the terms IX, IY and IZ, and half their difference ZX, ZY and ZZ.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Attempts, Duration, Points, Shots
from labos.calibration._pairs._bloch import GROUND, fit_rotation, readings
from labos.calibration._pairs._cross_drive import (
    TURN,
    best_drive,
    edge_loss,
    flat_top,
    nearest_transition,
)
from labos.calibration._pairs._gates import pair_needs
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._signal import Floats, Signal, signal
from labos.calibration._target import Target
from labos.pulses import Parameter, Pulse, PulseSequence, Sweeper

LENGTH = Parameter("length")
# Every controller can play multiples of this many ns.
_GRID = 4
# The most of the control's population that one pulse may move.
_UPSET = 0.03
_LONGEST = 20e3


class CrossResonanceTomography(Procedure):
    name = "cross_resonance_tomography"
    acts_on = "pair"
    requires = ("ecr", "cross")

    amplitude: Amplitude | None = None
    """By default, that at which a model of the control promises the best gate."""
    rise: Annotated[Duration, Field(le=1000)] | None = None
    """The length of each edge. By default 16, 32 or 64 ns, from the same model."""
    stop: Duration | None = None
    """The longest flat top. By default, one turn at the ZX rate that is expected."""
    points: Points = 16
    shots: Shots = 200
    attempts: Attempts = 5

    def needs(self, p: Target) -> tuple[str, ...]:
        levels = p.other(p.qubits[0]).path("anharmonicity")
        return (*pair_needs(p), *p.qubit_paths("rabi_frequency", "sx.amplitude"), levels)

    def gives(self, p: Target) -> tuple[str, ...]:
        pulse = ("amplitude", "duration", "rise", "sigma", "phase")
        others = ("cancel_amplitude", "cancel_phase", "phase_first", "phase_second")
        return p.paths(*(f"ecr.{name}" for name in (*pulse, *others)))

    def measure(self, p: Target) -> Measuring:
        control, target = map(p.other, p.qubits)
        drive = best_drive(p, self.amplitude, self.rise)
        yield xr.Dataset(attrs=vars(drive))
        pulse = Pulse(LENGTH, drive.amplitude, flat_top(drive.rise))
        cross = PulseSequence([(p.path("cross"), pulse)])
        flips = [control.wait(control["x.duration"]), control.gate("x")]
        sequences = [f | cross | turn | p.measure() for f in flips for turn in readings(target)]
        sequences += [flip | p.wait(LENGTH) | p.measure() for flip in flips]
        # Uneven steps tell a fast rotation from a slow one.
        flats = min(self.stop or 1e9 / drive.zx, _LONGEST) * np.linspace(0, 1, self.points) ** 1.5
        lengths = np.unique(_GRID * np.ceil((2 * drive.rise + flats) / _GRID))
        yield Experiment(sequences, [Sweeper(LENGTH, lengths)])

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        drive, scan = data
        lengths = scan[LENGTH.name].values
        times, stop = lengths - edge_loss(flat_top(drive.rise)), float(np.ptp(lengths))
        shape = (2, 1, 3, len(times))
        ones = scan[p.qubits[1]][:6].values.reshape(shape).swapaxes(2, 3)
        measured = signal(xr.DataArray(ones), scan.nshots)
        fastest = np.pi * len(times) / times.max()
        zero, one = (fit_rotation(times, measured[c], [GROUND], fastest) for c in (0, 1))
        figure = Figure("Length of a flat pulse of the same area", "Probability of 1", "ns")
        figures = [r.drawn_on(figure.titled(f"Control in {c}")) for c, r in enumerate((zero, one))]
        common, conditional = ((zero.vector + sign * one.vector) / (2 * TURN) for sign in (1, -1))
        errors = np.hypot(zero.errors, one.errors) / (2 * TURN)
        terms = {
            first + second: Estimate(rate, error, "Hz")
            for first, rates in (("Z", conditional), ("I", common))
            for second, rate, error in zip("XYZ", rates, errors, strict=True)
        }
        fit = Fit(figures, terms | {"expected error": Estimate(drive.error)})
        if _upset(signal(scan[p.qubits[0]], scan.nshots)):
            problem = f"the drive flips or leaks the control: {nearest_transition(p)}"
            return fit.reject(problem, amplitude=0.7 * drive.amplitude, stop=None)
        if unsteady := zero.curve.problem or one.curve.problem:
            problem = f"the target does not turn steadily: {unsteady}; {nearest_transition(p)}"
            return fit.reject(problem, stop=stop / 2, shots=2 * scan.nshots)
        zx, error = math.hypot(*conditional[:2]), float(errors[:2].max())
        if not error < 0.03 * zx:
            problem = "the target turns alike whatever the state of the control"
            longer = {"stop": min(1e9 / zx, 4 * stop)} if 1e-9 * zx * stop < 0.5 else {}
            return fit.reject(problem, **longer, shots=2 * scan.nshots)
        return fit.accept(self._gate(p, drive, common, conditional, error / zx))

    def _gate(
        self, p: Target, drive: xr.Dataset, common: Floats, conditional: Floats, spread: float
    ) -> dict[str, Estimate | float]:
        """Each half turns the target by ±π/4 about x, and a second tone cancels the common part."""
        envelope, zx = flat_top(drive.rise), complex(*conditional[:2])
        flat, lost = 1e9 / 8 / abs(zx), edge_loss(envelope)
        duration = _GRID * math.ceil(max(flat + lost, 2 * drive.rise) / _GRID)
        scale = flat / (duration - lost)
        # A pulse of phase φ turns about the axis at −φ.
        tone = -scale * complex(*common[:2]) * abs(zx) / zx / p.other(p.qubits[1])["rabi_frequency"]
        amplitude = Estimate(scale * drive.amplitude, spread * drive.amplitude)
        pulse = (amplitude, duration, drive.rise, drive.rise / 2, Estimate(np.angle(zx), spread))
        return dict(zip(self.gives(p), (*pulse, abs(tone), -np.angle(tone), 0, 0), strict=True))


def _upset(control: Signal) -> bool:
    """Whether the control reads otherwise after the drive than after as long a wait."""
    moved = [control.y[3 * c : 3 * c + 3].mean() - control.y[6 + c].mean() for c in (0, 1)]
    noise = np.sqrt(np.mean(control.error**2) * 4 / 3 / control.y.shape[1])
    return bool(np.abs(moved).max() > _UPSET + 3 * noise)
