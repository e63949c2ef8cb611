"""The step that `optimize` runs. Its saved runs can be fitted again without the user's code."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import PrivateAttr

from labos.calibration._experiment import Experiment
from labos.calibration._loops._closed_loop import ClosedLoop
from labos.calibration._target import Target
from labos.errors import InputError
from labos.pulses import PulseSequence


class OwnLoop(ClosedLoop):
    name = "closed_loop"
    acts_on = "chip"

    _sequence: Any = PrivateAttr(None)
    _loss: Any = PrivateAttr(None)

    def use(self, sequence: Any, loss: Callable[[xr.Dataset], ArrayLike]) -> None:
        self._sequence, self._loss = sequence if callable(sequence) else _checked(sequence), loss

    def __getstate__(self) -> dict[Any, Any]:
        # Another process only fits, and a lambda could not be sent there.
        return super().__getstate__() | {"__pydantic_private__": {"_sequence": None, "_loss": None}}

    def needs(self, chip: Target) -> tuple[str, ...]:
        if self._loss is None:
            raise InputError(
                "closed_loop needs functions, which a runcard cannot hold. Call "
                "labos.calibration.optimize, or name a subclass of ClosedLoop here."
            )
        return super().needs(chip)

    def experiment(self, chip: Target, random: np.random.Generator) -> Experiment:
        return _checked(self._sequence(random) if callable(self._sequence) else self._sequence)

    def loss(self, chip: Target, data: xr.Dataset) -> Any:
        return self._loss(data)


def _checked(given: Any) -> Experiment:
    if isinstance(given, Experiment):
        return given
    batch = given if isinstance(given, list | tuple) and given else [given]
    if not all(isinstance(entry, PulseSequence) for entry in batch):
        raise InputError(
            "sequence must give a PulseSequence, a list of them or an Experiment, "
            f"not {given!r:.60}."
        )
    return Experiment(given)
