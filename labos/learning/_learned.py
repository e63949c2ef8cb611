"""A fitted device, with how far it can be trusted."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration import Estimate, Experiment, Run
from labos.emulator._device import Device
from labos.emulator._device_file import device_text
from labos.errors import InputError
from labos.files._atomic import write_text
from labos.files._units import format_quantity, shown
from labos.learning import _findings
from labos.learning._descent import Descent
from labos.learning._holding import Evidence
from labos.learning._problem import loss
from labos.learning._ranking import Forecast, rank
from labos.learning._sensitivity import scan
from labos.platform import Platform

_LISTED = 5


class Learned:
    """What `learn` returns."""

    device: Device
    """The model, for `labos.control` and the analyses."""
    values: dict[str, Estimate]
    """Each fitted parameter. The uncertainty of one that the data leave open is infinite."""
    correlations: xr.DataArray
    held: tuple[str, ...]
    """The parameters that were left at their start, since the data do not determine them."""
    loss: float
    """(1/2N)·Σ[((measured − predicted)/σ)² − 1] over the fitted data."""
    held_out_loss: float
    """The same over the data that the fit did not see; NaN if there were none."""
    explained: bool
    """Whether the model follows the data to within their noise."""
    warnings: tuple[str, ...]

    def __init__(
        self,
        fit: Descent,
        platform: Platform,
        runs: Sequence[Run],
        held: Sequence[str],
        guessed: Collection[str],
        unused: Mapping[str, str],
    ) -> None:
        self._fit, self._platform, self._runs, self._unused = fit, platform, runs, unused
        self._steps, whole = _findings.by_step(fit.comparisons), _findings.joined(fit.comparisons)
        self.device, self.held = fit.problem.device(fit.position), tuple(held)
        self.loss, self.held_out_loss = loss([whole.fitted]), loss([whole.held_out])
        self.explained = _findings.explains(fit.comparisons)
        self._evidence = Evidence.of(fit)
        covariance, self._errors = self._evidence.covariance(), self._evidence.errors()
        widening = 1 if self.explained else math.sqrt(max(whole.reduced, 1))
        self.values = {
            free.name: Estimate(
                free.knob.read(self.device),
                widening * float(free.uncertainty(at, error)),
                free.knob.unit,
            )
            for free, at, error in zip(fit.problem.free, fit.position, self._errors, strict=True)
        }
        names, errors = list(self.values), np.sqrt(np.diag(covariance))
        self.correlations = xr.DataArray(
            covariance / np.outer(errors, errors), {"first": names, "second": names}
        )
        self.warnings = tuple(self._warnings(whole, guessed))

    def __repr__(self) -> str:
        verdict = "explains" if self.explained else "does not explain"
        return f"<Learned: {len(self.values)} parameters; {verdict} the data, loss {self.loss:.2g}>"

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model as a `device.yml`, with its uncertainties and warnings in comments."""
        check_output(path, overwrite)
        runs = ", ".join(
            shown(run.folder.resolve().name) + " (simulated)" * (run._header.mode != "hardware")
            for run in self._runs
        )
        notes = [f"Learned from {runs}.", *(f"Warning: {text}" for text in self.warnings)]
        lines = [line for note in notes for line in textwrap.wrap(note, 96)]
        lines.append(
            "Fitted, with these standard errors. Every other value is the starting model's."
        )
        for name, found in self.values.items():
            error = found.uncertainty or 0
            unit: Any = found.unit
            size = format_quantity(error, unit, 2) if math.isfinite(error) else "not determined"
            lines.append(f"  {name}: {size}")
        write_text(path, "".join(f"# {line}\n" for line in lines) + device_text(self.device))

    def sensitivity(
        self, parameters: Iterable[str] | None = None, *, points: int = 7, width: float | None = 4
    ) -> dict[str, xr.DataArray]:
        """The loss against each fitted parameter, or each of these, with the others held.

        A scan covers `width` standard errors to either side, or with None the whole bounds.
        """
        return scan(self._fit, self._errors, parameters, points, width)

    def rank(self, experiments: Mapping[str, Experiment], parameter: str) -> list[Forecast]:
        """How well each experiment, added to the data, would determine a parameter. Best first."""
        return rank(self._fit, self._evidence, self._platform, experiments, parameter)

    def _warnings(self, whole: _findings.Step, guessed: Collection[str]) -> Iterator[str]:
        fit = self._fit
        if not self.explained:
            steps = self._steps
            worst = [f"{name} ({steps[name].reduced:.3g})" for name in _findings.misfits(steps)]
            yield (
                f"The model cannot explain the data: the reduced χ² is {whole.reduced:.3g}"
                f"{', and worst in ' + _listed(worst) if worst else ''}. The chip may have "
                "drifted, the start may be too far off, or the model may lack an effect. The "
                "values can be wrong by more than their uncertainties."
            )
        if not fit.converged:
            yield "The fit had not converged when its budget ran out."
        if open_ := [name for name, found in self.values.items() if found.uncertainty == math.inf]:
            yield (
                f"The data cannot determine {', '.join(open_)}: they depend on it too little, or "
                "other parameters have the same effect."
            )
        for free, at in zip(fit.problem.free, fit.position, strict=True):
            # Zero is where a population or an asymmetry may truly be.
            end = free.high if at > 0 else free.low
            if abs(at) > 1 - 1e-4 and free.name not in open_ and end != 0:
                bound = format_quantity(end, free.knob.unit)
                yield f"{free.name} ended at its bound of {bound}, and may lie beyond it."
        for name, first in fit.problem.start.transmons.items():
            if f"{name}.t2" not in self.values and self.device.transmons[name].t2 != first.t2:
                yield f"{name}.t2 was lowered to twice the fitted t1, which it cannot exceed."
        if guesses := sorted(set(guessed) - self.values.keys()):
            yield f"These are guesses, neither calibrated nor fitted: {_listed(guesses, 12)}."


def check_output(path: str | PathLike[str], overwrite: bool) -> None:
    """Refuse a place where a model could not, or should not, be written."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {Path(path, 'learned.yml')}.")
    if not Path(path).resolve().parent.is_dir():
        raise InputError(f"{path} cannot be written: its folder does not exist.")
    if Path(path).exists() and not overwrite:
        raise InputError(
            f"{path} exists already. To replace it, add --overwrite (in Python, overwrite=True)."
        )


def _listed(names: Sequence[str], most: int = _LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
