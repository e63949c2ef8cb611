"""`labos learn`."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labos.cli._options import Json, PlatformFolder, Scheduler, Workers
from labos.errors import CalibrationError, InputError, suggestion

if TYPE_CHECKING:
    from labos.learning import Learned


def learn(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Folders of saved runs.")],
    platform: PlatformFolder,
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="The device file to write.", show_default=False)
    ],
    free: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=BOUNDS]",
            help='A parameter to fit, such as q0.t1, "q0.t1=10us..90us" or "q0.frequency=+-2MHz". '
            "Repeat it for several. By default, all that the data determine.",
        ),
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A model to start from, and not the calibrated values."),
    ] = None,
    search: Annotated[
        str, typer.Option(metavar="KIND", help="auto, both, global (CMA-ES) or local (gradients).")
    ] = "auto",
    evaluations: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The global search's budget.")
    ] = None,
    sampling: Annotated[
        str, typer.Option(metavar="KIND", help="Which points: all, random, even or spread.")
    ] = "even",
    points: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The most points from each call.")
    ] = None,
    hold_out: Annotated[
        float, typer.Option(metavar="FRACTION", help="The share of points that tests the fit.")
    ] = 0.1,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="STEP", help="A step or protocol to leave out.")
    ] = None,
    scan: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Report the loss against this parameter, or `all`."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of sampling and search.")] = 0,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a device.yml to saved runs, and write a report beside it."""
    from labos import learning
    from labos.cli._workers import open_executor
    from labos.learning._findings import is_unrelated
    from labos.learning._learned import check_output
    from labos.platform import Platform
    from labos.report import write_learning_report

    check_output(output, overwrite)
    choices: dict[str, Any] = {"search": search, "sampling": sampling}
    with open_executor(workers, scheduler) as executor:
        learned = learning.learn(
            runs,
            Platform.load(platform, executor=executor),
            free=_bounds(free) if free else None,
            start=start,
            evaluations=evaluations,
            points=points,
            hold_out=hold_out,
            exclude=exclude or (),
            seed=seed,
            progress=(lambda line: print(line, file=sys.stderr)) if sys.stderr.isatty() else None,
            **choices,
        )
        if not (unrelated := is_unrelated(learned._steps)):
            learned.save(output, overwrite=overwrite)
        unfitted = [name for name in scan or () if name not in ("all", *learned.values)]
        scanned = [name for name in learned.values if scan and {name, "all"} & set(scan)]
        scans = learned.sensitivity(scanned)
    report = write_learning_report(learned, output.with_name(f"{output.name}.report.html"), scans)
    for warning in learned.warnings:
        print(warning, file=sys.stderr)
    for name in unfitted:
        hint = suggestion(name, learned.values)
        print(f"--scan {name}: it was not fitted, so it has no scan.{hint}", file=sys.stderr)
    if unrelated:
        raise CalibrationError(
            f"The model is far from most of the data, so {output} was not written. Are the runs "
            f"all of this chip? The residuals are in {report}."
        )
    if as_json:
        print(json.dumps(_summary(learned) | {"output": str(output), "report": str(report)}))
    else:
        print(f"{_describe(learned)}\nModel: {output}\nReport: {report}")


def _bounds(entries: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in entries:
        name, _, bounds = (part.strip() for part in entry.partition("="))
        if name in found:
            raise InputError(f"--free has {name} twice.")
        if bounds and ".." not in bounds and not bounds.startswith(("±", "+-", "+/-")):
            raise InputError(f"--free {entry}: write the bounds as LOW..HIGH or +-DISTANCE.")
        found[name] = bounds.split("..") if ".." in bounds else bounds or None
    return found


def _summary(learned: "Learned") -> dict[str, Any]:
    def finite(number: float | None) -> float | None:
        return number if number is not None and math.isfinite(number) else None

    return {
        "explained": learned.explained,
        "values": {name: found.value for name, found in learned.values.items()},
        "uncertainties": {name: finite(v.uncertainty) for name, v in learned.values.items()},
        "held": learned.held,
        "loss": finite(learned.loss),
        "held_out_loss": finite(learned.held_out_loss),
        "warnings": learned.warnings,
    }


def _describe(learned: "Learned") -> str:
    from labos.report._learning_report import fitted_value

    width = max(map(len, learned.values)) + 3
    lines = [name.ljust(width) + fitted_value(v) for name, v in sorted(learned.values.items())]
    if learned.held:
        lines += [
            "",
            f"The data do not determine, and so left as they were: {', '.join(learned.held)}.",
        ]
    unseen = (
        ""
        if math.isnan(learned.held_out_loss)
        else f", and {learned.held_out_loss:.2g} on held-out data"
    )
    return "\n".join([*lines, "", f"The loss is {learned.loss:.2g}{unseen}; noise alone gives 0."])
