"""Optimising paths on the chip itself, and keeping the result only if it proves better."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._loops._ask_tell import SearchOptions, search_over, sweep_of
from labos.calibration._loops._evaluations import Log, loss_figures
from labos.calibration._loops._search_space import Variable, tied_paths, variable
from labos.calibration._protocol import Measuring, Procedure
from labos.calibration._signal import Floats
from labos.calibration._target import Target
from labos.errors import InputError
from labos.files._schema import Real
from labos.files._units import Unit

# The final comparison draws experiments until it has about this many differences to average.
_DIFFERENCES, _MOST_DRAWS = 48, 16


def _plain_paths(given: object) -> dict[str, Any]:
    try:
        return {", ".join(names): bounds for names, bounds in tied_paths(given).items()}
    except InputError as error:
        raise ValueError(str(error).removeprefix("paths ")) from None


Paths = Annotated[dict[str, Any], BeforeValidator(_plain_paths)]


class ClosedLoop(Procedure, SearchOptions):
    """CMA-ES on the chip. A subclass says what one candidate plays, and what its loss is.

    A generation is one call, in which every candidate plays the same experiment.
    """

    reports: ClassVar[dict[str, Unit]] = {"improvement": ""}

    paths: Paths
    """The bounds of each path, or of several that are tied to one value."""
    significance: Annotated[Real, Field(ge=0, le=8)] = 3.0
    """By how many standard errors the result must beat the start on fresh data."""

    @model_validator(mode="after")
    def _budget_suffices(self) -> ClosedLoop:
        if self.evaluations < self.population + 2:
            raise ValueError(
                f"has {self.evaluations} evaluations, but a generation of {self.population} and "
                f"the final comparison take {self.population + 2}."
            )
        return self

    @abstractmethod
    def experiment(self, target: Target, random: np.random.Generator, /) -> Experiment:
        """What a candidate plays. It is drawn anew for each generation and the final comparison."""

    @abstractmethod
    def loss(self, target: Target, data: xr.Dataset, /) -> ArrayLike:
        """One candidate's loss, from its data: a number, or independent terms to average."""

    def bounds(self, target: Target, /) -> Mapping[str, Any]:
        """The `paths` for this target."""
        return self.paths

    def applies(self, target: Target, /) -> bool:
        if not super().applies(target):
            return False
        # A path with an element's name in it is for the targets that hold that element.
        chip = target.chip
        own = {target.name, *target.qubits, *chip.elements(target.name)}
        owners = {path.partition(".")[0] for path in self.gives(target)} & chip.kinds.keys()
        return target.kind == "chip" or owners <= own

    def needs(self, target: Target, /) -> tuple[str, ...]:
        # The graph asks this before anything is played, which is the time to refuse a slip.
        for names, bounds in self._groups(target).items():
            self._variable(target, names, bounds, 0.5 if isinstance(bounds, str) else None, True)
        return self.gives(target)

    def gives(self, target: Target, /) -> tuple[str, ...]:
        return tuple(path for names in self._groups(target) for path in names)

    def measure(self, target: Target, /) -> Measuring:
        random, start = target.random(), {p: float(target.values[p]) for p in self.gives(target)}
        variables = [
            self._variable(target, names, bounds, start[names[0]])
            for names, bounds in self._groups(target).items()
        ]
        options = self.model_copy(update={"evaluations": self.evaluations - 2})
        search, log = search_over(variables, options, random), Log(variables)
        while not search.done:
            data = yield _swept(self._drawn(target, random), search.ask())
            candidates = _apart(data, start)
            terms = [self._terms(target, one) for one in candidates]
            search.tell([np.mean(own) for own in terms])
            log.add(candidates, terms, search.mean)

        count = min(max(math.ceil(_DIFFERENCES / len(terms[0])), 2), _MOST_DRAWS)
        draws = [self._drawn(target, random) for _ in range(count)]
        joined = replace(draws[0], sequence=[s for draw in draws for s in draw.sequences])
        sides = _apart((yield _swept(joined, [start, search.mean])), start)
        losses = [
            np.concatenate([self._terms(target, part) for part in _by_draw(side, draws)])
            for side in sides
        ]
        yield log.dataset(start, sides[1], np.array(losses))

    def conclude(self, target: Target, data: Sequence[xr.Dataset], /) -> Fit:
        from scipy.special import ndtr, stdtrit

        log = data[-1]
        before, after = log["comparison"].values
        # Both sides played the same sequences, so much of their scatter cancels in the difference.
        gain = _mean(before - after)
        needed = stdtrit(len(before) - 1, ndtr(self.significance)) * (gain.uncertainty or 0)
        kept = bool(gain.value > needed)
        proposed = dict(zip(log["path"].values.tolist(), log["proposed"].values, strict=True))
        edges = np.minimum(log["proposed"] - log["low"], log["high"] - log["proposed"])
        results = {
            "loss at the start": _mean(before),
            "loss of the result": _mean(after),
            "improvement": gain,
            "result kept": Estimate(kept),
            "evaluations": Estimate(log.sizes["evaluation"] + 2),
            "paths at a bound": Estimate(np.sum(edges < 0.01 * (log["high"] - log["low"]))),
        }
        return Fit(loss_figures(log), results).accept(proposed if kept else {})

    def _groups(self, target: Target) -> dict[tuple[str, ...], Any]:
        groups = tied_paths(self.bounds(target)).items()
        full = [(tuple(_full(target, name) for name in names), ends) for names, ends in groups]
        listed = [name for names, _ in full for name in names]
        if twice := [name for name in listed if listed.count(name) > 1]:
            raise InputError(f"{self.name}: paths has {twice[0]} twice.")
        return dict(full)

    def _variable(
        self,
        target: Target,
        names: tuple[str, ...],
        bounds: Any,
        start: float | None,
        trial: bool = False,
    ) -> Variable:
        """A `trial` checks what does not depend on the value, which earlier steps may change."""
        try:
            kinds = [target.platform._setup.catalogue.paths.quantity(name) for name in names]
            if trial and start is not None:
                start = min(max(start, kinds[0].low), kinds[0].high)
            return variable(names, bounds, start, kinds)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _drawn(self, target: Target, random: np.random.Generator) -> Experiment:
        drawn = self.experiment(target, random)
        if not isinstance(drawn, Experiment):
            raise InputError(f"the experiment is {drawn!r:.60}, but must be an Experiment")
        return drawn

    def _terms(self, target: Target, data: xr.Dataset) -> Floats:
        terms = np.ravel(np.asarray(given := self.loss(target, data)))
        if terms.dtype.kind not in "iufb" or not terms.size or not np.isfinite(terms).all():
            raise InputError(f"the loss is {given!r:.60}, but must be real and finite")
        return terms.astype(float)


def _full(target: Target, path: str) -> str:
    """A path may be relative to the target, or to a pair's `first`, `second` or `coupler`."""
    head, _, rest = path.partition(".")
    if head in target.chip.kinds or path in target.values:
        return path
    if target.kind == "pair":
        parts = {"first": target.qubits[0], "second": target.qubits[1], "coupler": target.coupler}
        if parts.get(head):
            return f"{parts[head]}.{rest}"
    return target.path(path)


def _swept(experiment: Experiment, candidates: Sequence[Mapping[str, float]]) -> Experiment:
    sweep = sweep_of(candidates)
    taken = {*experiment.overrides, *(s.name for axis in experiment.axes for s in axis)}
    if both := sorted(taken & candidates[0].keys()):
        raise InputError(f"the experiment sets {both[0]}, which the closed loop is to move")
    return replace(experiment, sweepers=[sweep, *experiment.sweepers])


def _apart(data: xr.Dataset, paths: Mapping[str, float]) -> list[xr.Dataset]:
    """Each candidate's data, with the values that it really played as coordinates."""
    dimension = next(iter(paths))
    return [data.isel({dimension: at}) for at in range(data.sizes[dimension])]


def _by_draw(data: xr.Dataset, draws: Sequence[Experiment]) -> list[xr.Dataset]:
    """The data that each of these experiments would have given, had it not been in one batch."""
    parts, first = [], 0
    for draw in draws:
        count = len(draw.sequences)
        part = data.isel(sequence=slice(first, first + count))
        part = part.assign_coords(sequence=np.arange(count))
        parts.append(part if draw.is_batch else part.isel(sequence=0, drop=True))
        first += count
    return parts


def _mean(terms: Floats) -> Estimate:
    return Estimate(terms.mean(), terms.std(ddof=1) / np.sqrt(len(terms)))
