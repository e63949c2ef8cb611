"""The `cma` package on the cube [−1, 1]ⁿ: silent, with no files and a generator of its own."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from threading import get_ident
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labos.calibration._signal import Floats


class Evolution:
    """One CMA-ES search. `ask` and `tell` alternate, and the caller counts the generations."""

    def __init__(
        self,
        start: ArrayLike,
        spread: float,
        random: np.random.Generator,
        *,
        population: int | None = None,
        tolerance: float = 0.0,
        least_spread: float = 1e-11,
        include_start: bool = False,
    ) -> None:
        self._start, self._include_start = np.array(start, float), include_start
        options = {
            "bounds": [-1, 1],
            "maxiter": np.inf,
            "tolfun": tolerance,
            "tolfunhist": tolerance,
            "tolx": least_spread,
            # Counts of shots can tie by chance.
            "tolflatfitness": 3,
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": np.nan,
            # Mirrored samples and the reading of cma_signals.in are the package's other ways out.
            "CMA_mirrors": 0,
            "signals_filename": "",
            "verb_log": 0,
            "verbose": -9,
        } | ({"popsize": population} if population else {})
        cma = _imported()
        with _quiet():
            # The package needs two dimensions, so a single one gets a partner that does nothing.
            padded = np.append(self._start, [0.0] * (len(self._start) == 1))
            self._strategy = cma.CMAEvolutionStrategy(padded, spread, options)
        self._asked: list[Any] = []

    @property
    def population(self) -> int:
        return int(self._strategy.popsize)

    @property
    def mean(self) -> Floats:
        """The centre of the next generation. Under noise it beats the best point seen."""
        strategy = self._strategy
        return self._own(strategy.to_phenotype(strategy.mean))

    @property
    def spread(self) -> float:
        """The next generation's largest standard deviation along an axis."""
        return float(np.max(self._strategy.stds[: len(self._start)]))

    @property
    def converged(self) -> bool:
        """Whether a tolerance is met, or further generations could gain nothing."""
        with _quiet():
            return bool(self._strategy.stop())

    def ask(self) -> Floats:
        """A generation, shaped (population, n)."""
        strategy = self._strategy
        with _quiet():
            if self._include_start:
                # At first the mean is the start.
                strategy.inject([strategy.mean.copy()], force=True)
            self._asked = strategy.ask()
        points = self._own(self._asked)
        if self._include_start:
            points[np.abs(points - self._start).max(axis=1).argmin()] = self._start
        self._include_start = False
        return points

    def tell(self, losses: ArrayLike) -> None:
        """The finite loss of each point of the last `ask`."""
        with _quiet():
            self._strategy.tell(self._asked, np.asarray(losses, float).tolist())

    def _own(self, points: Any) -> Floats:
        return np.asarray(np.clip(np.array(points, float)[..., : len(self._start)], -1, 1))


class _Hiding:
    """Keeps two optional imports from the package, which would take as long as a whole search."""

    def __init__(self) -> None:
        self._thread = get_ident()

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name in ("matplotlib", "scipy.stats") and get_ident() == self._thread:
            raise ModuleNotFoundError(name)


def _imported() -> Any:
    sys.meta_path.insert(0, hiding := _Hiding())
    try:
        with _quiet():
            return import_module("cma")
    finally:
        sys.meta_path.remove(hiding)


@contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", module=r"cma(\.|$)")
        warnings.filterwarnings("ignore", message=".*matplotlib")
        yield
