"""The resonator's frequency against flux, which finds the sweet spot before the qubit is found."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._curves import Curve, fit_curve
from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import BiasSpan, Duration, Points, Shots, Span
from labos.calibration._pairs._flux_curve import FluxCurve
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._resonance import gentle_amplitude, probe, readout_still_holds
from labos.calibration._scans import IDLE_RELAXATION, around
from labos.calibration._signal import READOUT, Floats
from labos.calibration._target import Target
from labos.pulses import Sweeper


class ResonatorFlux(Protocol):
    name = "resonator_flux"
    requires = ("flux", "probe", "acquisition")

    span: BiasSpan | None = None
    """The range of bias, about the present one. By default, 1.3 periods."""
    points: Points = 27
    frequency_span: Span | None = None
    """By default, from the bare resonator to beyond the dressed one."""
    park: bool = True
    """Whether to move the bias to the sweet spot, and the probe with it."""
    shots: Shots = 40
    relaxation_time: Duration = IDLE_RELAXATION

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, "drive.frequency", "resonator.bare_frequency?")

    def gives(self, q: Target) -> tuple[str, ...]:
        readout = ("probe.frequency", "resonator.frequency", "measure.amplitude")
        parked = ("flux.offset", *readout) if self.park else ()
        return q.paths("flux.sweet_spot", "flux.period", "flux.asymmetry", *parked)

    def experiment(self, q: Target) -> Experiment:
        span = min(self.span or 1.3 * q.get("flux.period", 1), 2)
        centre = np.clip(q.get("flux.offset", 0), span / 2 - 1, 1 - span / 2)
        width, dressed = _linewidth(q), q.get("resonator.frequency", q["probe.frequency"])
        shift = dressed - q.get("resonator.bare_frequency", dressed - 10e6)
        window = self.frequency_span or 1.3 * abs(shift) + 5 * width
        probes = around(dressed - 0.35 * shift, window, int(np.clip(4 * window / width, 30, 400)))
        sweepers = [
            Sweeper(q.path("flux.offset"), around(centre, span, self.points).clip(-1, 1)),
            Sweeper(q.path("probe.frequency"), probes),
        ]
        return Experiment(probe(q, gentle_amplitude(q)), sweepers, acquisition="integration")

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        biases, probes = (data[path].values for path in q.paths("flux.offset", "probe.frequency"))
        size = np.abs(data[q.name].values)
        figure = Figure("Flux bias", "Probe frequency", "", "Hz")
        figure = figure.heatmap(biases, probes, size.T, "Transmission")
        centres, errors = _resonances(probes, size**2, _linewidth(q))
        seen = np.isfinite(errors)
        if seen.mean() < 0.8:
            wider = {"frequency_span": 2 * np.ptp(probes), "shots": 2 * data.nshots}
            return Fit([figure]).reject("the resonator is lost at some biases", **wider)
        curve = _fit_arch(q, biases[seen], centres[seen], errors[seen])
        fit = Fit([curve.drawn_on(figure.points(biases[seen], centres[seen]), biases)])
        if curve.problem:
            problem = f"the resonator does not follow a transmon's flux curve: {curve.problem}"
            return fit.reject(problem, shots=4 * data.nshots)
        offset, period = q.get("flux.offset", 0), abs(curve["period"])
        turns = round((offset - curve["sweet_spot"]) / period)
        spot, error = (
            curve["sweet_spot"] + turns * period,
            curve.error_of(sweet_spot=1, period=turns),
        )
        if np.ptp(biases) < 0.9 * period and self.span is None and np.ptp(biases) < 2:
            return fit.refine(span=min(1.3 * period, 2))
        if not (error < 0.003 * period and curve.errors["period"] < 0.05 * period):
            return fit.reject("the sweet spot is not known well enough", shots=4 * data.nshots)
        if not biases.min() < spot < biases.max():
            return fit.reject("there is no sweet spot within the scan")
        values: dict[str, Any] = {
            "flux.sweet_spot": Estimate(spot, error),
            "flux.period": Estimate(period, curve.errors["period"]),
            "flux.asymmetry": _asymmetry(curve),
        }
        # A bias that is right within this scan's noise may have been set more precisely.
        if self.park and abs(spot - offset) > 4 * error:
            resonance = float(curve(spot))
            values["flux.offset"] = Estimate(spot, error)
            if not readout_still_holds(q, resonance, _linewidth(q)):
                values["probe.frequency"] = values["resonator.frequency"] = resonance
                values["measure.amplitude"] = gentle_amplitude(q)
        fit = replace(fit, figures=[fit.figures[0].mark("sweet spot", x=spot)])
        return fit.accept({q.path(name): value for name, value in values.items()})


def _linewidth(q: Target) -> float:
    return q.get("resonator.linewidth", 2e6)


def _asymmetry(curve: Curve) -> Estimate:
    """The arch depends on its square, so near zero the error is the root of the square's."""
    value, tilt = abs(np.sin(curve["tilt"])), curve["tilt"]
    spread = abs(np.sin(2 * tilt)) * curve.errors["tilt"]
    return Estimate(value, min(np.sqrt(value**2 + spread) - value, 1))


def _resonances(probes: Floats, power: Floats, width: float) -> tuple[Floats, Floats]:
    """The centre of the dip or peak in each row, and its error: infinite if it has none."""
    trials = np.linspace(probes[0], probes[-1], 12 * len(probes))
    shapes = 1 / (1 + (2 * (probes - trials[:, None]) / width) ** 2)
    shapes -= shapes.mean(axis=1, keepdims=True)
    power = power - power.mean(axis=1, keepdims=True)
    matches = power @ (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).T
    matches *= np.sign(matches.flat[np.abs(matches).argmax()])
    best, match = matches.argmax(axis=1), matches.max(axis=1)
    noise = np.sqrt(np.maximum(np.sum(power**2, axis=1) - match**2, 0) / (len(probes) - 3))
    errors = np.hypot(width * noise / match, np.diff(trials[:2]) / 3)
    inside = (best > 0) & (best < len(trials) - 1)
    return trials[best], np.where(inside & (match > 6 * noise), errors, np.inf)


def _fit_arch(q: Target, biases: Floats, centres: Floats, errors: Floats) -> Curve:
    """A resonator that the qubit repels by g²/Δ, from the best of many periods and sweet spots."""
    design, middle = FluxCurve.designed(q), float(centres.mean())

    def repulsion(bias: Floats, sweet_spot: Any, period: Any, tilt: float) -> Floats:
        """1 at the sweet spot, or −1 for a resonator below the qubit."""
        qubit = replace(design, sweet_spot=sweet_spot, period=period, asymmetry=np.sin(tilt))
        return np.asarray(abs(middle - design.top) / (middle - qubit(bias)))

    def arch(bias: Floats, bare: float, shift: float, **flux: float) -> Floats:
        return bare + shift * repulsion(bias, **flux)

    periods = np.ptp(biases) * np.geomspace(0.3, 4, 50)[:, None, None]
    spots = biases.mean() + periods * np.linspace(-0.5, 0.5, 41)[:, None]
    # A resonator below the qubit is lower than all of its curve, which takes asymmetry.
    lowest = min((middle + 300e6 - design.alpha) / (design.top - design.alpha), 0.99)
    tilt = 0.2 if middle > design.top else float(np.arcsin(lowest**2))
    shapes = repulsion(biases, spots, periods, tilt)
    varying = shapes - shapes.mean(axis=-1, keepdims=True)
    matches = varying @ (centres - middle) / np.linalg.norm(varying, axis=-1)
    row, column = np.unravel_index(np.argmax(matches), matches.shape)
    shift, bare = np.polyfit(shapes[row, column], centres, 1)
    period = periods[row].item()
    guess = {"bare": bare, "shift": shift, "sweet_spot": spots[row, column].item()}
    guess |= {"period": period, "tilt": tilt}
    scale = {"bare": abs(shift), "sweet_spot": period}
    curve = fit_curve(arch, biases, centres, errors, guess, scale=scale)
    if curve.problem or "resonator.bare_frequency" not in q:
        return curve

    # A shallow arch cannot tell asymmetry from weak coupling. The bare resonator does, as one
    # more point, which punch-out gives to a few per cent of the shift.
    def with_bare(bias: Floats, **parameters: float) -> Floats:
        return np.append(arch(bias, **parameters), parameters["bare"])

    bare = q["resonator.bare_frequency"]
    centres, errors = np.append(centres, bare), np.append(errors, 0.05 * abs(middle - bare))
    guess = curve.parameters | {"tilt": max(abs(curve["tilt"]), 0.2)}
    return replace(fit_curve(with_bare, biases, centres, errors, guess, scale=scale), model=arch)
