"""CMA-ES over named values, for a loop that the user writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError

from labos.calibration._loops._cma import Evolution
from labos.calibration._loops._search_space import Variable, tied_paths, values_at, variable
from labos.errors import InputError, suggestion
from labos.files._schema import Real, Section
from labos.pulses import Sweeper
from labos.store._parameters import Parameters
from labos.store._quantity import NUMBER


class SearchOptions(Section):
    population: Annotated[int, Field(ge=4, le=10_000)] = 12
    """The candidates of one generation."""
    spread: Annotated[Real, Field(gt=0, le=1)] = 0.25
    """The first generation's standard deviation, where the bounds are at −1 and 1."""
    evaluations: Annotated[int, Field(ge=4, le=10_000_000)] = 300
    """The budget. A generation that would pass it is not begun."""
    tolerance: Annotated[Real, Field(ge=0)] = 0.0
    """Stop once the recent losses differ by less than this."""
    least_spread: Annotated[Real, Field(ge=0, lt=1)] = 1e-6
    """Stop once the spread is below this."""
    include_start: bool = True
    """Make the starting point a candidate of the first generation."""


class CmaEs:
    """Minimises a loss within bounds: `ask` for a generation, measure it, `tell` its losses.

    `paths` maps a name, or a tuple of names tied to one value, to its bounds. `start` holds their
    present values: a dict, or `platform.parameters`, which lets bounds have units. A name that it
    lacks starts in the middle.
    """

    def __init__(
        self,
        paths: Mapping[Any, Any],
        start: Mapping[str, Any] | None = None,
        *,
        population: int = 12,
        spread: float = 0.25,
        evaluations: int = 300,
        tolerance: float = 0.0,
        least_spread: float = 1e-6,
        include_start: bool = True,
        seed: int | None = None,
    ) -> None:
        try:
            options = SearchOptions(
                population=population,
                spread=spread,
                evaluations=evaluations,
                tolerance=tolerance,
                least_spread=least_spread,
                include_start=include_start,
            )
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{first['loc'][0]} is {first['input']!r}: {first['msg']}.") from None
        if options.evaluations < options.population:
            raise InputError(
                f"{evaluations} evaluations are less than a generation of {population}."
            )
        groups = tied_paths(paths)
        variables = [_variable(names, bounds, start) for names, bounds in groups.items()]
        if not isinstance(start, Parameters) and start and not any(g[0] in start for g in groups):
            name = next(iter(groups))[0]
            raise InputError(
                f"start has none of the paths, such as {name}.{suggestion(name, start)}"
            )
        self._begin(variables, options, np.random.default_rng(seed))

    def _begin(
        self, variables: list[Variable], options: SearchOptions, random: np.random.Generator
    ) -> None:
        self._variables, self._budget = variables, options.evaluations
        self._evolution = Evolution(
            [found.scaled(found.start) for found in variables],
            options.spread,
            random,
            population=options.population,
            tolerance=options.tolerance,
            least_spread=options.least_spread,
            include_start=options.include_start,
        )
        self._asked: list[dict[str, float]] = []
        self.history: list[tuple[int, dict[str, float], float]] = []
        """The generation, the values and the loss of each evaluation."""

    @property
    def done(self) -> bool:
        """Whether it has converged, or another generation would pass the budget."""
        spent = len(self.history) + self._evolution.population > self._budget
        return spent or (bool(self.history) and not self._asked and self._evolution.converged)

    @property
    def mean(self) -> dict[str, float]:
        """The centre of the search. With a noisy loss this is the result, rather than `best`."""
        return values_at(self._variables, self._evolution.mean)

    @property
    def best(self) -> dict[str, float]:
        """The candidate with the lowest loss so far."""
        if not self.history:
            raise InputError("There is no best candidate before the first tell().")
        return dict(min(self.history, key=lambda evaluation: evaluation[2])[1])

    def ask(self) -> list[dict[str, float]]:
        """The next generation: each candidate's value of every path. The same until `tell`."""
        if not self._asked:
            self._asked = [values_at(self._variables, point) for point in self._evolution.ask()]
        return [dict(candidate) for candidate in self._asked]

    def sweep(self) -> tuple[Sweeper, ...]:
        """The generation of `ask` as one entry of `execute`'s sweepers."""
        return sweep_of(self.ask())

    def tell(self, losses: ArrayLike) -> None:
        """The loss of each candidate, in the order of `ask`. Lower is better."""
        if not self._asked:
            raise InputError("tell() needs a generation from ask() first.")
        try:
            found = np.asarray(losses)
        except ValueError:
            found = np.empty(0)
        if found.dtype.kind not in "iuf" or found.shape != (len(self._asked),):
            raise InputError(
                f"tell() needs {len(self._asked)} real numbers, one for each candidate, "
                f"not {losses!r:.80}."
            )
        if not np.isfinite(found).all():
            at = int(np.argmin(np.isfinite(found)))
            raise InputError(f"The loss at {self._asked[at]} is {found[at]}, but must be finite.")
        self._evolution.tell(found)
        generation = len(self.history) // len(found)
        self.history += [(generation, c, float(x)) for c, x in zip(self._asked, found, strict=True)]
        self._asked = []


def search_over(
    variables: list[Variable], options: SearchOptions, random: np.random.Generator
) -> CmaEs:
    """A search of variables that are checked already."""
    search = object.__new__(CmaEs)
    search._begin(variables, options, random)
    return search


def sweep_of(candidates: Sequence[Mapping[str, float]]) -> tuple[Sweeper, ...]:
    return tuple(Sweeper(path, [one[path] for one in candidates]) for path in candidates[0])


def _variable(names: tuple[str, ...], bounds: Any, start: Mapping[str, Any] | None) -> Variable:
    kinds = [NUMBER] * len(names)
    if isinstance(start, Parameters):
        # A name with no dot is a free parameter of the user's sequence.
        kinds = [start._catalogue.paths.quantity(n) if "." in n else NUMBER for n in names]
    present = None if start is None else start.get(names[0])
    if present is not None and not kinds[0].is_array:
        present = float(kinds[0].check(present, f"The start of {names[0]}"))
    return variable(names, bounds, present, kinds)
