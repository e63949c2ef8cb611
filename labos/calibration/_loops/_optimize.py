"""A closed loop on the user's own sequences and loss, in one call."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import ValidationError

from labos.calibration._experiment import Experiment
from labos.calibration._running._jobs import Folder, run
from labos.calibration._running._run import Run
from labos.errors import InputError, suggestion
from labos.platform import Platform
from labos.pulses import PulseSequence

Playable: TypeAlias = PulseSequence | Sequence[PulseSequence] | Experiment


def optimize(
    platform: Platform | Folder,
    paths: Mapping[Any, Any],
    sequence: Playable | Callable[[np.random.Generator], Playable],
    loss: Callable[[xr.Dataset], ArrayLike],
    *,
    output: Folder | None = None,
    update: bool = True,
    progress: bool = False,
    **options: Any,
) -> Run:
    """Move `paths` within their bounds so that `loss` of the data of `sequence` is least.

    `sequence` may be a function that draws new sequences from a generator. `options` are those of
    every closed loop. The result is written only if it beats the start on fresh data.
    """
    from labos.calibration._protocols._closed_loop import OwnLoop

    if not callable(loss):
        raise InputError(f"loss must be a function of one candidate's data, not {loss!r:.60}.")
    if unknown := sorted(options.keys() - OwnLoop.model_fields.keys()):
        hint = suggestion(unknown[0], OwnLoop.model_fields)
        raise InputError(f'optimize has no option "{unknown[0]}".{hint}')
    try:
        loop = OwnLoop(paths=dict(paths) if isinstance(paths, Mapping) else paths, **options)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{'.'.join(map(str, first['loc'])) or 'optimize'}: {cause}") from None
    loop.use(sequence, loss)
    return run(loop, platform, output=output, update=update, progress=progress)
