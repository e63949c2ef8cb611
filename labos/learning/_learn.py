"""`learn`: from saved runs to a fitted device."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from labos.calibration._running._session import current_values
from labos.control._checks import choice, count
from labos.control._chip import DeviceLike, find_device
from labos.errors import InputError
from labos.learning import _runs
from labos.learning._descent import Descent
from labos.learning._findings import explains, joined
from labos.learning._free import FreeLike, candidates, chosen
from labos.learning._holding import Evidence, determined
from labos.learning._influence import is_probed
from labos.learning._learned import Learned
from labos.learning._problem import Problem, loss
from labos.learning._search import search as search_globally
from labos.learning._start import first_model
from labos.learning._subsample import Sampling, quotas, read_calls, read_ideally, sample_of
from labos.platform import Platform

Search: TypeAlias = Literal["auto", "both", "global", "local"]

# With more free parameters, CMA-ES needs more evaluations than anyone would wait for unasked.
_MOST_FOR_FALLBACK = 12


def learn(
    runs: _runs.RunLike | Iterable[_runs.RunLike],
    platform: Platform | str | PathLike[str],
    *,
    free: FreeLike = None,
    start: DeviceLike = None,
    search: Search = "auto",
    evaluations: int | None = None,
    sampling: Sampling = "even",
    points: int | None = None,
    hold_out: float = 0.1,
    exclude: Collection[str] = (),
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> Learned:
    """Fit a model of the chip to saved runs. Nothing is played or written.

    `free` maps parameters such as `q0.frequency` to their bounds, or lists them. By default it is
    whatever the data determine. The model starts from the calibrated values, or from the device
    file `start`; the platform's own `device.yml` is not read. `points` is the most that `sampling`
    takes from each call, `exclude` names steps to leave out, and `progress` gets lines of text.
    """
    _check(search, evaluations, sampling, points, hold_out, seed)
    platform = platform if isinstance(platform, Platform) else Platform.load(platform)
    opened, say = _runs.open_runs(runs), progress or (lambda line: None)
    _runs.check_wiring(opened, platform)
    if start is None:
        _runs.check_frequencies(opened, platform)
        # What held when the data were taken suits them better than what holds now.
        values = current_values(platform).changed(opened[-1].after.definitions)
        device, guessed = first_model(platform, values)
    else:
        device, guessed = find_device(platform, start, {}), frozenset()
        if missing := [
            n for n in (*platform.qubits, *platform.couplers) if n not in device.transmons
        ]:
            raise InputError(f'The starting model has no transmon "{missing[0]}".')
    if free is not None:
        # A slip in a name is better refused before the data are read.
        free = (
            free if isinstance(free, Mapping | str) or not isinstance(free, Iterable) else [*free]
        )
        chosen(device, free, guessed)

    say("Reading the data")
    steps = [exclude] if isinstance(exclude, str) else exclude
    calls, unused = read_calls(opened, platform, device, steps)
    if start is None and (ideal := read_ideally(calls)):
        device, guessed = first_model(platform, values, ideal)
    usual, jobs = candidates(device, guessed), [call.job for call in calls]
    if free is None:
        wanted, held = [one for one in usual if is_probed(one.knob, jobs, device)], []
    else:
        wanted = chosen(device, free, guessed)
        # Without a start, preparation and readout are only inferred, and may not fit the data.
        inferred = [one for one in usual if start is None and one.knob.is_spam]
        held = [one for one in inferred if all(one.knob != other.knob for other in wanted)]
        usual = held
    random = np.random.default_rng(seed)
    limits = [points] * len(calls) if points else quotas(calls, wanted, device)
    samples = [
        sample_of(call, platform, device, sampling, limit, hold_out, random)
        for call, limit in zip(calls, limits, strict=True)
    ]
    if all(sample.held_out.all() for sample in samples):
        samples = [replace(sample, held_out=~sample.held_out) for sample in samples]
    problem = Problem(device, wanted, samples, platform.executor, held=held)
    fit = _fit(problem, free is None, search, evaluations, random, say)
    left = [one.name for one in usual if one not in fit.problem.free]
    return Learned(fit, platform, opened, left, guessed, unused)


def _fit(
    problem: Problem,
    may_hold: bool,
    search: Search,
    evaluations: int | None,
    random: np.random.Generator,
    say: Callable[[str], None],
) -> Descent:
    local = None
    if may_hold or search in ("auto", "local"):
        say(f"Finding how {len(problem.samples)} calls depend on {len(problem.free)} parameters")
        local = Descent(problem, problem.origin)
        if may_hold:
            local.hold_all_but(determined(local))
            problem = local.problem
        if not problem.free:
            raise InputError(
                "There is no data to learn from: the runs determine none of the usual parameters."
            )
        if search in ("auto", "local"):
            _descend(local, say)
            hopeless = len(problem.free) > _MOST_FOR_FALLBACK
            if search == "local" or hopeless or explains(local.comparisons):
                return local
    budget = evaluations or (150 if search == "global" else 50) * (len(problem.free) + 2)
    position, converged = search_globally(problem, budget, search != "global", random, say)
    found = Descent(problem, position)
    if search == "global":
        found.converged = converged
    else:
        _descend(found, say)
    fits = [found, local] if local and search == "auto" else [found]
    return min(fits, key=lambda fit: loss(one.residuals() for one in fit.comparisons))


def _descend(fit: Descent, say: Callable[[str], None]) -> None:
    fit.run(say)
    while released := Evidence.of(fit).contradicted(joined(fit.comparisons).reduced):
        say(f"The data contradict {', '.join(fit.problem.held[at].name for at in released)}")
        fit.release(released)
        fit.run(say)


def _check(
    search: Any, evaluations: Any, sampling: Any, points: Any, hold_out: Any, seed: Any
) -> None:
    choice(search, "search", get_args(Search))
    choice(sampling, "sampling", get_args(Sampling))
    for name, number in (("evaluations", evaluations), ("points", points)):
        if number is not None:
            count(number, name)
    if sampling == "all" and points is not None:
        raise InputError('The sampling "all" takes every point, so it has no use for points.')
    if not (isinstance(hold_out, Real) and 0 <= float(hold_out) <= 0.9):
        raise InputError(f"hold_out is {hold_out!r}, but must be a fraction from 0 to 0.9.")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
