"""`run` and `maintain`, from Python."""

from __future__ import annotations

import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Literal

from labos import __version__
from labos.calibration._running import _folder
from labos.calibration._running._graph import Graph
from labos.calibration._running._maintain import check_limits, look_after, routine_checks
from labos.calibration._running._progress import Progress
from labos.calibration._running._records import FORMAT, Header
from labos.calibration._running._run import Run
from labos.calibration._running._runcard import What, find_runcard
from labos.calibration._running._session import Session, current_values
from labos.errors import InputError
from labos.platform import Platform

Folder = str | PathLike[str]

RUNS = Path("runs")
_MUST_MATCH = {
    "job": "command",
    "platform": "platform folder",
    "chip": "wiring",
    "mode": "mode",
    "runcard": "runcard",
    "targets": "choice of targets",
    "update": "choice of --no-update",
}


def run(
    what: What,
    platform: Platform | Folder,
    *,
    targets: Iterable[str] | None = None,
    output: Folder | None = None,
    update: bool = True,
    resume: bool = False,
    progress: bool = False,
) -> Run:
    """Calibrate with a runcard's file, a bundled runcard, a protocol, or a list of protocols.

    A failed calibration raises nothing: see the result's `status` and `failures`. `output` is the
    run's folder, by default a new one under `runs/`. Without `update`, later steps still see
    earlier results, and the platform stays as it was.
    """
    with _session("run", what, platform, targets, output, update, resume, progress) as it:
        for step, names in zip(it.graph.card.steps, it.graph.targets, strict=True):
            if names:
                it.step(step.name, step.protocol, names)
        return it.finish()


def maintain(
    platform: Platform | Folder,
    *,
    runcard: Folder = "bringup",
    targets: Iterable[str] | None = None,
    output: Folder | None = None,
    update: bool = True,
    resume: bool = False,
    progress: bool = False,
) -> Run:
    """Run a runcard's checks, and recalibrate only what has drifted and what depends on it."""
    with _session("maintain", runcard, platform, targets, output, update, resume, progress) as it:
        look_after(it)
        return it.finish()


@contextmanager
def _session(
    job: Literal["run", "maintain"],
    what: What,
    given: Platform | Folder,
    targets: Iterable[str] | None,
    output: Folder | None,
    update: bool,
    resume: bool,
    progress: bool,
) -> Iterator[Session]:
    card = find_runcard(what)
    platform = given if isinstance(given, Platform) else Platform.load(given)
    try:
        values = current_values(platform)
        graph = Graph(card, platform, values, _names(targets))
        check_limits(graph, values)
        if job == "maintain" and not routine_checks(graph):
            raise InputError(f'No step of {card.name} has a "check" for these targets.')
        header = Header(
            FORMAT,
            __version__,
            job,
            card.name,
            tuple(step.described() for step in card.steps),
            graph.selected,
            update,
            str(platform.folder.resolve()),
            platform.mode,
            secrets.randbits(32) if platform.seed is None else platform.seed,
            datetime.now().astimezone().isoformat(timespec="seconds"),
            graph.chip,
            dict(values.definitions),
        )
        # A wrong device file, a missing address or a busy instrument is no failure of a qubit.
        platform.connect()
        if resume:
            begun = _interrupted(header, output)
        else:
            begun = Run(_new_place(header) if output is None else Path(output), header, ())
            _refuse_earlier_run(begun.folder)
            _folder.create(begun.folder, header, platform.folder)
        total = sum(map(bool, graph.targets)) if job == "run" else None
        yield Session(platform, graph, begun, Progress(progress, total), platform.executor)
    finally:
        if platform is not given:
            platform.disconnect()


def _names(targets: Iterable[str] | None) -> list[str] | None:
    if targets is None:
        return None
    listed = targets.split(",") if isinstance(targets, str) else targets
    if not (names := [name for entry in listed if (name := str(entry).strip())]):
        raise InputError("The list of targets is empty. Name some, as in q0,q1, or leave it out.")
    return names


def _new_place(header: Header) -> Path:
    label = "maintain" if header.job == "maintain" else re.sub(r"[^\w-]+", "_", header.name)
    stem = f"{datetime.fromisoformat(header.started):%Y%m%d-%H%M%S}-{label}"
    places = (RUNS / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(place for place in places if not place.exists())


def _refuse_earlier_run(folder: Path) -> None:
    if (folder / _folder.HEADER).exists():
        raise InputError(f"{folder} already holds a run. Choose another folder, or add --resume.")


def _interrupted(header: Header, output: Folder | None) -> Run:
    """The run to go on with: the one in `output`, or the latest unfinished one like this."""
    if output is not None:
        found = Run.load(output)
        if differs := _difference(found._header, header):
            raise InputError(f"{output} cannot be resumed: it was started with another {differs}.")
        return found
    for place in sorted(RUNS.glob(f"*/{_folder.HEADER}"), reverse=True):
        with suppress(InputError):
            earlier = _folder.read_header(place.parent)
            if earlier.steps is None and not _difference(earlier, header):
                return Run.load(place.parent)
    raise InputError(
        f"There is no interrupted run of {header.name} on this platform in {RUNS}/. "
        "Name its folder with --output."
    )


def _difference(first: Header, second: Header) -> str | None:
    differing = (v for key, v in _MUST_MATCH.items() if getattr(first, key) != getattr(second, key))
    return next(differing, None)
