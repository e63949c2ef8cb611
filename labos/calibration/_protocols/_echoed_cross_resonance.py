"""The amplitude and phases of the echoed gate, with their errors amplified by repetition.

The gate and an x on the control turn the target by ±π/2 about x. An sx turns it back, so that only
the error is left, and adds up from one block to the next.
"""

import cmath
from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Attempts, Repetitions, Shots, Turn
from labos.calibration._pairs._bloch import AFTER_SX, GROUND, Rotation, fit_rotation, readings
from labos.calibration._pairs._cross_drive import TURN, edge_loss, nearest_transition
from labos.calibration._pairs._fringes import QUADRATURES, Followed, Phases, analysed, follow
from labos.calibration._pairs._gate_trains import gate_counts
from labos.calibration._pairs._gates import pair_needs
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._signal import Floats, signal
from labos.calibration._target import Target
from labos.pulses import GaussianSquare, PulseSequence

_TUNED = ("amplitude", "phase", "cancel_amplitude", "cancel_phase", "phase_first", "phase_second")
# A turn η about y in one half and −η in the other leaves η times this, about y and about ±z.
_UNECHOED = 4 / np.pi * (np.sqrt(2) - 1)


class EchoedCrossResonance(Procedure):
    name = "echoed_cross_resonance"
    acts_on = "pair"
    requires = ("ecr",)
    reports = {"angle_error": "rad", "remainder": "rad"}  # noqa: RUF012

    repetitions: Repetitions = 7
    precision: Turn = 0.03
    """The gate is measured again until no correction turns a qubit by more than this."""
    tolerance: Turn = 0.3
    """The largest rotation of the target to accept that no parameter can take away."""
    shots: Shots = 300
    attempts: Attempts = 6

    def needs(self, p: Target) -> tuple[str, ...]:
        pulses = p.qubit_paths("rabi_frequency", "sx.amplitude", "x.beta?")
        return (*pair_needs(p), *pulses, p.path("ecr.duration"), *self.gives(p))

    def gives(self, p: Target) -> tuple[str, ...]:
        return p.paths(*(f"ecr.{name}" for name in _TUNED))

    def measure(self, p: Target) -> Measuring:
        control, target = map(p.other, p.qubits)
        ecr, x, sx, nothing = p.gate("ecr"), control.gate("x"), target.gate("sx"), PulseSequence()
        back = target.gate("rz", angle=np.pi) | sx | target.gate("rz", angle=-np.pi)
        counts, end = gate_counts(self.repetitions), p.measure()

        def train(start: PulseSequence, block: PulseSequence, count: int) -> PulseSequence:
            return reduce(or_, [block] * count, start)

        # The target is turned back while the control is in 0, where ZZ does not detune it.
        yield Experiment(
            [
                train(start | flip, block, count) | flip | turn | end
                for flip, block in [(nothing, ecr | x | back), (x, ecr | sx | x)]
                for start in (nothing, sx)
                for count in counts
                for turn in readings(target)
            ]
        )
        # With the target along ±x, it is the control that turns, by ±π/2 about z.
        along = [sx | target.gate("rz", angle=sign * np.pi / 2) for sign in (1, -1)]
        starts = [start | control.gate("sx") for start in along]
        fringes = [train(s, ecr | x, n) | analysed(control) | end for n in counts for s in starts]
        yield Experiment(fringes, [QUADRATURES])

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        counts, shots = np.array(gate_counts(self.repetitions), float), data[0].nshots
        ones = xr.DataArray(data[0][p.qubits[1]].values.reshape(2, 2, len(counts), 3))
        measured = signal(ones, shots)
        zero, one = (fit_rotation(counts, measured[c], [GROUND, AFTER_SX], 2.0) for c in (0, 1))
        frame = self._frame(Phases.of(data[1][p.qubits[0]].values, shots))
        common, conditional = (zero.vector + one.vector) / 2, (zero.vector - one.vector) / 2
        noise = np.hypot(zero.errors, one.errors) / 2
        remainder = np.hypot(common[0], (common[1] - conditional[2]) / np.sqrt(2))
        results = {
            "angle_error": Estimate(conditional[0], noise[0], "rad"),
            "remainder": Estimate(remainder, noise.max(), "rad"),
        }
        fit = Fit(_figures(zero, one), results)
        if problem := zero.curve.problem or one.curve.problem:
            problem = f"the gates do not turn the target steadily: {problem}"
            return fit.reject(f"{problem}; {nearest_transition(p)}", **self._more_careful())
        if not abs(conditional[0]) < 1:
            return fit.reject("the gate is far from an ECR; run cross_resonance_tomography first")
        if not noise.max() < self.precision:
            return fit.reject("the target's rotation is lost in the noise", shots=4 * shots)
        values, steps = _corrected(p, common, conditional, noise)
        # The control's phase can be followed only once the target stays along x.
        if frame.problem and steps.max() < self.precision:
            return fit.reject(f"on the control, {frame.problem}", **self._more_careful())
        if not frame.problem:
            turn = frame.estimate(0, 0, 1, 0)
            values["phase_first"] = Estimate(p["ecr.phase_first"] + turn.value, turn.uncertainty)
            steps = np.append(steps, abs(turn.value))
        found = {p.path(f"ecr.{name}"): value for name, value in values.items()}
        if steps.max() > self.precision:
            return fit.refine(found)
        if remainder > self.tolerance:
            return fit.reject(
                f"each gate turns the target by {remainder:.2g} rad that no parameter can take "
                "away: the pair's ZZ is too strong, or the target's own gates are off"
            )
        return fit.accept(found)

    def _frame(self, phases: Phases) -> Followed:
        """Its third coefficient is the control's phase from each block, whatever the target."""
        rows = [[s > 0, s < 0, n, s * n] for n in gate_counts(self.repetitions) for s in (1, -1)]
        design = np.array(rows, float)
        return follow(design, phases - np.pi / 2 * design[:, 3], slack=0.1)

    def _more_careful(self) -> dict[str, int]:
        return {"repetitions": max(self.repetitions // 2, 3), "shots": 2 * self.shots}


def _corrected(
    p: Target, common: Floats, conditional: Floats, noise: Floats
) -> tuple[dict[str, Estimate], Floats]:
    """The parameters that take away the target's rotations, and the radians that each is worth."""
    scale, axis = 1 / (1 + conditional[0] / (np.pi / 2)), common[2]
    sideways, per_tone = (common[1] + conditional[2]) / 2, _turn_of_tone(p)
    tone = scale * cmath.rect(p["ecr.cancel_amplitude"], axis - p["ecr.cancel_phase"])
    tone -= 1j * sideways / _UNECHOED / per_tone
    amplitude, second = p["ecr.amplitude"], p["ecr.phase_second"]
    values = {
        "amplitude": Estimate(scale * amplitude, amplitude * noise[0] / (np.pi / 2)),
        "phase": Estimate(p["ecr.phase"] - axis, noise[2]),
        "cancel_amplitude": Estimate(abs(tone), noise[1] / per_tone),
        "cancel_phase": Estimate(-cmath.phase(tone), noise[1] / abs(tone * per_tone)),
        "phase_second": Estimate(second - conditional[1] - axis, np.hypot(*noise[1:])),
    }
    return values, np.abs([*conditional[:2], axis, sideways])


def _turn_of_tone(p: Target) -> float:
    """The radians by which a cancellation tone of amplitude 1 would turn the target in one half."""
    lost = edge_loss(GaussianSquare(p["ecr.sigma"], p["ecr.rise"], lifted=True))
    return TURN * p.other(p.qubits[1])["rabi_frequency"] * (p["ecr.duration"] - lost)


def _figures(*rotations: Rotation) -> list[Figure]:
    figure = Figure("Gates", "Probability of 1")
    return [
        rotation.drawn_on(figure.titled(f"Control in {state}, target from {name}"), start)
        for state, rotation in enumerate(rotations)
        for start, name in enumerate(("+z", "−y"))
    ]
