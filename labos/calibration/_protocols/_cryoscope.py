"""The flux line's step response, and the filters that flatten it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Duration, Fraction, Shots, Span
from labos.calibration._pairs._flux_curve import CURVE, FluxCurve, pulse_to
from labos.calibration._pairs._fringes import NO_FRINGE, QUADRATURES, Phases, analysed, follow
from labos.calibration._pairs._gates import disturbers
from labos.calibration._pairs._step_response import PhaseModel, Terms, step_response, unwrap
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._signal import DRIVE, STATES, Floats
from labos.calibration._target import Target
from labos.errors import CalibrationError
from labos.pulses import Parameter, Pulse, PulseSequence, Sweeper

HEIGHT, LENGTH = Parameter("height"), Parameter("length")
# The ns of the pulses that find the gain, and of the pause that lets a pulse's edge pass.
_SHORT, _PAUSE = 32, 16


@dataclass(frozen=True, eq=False)
class View:
    """The element whose line is pulsed, and the qubit that shows what arrives."""

    line: Target
    qubit: Target
    shift: Callable[[Floats], Floats]
    """How far this much more bias on the line moves the qubit, in Hz."""
    step: Callable[[float], float]
    """Its inverse."""


class Cryoscope(Procedure):
    name = "cryoscope"
    requires: ClassVar[tuple[str, ...]] = ("flux", "sx", "measure")
    reports = {"distortion": ""}  # noqa: RUF012

    detuning: Span | None = None
    """How far down the pulse takes the qubit. By default up to 500 MHz, clear of its neighbours."""
    stop: Annotated[Duration, Field(ge=100, le=1e5)] = 800
    """The longest pulse, which should be a few times the slowest time constant."""
    exponentials: Annotated[int, Field(ge=1, le=5)] = 3
    """The most to fit. Only those that the data call for are kept."""
    flatness: Fraction = 2e-3
    """How far from flat the last measurement may be, beyond its noise. Its fit takes that off."""
    shots: Shots = 800

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*STATES, *DRIVE, *CURVE)

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths("flux.filter.amplitudes", "flux.filter.taus", "flux.pulse_gain")

    def measure(self, target: Target) -> Measuring:
        view = self._view(target)
        q, known = view.qubit, view.line.get("flux.pulse_gain", 1)
        pulse = PulseSequence([(view.line.path("flux"), Pulse(LENGTH, HEIGHT))])
        sequence = q.gate("sx") | pulse | q.wait(_PAUSE) | analysed(q) | q.measure()
        step, reserve = view.step(-self._detuning(target)), disturbers(target)
        few = math.ceil(self.shots / 5)
        # The phase doubles from each height to the next, so no turn is lost whatever the gain.
        heights = step / known * np.r_[0, np.sqrt(2.0 ** np.arange(-7, 1))]
        ramp = yield Experiment(
            sequence,
            [Sweeper(HEIGHT, heights), Sweeper(LENGTH, [_SHORT]), QUADRATURES],
            shots=few,
            reserve=reserve,
        )
        lengths = [8.0]
        while lengths[-1] < self.stop:
            lengths.append(lengths[-1] + 4 * np.ceil(lengths[-1] / 24))
        height = step / _rough_gain(view, ramp)
        yield Experiment(
            sequence,
            [Sweeper(HEIGHT, [height]), Sweeper(LENGTH, lengths), QUADRATURES],
            shots=None if _has_filter(view.line) else few,
            reserve=reserve,
        )

    def conclude(self, target: Target, data: Sequence[xr.Dataset]) -> Fit:
        view = self._view(target)
        q, filters = view.qubit, _filters(view.line)
        gain, scan = _rough_gain(view, data[0]), data[1]
        lengths, kept = np.unique(scan[LENGTH.name].values, return_index=True)
        height, phases = scan[HEIGHT.name].item(), Phases.of(scan[q.name].values[0], scan.nshots)
        after = _PAUSE + q["sx.duration"] / 2
        model = PhaseModel(lengths, lambda part: view.shift(height * part), filters, after)
        flat = model.phases(gain, filters)
        extra = unwrap(lengths, (phases[kept] - flat).angle)
        figure = Figure("Pulse length", "Phase beyond a flat pulse's", "ns", "rad")
        figure = figure.points(lengths, extra, phases.error[kept])
        if phases.lost:
            return Fit([figure]).reject(NO_FRINGE, shots=4 * self.shots)
        line = model.fit(flat + extra, phases.error[kept], gain, self.exponentials)
        played, bare = (step_response(line.terms, f, int(lengths[-1])) for f in (filters, ()))
        times = np.arange(len(played)) + 0.5
        steps = Figure("Time", "Step response", "ns").line(times[::4], bare[::4], "unfiltered")
        distortion = float(np.ptp(played[times > lengths[0]]))
        noise = distortion / model.unevenness(flat + extra, phases.error[kept], line)
        fit = Fit(
            [
                figure.line(lengths, line.phases - flat),
                steps.line(times[::4], played[::4], "played"),
            ],
            {"distortion": Estimate(distortion, noise)},
        )
        if not line.chi_squared < line.freedom * (2 + 6 * np.sqrt(2 / line.freedom)):
            problem = f"{self.exponentials} exponentials do not describe the step response"
            # A defect or a neighbour at the pulsed frequency would look like this.
            return fit.reject(problem, detuning=0.9 * self._detuning(target))
        terms = np.reshape(line.terms, (-1, 2))
        values = dict(zip(self.gives(target), (*terms.T, line.gain), strict=True))
        settled = _has_filter(view.line) and distortion < self.flatness + 2 * noise
        return fit.accept(values) if settled else fit.refine(values)

    def _view(self, q: Target) -> View:
        curve, offset, idle = FluxCurve.of(q), q.get("flux.offset", 0), q["drive.frequency"]
        return View(
            q,
            q,
            lambda bias: curve(offset + bias) - idle,
            lambda shift: pulse_to(q, idle + shift, gain=1),
        )

    def _detuning(self, q: Target) -> float:
        if self.detuning:
            return self.detuning
        idle, curve = q["drive.frequency"], FluxCurve.of(q)
        others = [q.other(name).get("drive.frequency", 0) for name in q.neighbours]
        # Where it would swap with a neighbour, or take a second photon from one that is warm.
        crossings = np.array([0, *others, *(f - curve.alpha for f in others)])
        trials = min(500e6, 0.8 * (idle - curve.bottom)) * np.linspace(1, 0.3, 15)
        clearance = np.abs(idle - trials[:, None] - crossings).min(axis=1)
        return float(trials[np.argmax(np.minimum(clearance, 100e6))])


def _has_filter(q: Target) -> bool:
    """Until it has one, even an empty one, a rough measurement will do for a first guess."""
    return "flux.filter.amplitudes" in q


def _filters(q: Target) -> Terms:
    heights, taus = (q.values.get(q.path(f"flux.filter.{k}"), ()) for k in ("amplitudes", "taus"))
    return tuple((float(a), float(tau)) for a, tau in zip(heights, taus, strict=True) if a)


def _rough_gain(view: View, ramp: xr.Dataset) -> float:
    """The bias that a short pulse gives for each unit of its amplitude."""
    known, heights = view.line.get("flux.pulse_gain", 1), ramp[HEIGHT.name].values
    shifts = view.shift(known * heights)
    expected = -2e-9 * np.pi * ramp[LENGTH.name].item() * shifts
    phases = Phases.of(ramp[view.qubit.name].values[:, 0], ramp.nshots)
    ratio = 1 + follow(np.c_[np.ones(len(heights)), expected], phases - expected).values[1]
    if phases.lost or not 0.04 < ratio < 4:
        raise CalibrationError(NO_FRINGE if phases.lost else "flux pulses hardly move the qubit")
    return view.step(ratio * shifts[-1]) / float(heights[-1])
