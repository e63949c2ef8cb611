"""ORBIT (Kelly et al., 2014): how often random Clifford sequences fail, as a loss to minimise."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Fit
from labos.calibration._loops._closed_loop import ClosedLoop, Paths
from labos.calibration._options import Shots
from labos.calibration._protocol import Measuring
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.pulses import PulseSequence

Draw: TypeAlias = Callable[[int, np.random.Generator, int], PulseSequence]
"""From a depth, a generator and the basis state to end in, to a sequence with its measurement."""

# With less than this left at the start, candidates could hardly be told apart.
_LEAST_CONTRAST, _KEPT = 0.2, 0.5


class OrbitLoop(ClosedLoop):
    """Sequences end in each basis state in turn, so that a pulse that does nothing scores badly."""

    deepest: ClassVar[int]

    paths: Paths | None = None  # type: ignore[assignment]
    depth: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """Cliffords in a sequence. By default a first measurement finds how many halve the contrast."""
    samples: Annotated[int, Field(ge=4, le=1000, multiple_of=4)] = 12
    """Sequences in a generation."""
    pulses: Literal["x and sx", "sx"] = "x and sx"
    """The single-qubit gates to play. With `sx`, two of them stand for an x."""
    shots: Shots = 300

    @abstractmethod
    def drawer(self, target: Target, /) -> Draw:
        """What makes this target's sequences."""

    @abstractmethod
    def usual_bounds(self, target: Target, /) -> Mapping[str, Any]:
        """The paths to optimise if none are given."""

    def bounds(self, target: Target, /) -> Mapping[str, Any]:
        return self.paths or self.usual_bounds(target)

    def experiment(self, target: Target, random: np.random.Generator, /) -> Experiment:
        return Experiment(self._sequences(target, random, [self.depth or self.deepest]))

    def loss(self, target: Target, data: xr.Dataset, /) -> Floats:
        """For each sequence, the chance that a qubit is read in the wrong state."""
        ones = np.array([data.variables[name].values for name in target.qubits])
        places = np.arange(len(ones))[::-1, None]
        return np.asarray(np.abs(ones - (np.arange(ones.shape[1]) >> places & 1)).mean(axis=0))

    def measure(self, target: Target, /) -> Measuring:
        depths = self._trial_depths()
        (random,) = target.random().spawn(1)
        data = yield Experiment(self._sequences(target, random, depths))
        contrast = self._contrast(target, data)
        if contrast[0] < _LEAST_CONTRAST:
            return
        # The deepest point that still stands out tells the rate best.
        at = max(int(np.argmin([*(contrast > _KEPT / 2 * contrast[0]), False])) - 1, 1)
        kept = np.clip(contrast[at] / contrast[0], 0.05, 0.999)
        depth = np.clip(round(depths[at] * np.log(_KEPT) / np.log(kept)), 1, self.deepest)
        chosen = self.model_copy(update={"depth": self.depth or int(depth)})
        yield from ClosedLoop.measure(chosen, target)

    def conclude(self, target: Target, data: Sequence[xr.Dataset], /) -> Fit:
        if len(data) == 1:
            return Fit().reject(
                "even the shortest sequences lose the state, so the gates or the readout are too "
                "far off to refine"
            )
        return super().conclude(target, data)

    def _trial_depths(self) -> list[int]:
        return [0, *(max(self.deepest // part, 1) for part in (16, 4, 1))]

    def _contrast(self, target: Target, data: xr.Dataset) -> Floats:
        return np.asarray(1 - 2 * self.loss(target, data).reshape(-1, self.samples).mean(axis=1))

    def _sequences(
        self, target: Target, random: np.random.Generator, depths: Sequence[int]
    ) -> list[PulseSequence]:
        draw, ends = self.drawer(target), 2 ** len(target.qubits)
        return [draw(depth, random, at % ends) for depth in depths for at in range(self.samples)]
