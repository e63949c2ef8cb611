"""Running a protocol's fit so that nothing it does can end the run or write a bad value."""

from __future__ import annotations

import math
import traceback
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._fit import Estimate, Fit
from labos.calibration._protocol import Procedure
from labos.calibration._target import Target
from labos.errors import LabosError


def conclude(protocol: Procedure, target: Target, data: Sequence[xr.Dataset]) -> Fit:
    """The protocol's fit, with plain finite numbers. It is pure, so any process may run it."""
    try:
        # Fits meet overflow and 0/0 on bad data, and their verdicts deal with what comes out.
        with np.errstate(all="ignore"):
            fit = protocol.conclude(target, data)
        if not isinstance(fit, Fit):
            return Fit().reject(f"the fit returned {type(fit).__name__}, not a Fit")
        results = {name: _plain(found) for name, found in fit.results.items()}
        values = {p: _rounded(_plain(v), target.values.get(p)) for p, v in fit.values.items()}
        given = set(protocol.gives(target))
    except Exception as error:
        return Fit().reject(explain(error))
    kept = {name: found for name, found in results.items() if np.isfinite(found.value).all()}
    fit = replace(fit, figures=tuple(fit.figures), results=kept, values=values)
    for path, found in values.items():
        if path not in given:
            return fit.reject(f"the fit sets {path}, which is not among the paths that it gives")
        if not np.isfinite(found.value).all():
            return fit.reject(f"the fit gives no finite value for {path}")
    return fit


def explain(error: Exception) -> str:
    """An error as the cause of a failure. One that is not ours says where it arose."""
    if isinstance(error, LabosError):
        return " ".join(str(error).split()).rstrip(".")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" at {Path(own[-1].filename).name}:{own[-1].lineno}" if own else ""
    return f"the protocol raised {type(error).__name__}{place}: {error!s:.200}"


def _rounded(found: Estimate, present: Any) -> Estimate:
    """Without digits a hundred times finer than the uncertainty, which only clutter a file."""
    if not found.uncertainty or np.ndim(found.value) or np.array_equal(found.value, present):
        return found
    digits = 2 - math.floor(math.log10(abs(found.uncertainty)))
    return Estimate(round(found.value, digits), round(found.uncertainty, digits), found.unit)


def _plain(found: Estimate | float) -> Estimate:
    found = found if isinstance(found, Estimate) else Estimate(found)
    array = np.asarray(found.value, complex if np.iscomplexobj(found.value) else float)
    error = math.nan if found.uncertainty is None else float(found.uncertainty)
    value = array if array.ndim else float(array.item())
    return Estimate(value, error if math.isfinite(error) else None, found.unit)
