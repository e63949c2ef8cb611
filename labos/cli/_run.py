"""`labos run` and `labos maintain`."""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labos.cli._options import Json, Mode, PlatformFolder, Scheduler, Seed, Workers
from labos.cli._table import table

if TYPE_CHECKING:
    from labos.calibration import Run

Targets = Annotated[
    str | None,
    typer.Option(metavar="q0,q1", help="Only these, and the pairs among them. By default, all."),
]
Output = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run's folder. By default, one in runs/.")
]
NoUpdate = Annotated[
    bool, typer.Option("--no-update", help="Measure and report, but leave the platform as it is.")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with an interrupted run, after its finished steps.")
]

# More new values than this are left to the report.
_MOST_ROWS = 120


def run(
    what: Annotated[
        str,
        typer.Argument(
            metavar="WHAT", help="A runcard's file, a bundled one such as bringup, or a protocol."
        ),
    ],
    platform: PlatformFolder,
    targets: Targets = None,
    output: Output = None,
    mode: Mode = None,
    seed: Seed = None,
    no_update: NoUpdate = False,
    resume: Resume = False,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Calibrate a platform with a runcard or one protocol."""
    from labos import calibration

    job = partial(
        calibration.run, what, targets=targets, output=output, update=not no_update, resume=resume
    )
    carry_out(job, platform, mode, seed, as_json, workers, scheduler)


def maintain(
    platform: PlatformFolder,
    runcard: Annotated[
        str, typer.Option(metavar="FILE", help="The runcard whose steps and checks to use.")
    ] = "bringup",
    targets: Targets = None,
    output: Output = None,
    mode: Mode = None,
    seed: Seed = None,
    no_update: NoUpdate = False,
    resume: Resume = False,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Check what may have drifted, and recalibrate only that."""
    from labos import calibration

    job = partial(
        calibration.maintain,
        runcard=runcard,
        targets=targets,
        output=output,
        update=not no_update,
        resume=resume,
    )
    carry_out(job, platform, mode, seed, as_json, workers, scheduler)


def carry_out(
    job: Callable[..., "Run"],
    folder: Path,
    mode: str | None,
    seed: int | None,
    as_json: bool,
    workers: int | None = None,
    scheduler: str | None = None,
    command: str = "the same command.",
) -> None:
    """Run a job on a platform, write its report, say what it found, and exit 1 if it failed."""
    from labos.cli._workers import open_executor
    from labos.platform import Platform
    from labos.report import write_report

    with (
        open_executor(workers, scheduler) as executor,
        Platform.load(folder, mode, seed=seed, executor=executor) as platform,
    ):
        try:
            done = job(platform, progress=True)
        except KeyboardInterrupt:
            print(f"\nInterrupted. To go on, add --resume to {command}", file=sys.stderr)
            raise typer.Exit(130) from None
    report = write_report(done.folder)
    print(json.dumps(done.summary()) if as_json else f"{describe(done)}\nReport: {report}")
    for target, failure in done.failures.items():
        print(f"{target} failed at {failure.step}: {failure.cause}.", file=sys.stderr)
    if done.failures:
        raise typer.Exit(1)


def describe(done: "Run") -> str:
    """The old and new values as a table, and what the run cost."""
    from labos.report._numbers import quantity

    changes = done.changes
    rows = [
        (path, quantity(c.old, c.unit), quantity(c.new, c.unit, c.uncertainty))
        for path, c in sorted(changes.items())
    ]
    # A Windows pipe has no typographic dashes.
    listed = table([("Path", "Before", "After"), *rows]).translate(str.maketrans("−–", "--"))
    fate = "updated" if done._header.update else "found and not written"
    found = f"{len(changes)} value{'s' * (len(changes) != 1)} {fate}"
    if done._header.job == "maintain" and not changes and not done.failures:
        found = f"No drift found. {found}"
    total = f"{found} in {done.wall_seconds:.1f} s, with {done.qpu_seconds:.1f} s on the chip."
    return f"\n{listed}\n\n{total}" if 0 < len(changes) <= _MOST_ROWS else f"\n{total}"
