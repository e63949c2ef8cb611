"""The coupler's bias at which its idle qubits have no ZZ, and their frequencies there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Duration, Fraction, Shots, Span
from labos.calibration._pairs._coherence import shortest_lifetime
from labos.calibration._pairs._coupled import Coupled, coupler_of, model_needs, tunable_coupler
from labos.calibration._pairs._coupler_scans import bias_path, following, frequencies, fringes
from labos.calibration._pairs._fringes import QUADRATURES, detunings, doubling_waits
from labos.calibration._pairs._gates import disturbers, pair_needs
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._protocols._zz import zz_phases, zz_sequences
from labos.calibration._scans import WAIT
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.files._units import format_quantity


class CouplerIdle(Procedure):
    name = "coupler_idle"
    acts_on = "pair"
    requires = ("coupler",)

    mixing: Fraction = 0.13
    """The scan ends where a qubit's coupling to the coupler is this part of their detuning."""
    points: Annotated[int, Field(ge=6, le=1000)] = 7
    stop: Duration | None = None
    """The longest wait. By default, up to 0.4 of the pair's shortest lifetime."""
    tolerance: Span = 10e3
    """The most ZZ to accept, beyond the noise."""
    shots: Shots = 100

    def applies(self, p: Target) -> bool:
        return tunable_coupler(p)

    def needs(self, p: Target) -> tuple[str, ...]:
        return (*pair_needs(p), *model_needs(p))

    def gives(self, p: Target) -> tuple[str, ...]:
        return (bias_path(p), *p.qubit_paths("drive.frequency"), p.path("zz"))

    def measure(self, p: Target) -> Measuring:
        model, offset = Coupled.of(p), coupler_of(p).get("flux.offset", 0)
        curve = model.coupler
        stop = self.stop or 0.4 * shortest_lifetime(p)

        def zz_at(biases: Floats, shots: int) -> Experiment:
            sweep = following(p, biases, model.dressed(curve(biases)))
            sweepers = (sweep, doubling_waits(256, stop), QUADRATURES)
            return Experiment(
                zz_sequences(p), sweepers, average=False, shots=shots, reserve=disturbers(p)
            )

        heights = np.linspace(curve.top, model.lowest(self.mixing), self.points)
        scan = yield zz_at(np.array([curve.bias_for(f, offset) for f in heights]), self.shots)
        if not (null := _null(p, scan)).problem:
            there = np.array([null.bias])
            yield zz_at(there, 4 * self.shots)
            yield fringes(p, there, model.dressed(curve(there)), stop / 2)

    def conclude(self, p: Target, data: Sequence[xr.Dataset]) -> Fit:
        null = _null(p, data[0])
        careful = {"shots": 2 * self.shots, "stop": max(data[0][WAIT.name].values.max() / 2, 2048)}
        if null.problem:
            return Fit([null.figure]).reject(null.problem, **careful)
        (bias,), (zz,), (error,), problem = _zz(p, data[1])
        _, (found,), (errors,), lost = frequencies(p, data[2:])
        figure = null.figure.points([bias], [zz], error, "at the idle point").mark("idle", x=bias)
        fit = Fit([figure])
        if problem := problem or lost:
            return fit.reject(f"at the idle point, {problem}", **careful)
        if abs(zz) > self.tolerance + 2 * error:
            left = format_quantity(zz, "Hz", 3)
            if null.uncertainty is not None:
                return fit.reject(f"a ZZ of {left} is left at the null", shots=4 * self.shots)
            further = {"mixing": 1.3 * self.mixing} if self.mixing < 0.2 else {}
            problem = (
                f"ZZ does not pass through zero as the coupler comes down; the least is {left}"
            )
            return fit.reject(problem, **further)
        values = [Estimate(bias, null.uncertainty), *map(Estimate, found, errors)]
        return fit.accept(dict(zip(self.gives(p), [*values, Estimate(zz, error)], strict=True)))


@dataclass(frozen=True, eq=False)
class _Null:
    bias: float
    uncertainty: float | None
    """None if ZZ is only least there, and does not change its sign."""
    figure: Figure
    problem: str | None


def _zz(p: Target, scan: xr.Dataset) -> tuple[Floats, Floats, Floats, str | None]:
    """Each bias, the ZZ there with its error, and any problem with the fringes."""
    return scan[bias_path(p)].values, *detunings(scan[WAIT.name].values, zz_phases(p, scan))


def _null(p: Target, scan: xr.Dataset) -> _Null:
    """The zero at which the coupler is highest. ZZ is a smooth function of 1/detuning."""
    biases, zz, errors, problem = _zz(p, scan)
    model, dense = Coupled.of(p), np.linspace(biases[0], biases[-1], 2001)

    def powers(bias: Floats) -> Floats:
        detunings = np.append(model.coupler(bias), model.coupler.top) - model.qubits.max()
        return np.vander(detunings[-1] / detunings[:-1], 4)

    solver = np.linalg.pinv(powers(biases) / errors[:, None])
    coefficients = solver @ (zz / errors)
    curve, spread = powers(dense) @ coefficients, np.linalg.norm(powers(dense) @ solver, axis=1)
    figure = Figure("Bias of the coupler", "ZZ", "", "Hz").points(biases, zz, errors)
    figure = figure.line(dense[::20], curve[::20])
    misses = (powers(biases) @ coefficients - zz) / np.hypot(errors, 0.02 * np.ptp(zz))
    if not problem and not np.abs(misses).max() < 4:
        problem = "ZZ does not change smoothly with the bias, as if a level crossed the qubits'"
    crossings = np.flatnonzero(np.diff(np.sign(curve)))
    if not len(crossings):
        return _Null(float(dense[np.argmin(np.abs(curve))]), None, figure, problem)
    at = crossings[0]
    uncertainty = spread[at] / abs(np.gradient(curve, dense)[at])
    return _Null(float(dense[at]), float(uncertainty), figure, problem)
