"""One step on all its targets: measure, fit, and try again until each is settled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr
from pydantic import ValidationError

from labos.calibration._experiment import Experiment
from labos.calibration._fit import Estimate, Fit
from labos.calibration._protocol import Measuring, Procedure, options_of
from labos.calibration._running._merge import Request
from labos.calibration._running._player import Player
from labos.calibration._running._recording import Share
from labos.calibration._running._records import Attempt, Outcome
from labos.calibration._running._updating import checked
from labos.calibration._running._verdict import conclude, explain
from labos.calibration._target import Target
from labos.errors import InputError, InstrumentError
from labos.execution._spread import spread


@dataclass(eq=False)
class _Progress:
    """Where one target has got to."""

    protocol: Procedure
    start: Target
    refined: dict[str, Estimate] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)
    shares: list[Share | int] = field(default_factory=list)
    data: list[xr.Dataset] = field(default_factory=list)
    broken: str | None = None

    @property
    def assumed(self) -> dict[str, Any]:
        return {path: found.value for path, found in self.refined.items()}

    @property
    def target(self) -> Target:
        seed = (*self.start._seed, len(self.attempts))
        return replace(self.start, values=self.start.values.assuming(self.assumed), _seed=seed)


def settle(
    protocol: Procedure,
    targets: Sequence[Target],
    player: Player,
    executor: Executor | None,
    on_round: Callable[[int, int], None],
) -> dict[str, Outcome]:
    """The outcome for each target. `on_round` hears the attempt's number and how many take it."""
    outcomes: dict[str, Outcome] = {}
    active = [_Progress(protocol, target) for target in targets]
    while active:
        on_round(len(active[0].attempts) + 1, len(active))
        _measure(active, player)
        measured = [one for one in active if one.broken is None]
        fits = spread(
            executor,
            conclude,
            [one.protocol for one in measured],
            [replace(one.target, _platform=None) for one in measured],
            [one.data for one in measured],
        )
        found = dict(zip(measured, fits, strict=True))
        for one in active:
            if outcome := _judge(one, found.get(one) or Fit().reject(one.broken or "")):
                outcomes[one.start.name] = outcome
        active = [one for one in active if one.start.name not in outcomes]
    return outcomes


def _measure(active: Sequence[_Progress], player: Player) -> None:
    """Run the targets' generators side by side, so that their experiments can share shots."""
    running: dict[_Progress, Measuring] = {}
    for one in active:
        one.shares, one.data = [], []
        running[one] = _measuring(one)
    while requests := {
        request: one
        for one, steps in running.items()
        if one.broken is None and (request := _next_request(one, steps, player))
    }:
        for request, answer in player.play(requests):
            one = requests[request]
            if isinstance(answer, InputError):
                one.broken = explain(answer)
            else:
                one.shares.append(answer[0])
                one.data.append(answer[1])


def _measuring(one: _Progress) -> Measuring:
    # A `measure` that only computes may be a plain method that returns nothing.
    yield from one.protocol.measure(one.target) or ()


def _next_request(one: _Progress, steps: Measuring, player: Player) -> Request | None:
    try:
        while True:
            asked = steps.send(one.data[-1]) if one.data else next(steps)
            if not isinstance(asked, xr.Dataset):
                return Request(one.target, _completed(asked, one), one.assumed)
            one.shares.append(player.keep(asked))
            one.data.append(asked)
    except StopIteration:
        return None
    except (InstrumentError, OSError):
        raise
    except Exception as error:
        one.broken = explain(error)
        return None


def _completed(experiment: Experiment, one: _Progress) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise InputError(f"the protocol gave {type(experiment).__name__}, not an Experiment")
    options, values = one.protocol, one.start.values
    wait = experiment.relaxation_time
    if wait is None:
        wait = options.relaxation_time or values["settings.relaxation_time"]
    return replace(
        experiment,
        sequence=experiment.sequences if experiment.is_batch else experiment.sequence,
        shots=int(experiment.shots or options.shots or values["settings.nshots"]),
        relaxation_time=float(wait),
    )


def _judge(one: _Progress, fit: Fit) -> Outcome | None:
    """Record an attempt. None means that there is to be another."""
    fit = checked(fit, one.protocol, one.start)
    options, following = options_of(one.protocol), None
    if fit.retry is not None:
        try:
            following = type(one.protocol).model_validate({**dict(one.protocol), **fit.retry})
            fit = replace(fit, retry={key: options_of(following)[key] for key in fit.retry})
        except ValidationError as error:
            option = ".".join(map(str, error.errors()[0]["loc"]))
            beyond = f'another attempt would need an impossible "{option}"'
            fit = fit.reject(f"{fit.problem}, and {beyond}" if fit.problem else beyond)
    one.attempts.append(Attempt(options, one.assumed, tuple(one.shares), fit, one.broken is None))
    one.refined |= fit.values
    attempts = tuple(one.attempts)
    if fit.problem is None and fit.retry is None:
        return Outcome("ok", None, attempts, one.refined)
    if following is None or len(attempts) >= one.protocol.attempts:
        problems = [attempt.fit.problem for attempt in attempts if attempt.fit.problem]
        unsettled = f"the result had not settled after attempt {len(attempts)}"
        cause = fit.problem or (f"{unsettled} (before, {problems[-1]})" if problems else unsettled)
        return Outcome("failed", cause, attempts)
    one.protocol = following
    return None
