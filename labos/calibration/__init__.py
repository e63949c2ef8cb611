"""Calibration: protocols and their fits, runcards, runs, and the graph that joins them."""

from labos.calibration._curves import fit_curve
from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._loops._ask_tell import CmaEs
from labos.calibration._loops._closed_loop import ClosedLoop
from labos.calibration._loops._evaluations import evaluations
from labos.calibration._loops._optimize import optimize
from labos.calibration._protocol import Procedure, Protocol
from labos.calibration._registry import find_protocol
from labos.calibration._running._jobs import maintain, run
from labos.calibration._running._refit import refit
from labos.calibration._running._run import Run
from labos.calibration._target import Target

__all__ = [
    "ClosedLoop",
    "CmaEs",
    "Estimate",
    "Experiment",
    "Figure",
    "Fit",
    "Procedure",
    "Protocol",
    "Run",
    "Target",
    "evaluations",
    "find_protocol",
    "fit_curve",
    "maintain",
    "optimize",
    "refit",
    "run",
]
