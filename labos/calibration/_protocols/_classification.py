"""The angle and threshold that tell 0 from 1 in a single shot, and how often they are right."""

from typing import ClassVar

import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Fit
from labos.calibration._options import Attempts, Shots
from labos.calibration._protocol import Protocol
from labos.calibration._qubits._discrimination import DISCRIMINATION, Fidelity, classify, prepared
from labos.calibration._signal import DRIVE, READOUT
from labos.calibration._target import Target
from labos.files._units import Unit


class Classification(Protocol):
    name = "classification"
    requires = ("x", "measure")
    # The fidelity that the new angle and threshold add to that of the present ones.
    reports: ClassVar[dict[str, Unit]] = {"fidelity_gain": ""}

    least_fidelity: Fidelity = 0.7
    shots: Shots = 3000
    attempts: Attempts = 3

    def needs(self, q: Target) -> tuple[str, ...]:
        return q.paths(*READOUT, *DRIVE)

    def gives(self, q: Target) -> tuple[str, ...]:
        return q.paths(*DISCRIMINATION)

    def experiment(self, q: Target) -> Experiment:
        return Experiment(prepared(q), acquisition="integration", average=False)

    def fit(self, q: Target, data: xr.Dataset) -> Fit:
        return classify(q, data, self.least_fidelity)
