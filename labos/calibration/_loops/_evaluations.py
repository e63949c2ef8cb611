"""What a closed loop saves of each evaluation, and how it is read back and drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from labos.calibration._figure import Figure
from labos.calibration._loops._search_space import Variable
from labos.calibration._running import _folder
from labos.calibration._running._recording import Share
from labos.calibration._running._records import CallRecord
from labos.calibration._running._run import Run
from labos.calibration._signal import Floats, binomial_error
from labos.errors import InputError
from labos.pulses import PulseSequence
from labos.pulses._codec import decode

_MARK = "closed_loop"
_MOST_CLOUD = 3000


class Log:
    """Gathers a search's generations into the dataset that ends the step's data."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables = {path: found for found in variables for path in found.paths}
        self._candidates: list[xr.Dataset] = []
        self._terms: list[Floats] = []
        self._generation: list[int] = []
        self._means: list[list[float]] = []

    def add(
        self, candidates: Sequence[xr.Dataset], terms: Sequence[Floats], mean: Mapping[str, float]
    ) -> None:
        self._generation += [len(self._means)] * len(candidates)
        self._candidates += candidates
        self._terms += terms
        self._means.append([mean[path] for path in self._variables])

    def dataset(
        self, start: Mapping[str, float], proposed: xr.Dataset, comparison: Floats
    ) -> xr.Dataset:
        known, each = self._variables, "evaluation"
        errors = [t.std(ddof=1) / np.sqrt(len(t)) if len(t) > 1 else np.nan for t in self._terms]
        variables: dict[str, Any] = {
            "generation": (each, self._generation),
            "value": ((each, "path"), [self._played(one) for one in self._candidates]),
            "loss": (each, [terms.mean() for terms in self._terms]),
            "loss_error": (each, errors),
            "shots": (each, [one.attrs["nshots"] for one in self._candidates]),
            "centre": (("step", "path"), self._means),
            "low": ("path", [found.low for found in known.values()]),
            "high": ("path", [found.high for found in known.values()]),
            "start": ("path", [start[path] for path in known]),
            "proposed": ("path", self._played(proposed)),
            "comparison": (("side", "term"), comparison),
        }
        coords: dict[str, Any] = {"path": list(known)}
        forms = {(tuple(one.data_vars), tuple(one.sizes.items())) for one in self._candidates}
        # Any other kind of result is saved with its call alone.
        if len(forms) == 1 and _holds_probabilities(first := self._candidates[0]):
            names = [str(name) for name in first.data_vars]
            found = np.array([[one.variables[n].values for n in names] for one in self._candidates])
            dims = (each, "acquisition", *first[names[0]].dims)
            shots: Any = np.reshape(variables["shots"][1], (-1, *[1] * (found.ndim - 1)))
            variables["result"] = dims, found
            variables["deviation"] = dims, binomial_error(found, shots)
            coords["acquisition"] = names
        return xr.Dataset(variables, coords, {_MARK: 1})

    def _played(self, data: xr.Dataset) -> list[float]:
        return [float(data.variables[path].values) for path in self._variables]


def _holds_probabilities(data: xr.Dataset) -> bool:
    return data.attrs["acquisition"] == "discrimination" and "shot" not in data.dims


def loss_figures(log: xr.Dataset) -> list[Figure]:
    """The loss by generation, and the path that the search's centre took."""
    generation, loss = log["generation"].values + 1, log["loss"].values
    steps = np.unique(generation)
    grouped = loss.reshape(len(steps), -1)
    shown = slice(None, None, 1 + len(loss) // _MOST_CLOUD)
    losses = (
        Figure("Generation", "Loss", title="Loss by generation", log_y=bool(loss.min() > 0))
        .points(generation[shown], loss[shown], label="candidates")
        .line(steps, np.median(grouped, axis=1), "median")
        .line(steps, grouped.min(axis=1), "lowest")
    )
    for side, label in zip(log["comparison"].values, ("start", "result"), strict=True):
        losses = losses.mark(f"{label}, measured again", y=side.mean())
    centres = np.vstack([log["start"].values, log["centre"].values])
    low, high = log["low"].values, log["high"].values
    paths = Figure("Generation", "Place between the bounds", title="Centre of the search")
    for path, scaled in zip(
        log["path"].values, (2 * (centres - low) / (high - low) - 1).T, strict=True
    ):
        paths = paths.line(np.arange(len(scaled)), scaled, str(path))
    return [losses, paths]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One candidate of a closed loop, as it was measured."""

    step: str
    target: str
    generation: int
    parameters: dict[str, float]
    """The value that each optimised path really took."""
    sequences: list[PulseSequence]
    """As played, with their paths unbound. Targets that shared the shots are in them too."""
    results: xr.Dataset
    deviations: xr.Dataset | None
    """The standard deviation of each result, if those are averaged probabilities."""
    shots: int
    loss: float


def evaluations(run: Run) -> list[Evaluation]:
    """Every candidate of a run's closed loops, by step, target and generation."""
    found: list[Evaluation] = []
    for place, step, _ in run._history():
        for target, outcome in step.outcomes.items():
            shares = outcome.attempts[-1].data if outcome.attempts else ()
            if len(shares) < 3 or isinstance(shares[-1], Share):
                continue
            *data, log = run.data(step.name, target)
            if _MARK not in log.attrs:
                continue
            # The final comparison comes last, and a subclass may have measured before the search.
            count, paths = log.sizes["step"], log["path"].values.tolist()
            rows = zip(log["value"].values.tolist(), log["loss"].values.tolist(), strict=True)
            for generation in range(count):
                share, played = shares[generation - count - 2], data[generation - count - 1]
                assert isinstance(share, Share)
                call = _folder.call_file(place, share.call, ".json")
                sequences = decode(_folder.read_record(call, CallRecord).sequences)
                for at in range(played.sizes[paths[0]]):
                    (values, loss), results = next(rows), played.isel({paths[0]: at})
                    shots, known = int(played.attrs["nshots"]), _holds_probabilities(results)
                    found.append(
                        Evaluation(
                            step.name,
                            target,
                            generation,
                            dict(zip(paths, values, strict=True)),
                            sequences[: share.sequences],
                            results,
                            results.map(binomial_error, shots=shots) if known else None,
                            shots,
                            loss,
                        )
                    )
    if not found:
        raise InputError(f"{run.folder} holds no finished closed loop, such as orbit.")
    return found
