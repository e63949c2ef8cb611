"""Opening saved runs, and making sure that they are of the platform's chip."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from labos.calibration import Run
from labos.calibration._chip import Chip
from labos.errors import InputError
from labos.files._units import format_quantity
from labos.platform import Platform

RunLike: TypeAlias = Run | str | PathLike[str]

# The first path of each row that both sides have is compared. A bias moves only the later ones.
_FINGERPRINT = (
    (("flux.max_frequency", "drive.frequency"), 3e6),
    (("resonator.bare_frequency", "probe.frequency"), 3e6),
)


def open_runs(given: RunLike | Iterable[RunLike]) -> list[Run]:
    """The runs, oldest first."""
    entries = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not entries:
        raise InputError("There is no run to learn from. Give the folder of at least one.")
    runs: dict[Path, Run] = {}
    for entry in entries:
        if not isinstance(entry, Run | str | PathLike):
            raise InputError(f"A run is a Run or its folder, not {entry!r:.60}.")
        run = entry if isinstance(entry, Run) else Run.load(entry)
        if runs.setdefault(run.folder.resolve(), run) is not run:
            raise InputError(f"{run.folder} is given twice, which would count its data twice.")
    return sorted(runs.values(), key=lambda run: run.started)


def check_wiring(runs: list[Run], platform: Platform) -> None:
    """Refuse a run whose chip has other parts. Other electronics are no obstacle."""
    own = _parts(Chip.of(platform))
    for run in runs:
        if differing := sorted(own ^ (theirs := _parts(run._header.chip))):
            has, lacks = (
                ("it", "the platform") if differing[0] in theirs else ("the platform", "it")
            )
            raise InputError(
                f"{run.folder} is a run of another chip than {platform.folder}: {has} has "
                f"{differing[0]}, and {lacks} does not."
            )


def check_frequencies(runs: list[Run], platform: Platform) -> None:
    """Refuse runs from other platform folders whose frequencies are not this chip's."""
    newest = runs[-1]
    for run in runs[:-1]:
        if run._header.platform != newest._header.platform:
            _refuse(run, newest.folder, _difference(platform, run.after, newest.after))
    differences = [
        None
        if Path(run._header.platform) == platform.folder
        else _difference(platform, values, platform.parameters)
        for run in runs
        for values in (run.before, run.after)
    ]
    if all(differences):
        _refuse(newest, platform.folder, differences[-1])


def _refuse(run: Run, other: Path, difference: str | None) -> None:
    if difference:
        raise InputError(
            f"{run.folder} is a run of another chip than {other}: {difference}. If it is the same "
            "chip, give a device file as the start."
        )


def _parts(chip: Chip) -> set[str]:
    return {*chip.qubits, *chip.couplers, *chip.pairs, *chip.channels}


def _difference(
    platform: Platform, first: Mapping[str, Any], second: Mapping[str, Any]
) -> str | None:
    for qubit in platform.qubits:
        for tails, tolerance in _FINGERPRINT:
            paths = (f"{qubit}.{tail}" for tail in tails)
            path = next((path for path in paths if path in first and path in second), None)
            if path and abs(first[path] - second[path]) > tolerance:
                ours, theirs = (format_quantity(side[path], "Hz", 6) for side in (first, second))
                return f"its {path} is {ours}, and not {theirs}"
    return None
