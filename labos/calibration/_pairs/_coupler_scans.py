"""Measuring a pair at other biases of its coupler, with the drives following the qubits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._pairs._coupled import coupler_of
from labos.calibration._pairs._fringes import QUADRATURES, doubling_waits, frequencies_of, ramsey
from labos.calibration._pairs._gates import disturbers
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import Sweeper


def bias_path(p: Target) -> str:
    return coupler_of(p).path("flux.offset")


def following(p: Target, biases: Floats, expected: Floats) -> tuple[Sweeper, ...]:
    """A sweep of the coupler's bias. `expected` holds both qubits' frequencies at each."""
    drives = zip(p.qubit_paths("drive.frequency"), expected.T, strict=True)
    return Sweeper(bias_path(p), biases), *(Sweeper(path, values) for path, values in drives)


def fringes(p: Target, biases: Floats, expected: Floats, stop: float) -> Experiment:
    """Ramsey fringes of each qubit in turn, since together they would feel their ZZ."""
    return Experiment(
        [ramsey(p.other(name)) for name in p.qubits],
        [following(p, biases, expected), doubling_waits(32, stop), QUADRATURES],
        reserve=disturbers(p),
    )


def frequencies(
    p: Target, scans: Sequence[xr.Dataset]
) -> tuple[Floats, Floats, Floats, str | None]:
    """From `fringes`: the biases, both frequencies at each with their errors, and any problem."""
    found, errors, problems = [], [], []
    for at, name in enumerate(p.qubits):
        own, error, problem = frequencies_of(name, [scan.isel(sequence=at) for scan in scans])
        found.append(own)
        errors.append(error)
        problems += [f"on {name}, {problem}"] if problem else []
    biases = np.concatenate([scan[bias_path(p)].values for scan in scans])
    return biases, np.transpose(found), np.transpose(errors), next(iter(problems), None)
