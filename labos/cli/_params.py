"""`labos params`: a platform's values and their history."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labos.cli._options import Json, PlatformFolder
from labos.cli._table import table
from labos.errors import InputError, suggestion

if TYPE_CHECKING:
    from labos.store._parameters import Parameters
    from labos.store._records import Change

params = typer.Typer(
    help="Read and set a platform's values, and go through their history.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Group = Annotated[
    str, typer.Option("--group", metavar="NAME", help="The group: twin holds a rehearsal's values.")
]
Prefix = Annotated[
    str | None,
    typer.Argument(metavar="PATH", help="A path, or the start of several, such as q0.x."),
]
Paths = Annotated[list[str], typer.Argument(metavar="PATH")]
Source = Annotated[
    str | None, typer.Option("--source", metavar="TEXT", help="For the history. By default, you.")
]
_TIME = 'Such as "2026-03-01 14:30" (local) or 2026-03-01T14:30+01:00.'


@params.command()
def get(
    folder: PlatformFolder,
    paths: Annotated[list[str] | None, typer.Argument(metavar="PATH")] = None,
    at: Annotated[str | None, typer.Option("--at", metavar="TIME", help=_TIME)] = None,
    group: Group = "default",
    as_json: Json = False,
) -> None:
    """Print a value, or all those under the start of a path."""
    parameters = _open(folder, group)
    values = parameters if at is None else parameters.at(at)
    found = {} if paths else dict(values)
    for path in paths or ():
        below = [] if path in values else [p for p in values._under(path) if p in values]
        found |= {each: values[each] for each in below or [path]}
    if as_json:
        print(json.dumps({path: _jsonable(value) for path, value in found.items()}))
    elif paths and list(found) == paths[:1]:
        print(_text(parameters, paths[0], found[paths[0]], whole=True))
    else:
        print(table((path, _text(parameters, path, value)) for path, value in found.items()))


@params.command("set")
def set_values(
    folder: PlatformFolder,
    assignments: Annotated[list[str], typer.Argument(metavar="PATH=VALUE")],
    source: Source = None,
    group: Group = "default",
) -> None:
    """Set values, all or none. For example: q0.drive.frequency=5.1GHz q0.x.amplitude=0.25"""
    values = _assigned(assignments)
    parameters = _open(folder, group, new_group=True)
    old = {path: parameters.get(path) for path in values}
    parameters.update(values, source=_source(source))
    _print_changes(parameters, {path: (old[path], parameters[path]) for path in values})


@params.command()
def unset(
    folder: PlatformFolder, paths: Paths, source: Source = None, group: Group = "default"
) -> None:
    """Remove values. They take their default, or are derived again."""
    parameters = _open(folder, group)
    old = {path: parameters.get(path) for path in paths}
    parameters.unset(*paths, source=_source(source))
    _print_changes(parameters, {path: (old[path], parameters.get(path)) for path in paths})


@params.command()
def invalidate(folder: PlatformFolder, paths: Paths, group: Group = "default") -> None:
    """Mark current values as wrong. Those before them come back."""
    parameters = _open(folder, group)
    old = {path: parameters.get(path) for path in paths}
    parameters.invalidate(*paths)
    _print_changes(parameters, {path: (old[path], parameters.get(path)) for path in paths})


@params.command()
def history(folder: PlatformFolder, path: Prefix = None, group: Group = "default") -> None:
    """List every value that there has been, oldest first."""
    parameters = _open(folder, group)
    rows = [
        (
            record.time.isoformat(timespec="microseconds"),
            record.path,
            _text(parameters, record.path, record.value),
            _spread(parameters, record.path, record.uncertainty),
            "" if record.group == "default" else f"[{record.group}]",
            record.source,
            "" if record.valid else "(invalid)",
        )
        for record in parameters.history(path)
    ]
    print(table(rows) or "Nothing has been set.")


@params.command()
def rollback(
    folder: PlatformFolder,
    time: Annotated[str | None, typer.Argument(metavar="TIME", help=_TIME)] = None,
    before: Annotated[
        str | None, typer.Option("--before", metavar="RUN", help="A run's folder or name.")
    ] = None,
    group: Group = "default",
) -> None:
    """Go back to the values at a time, or before a run."""
    parameters = _open(folder, group)
    _print_changes(parameters, parameters.rollback(time, before=before))


@params.command()
def diff(
    folder: PlatformFolder,
    start: Annotated[str, typer.Argument(metavar="TIME", help=_TIME)],
    end: Annotated[str | None, typer.Argument(metavar="TIME", help="By default, now.")] = None,
    group: Group = "default",
) -> None:
    """Show what changed between two times."""
    parameters = _open(folder, group)
    _print_changes(parameters, parameters.diff(start, end))


@params.command()
def export(
    folder: PlatformFolder,
    path: Prefix = None,
    output: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="By default, it is printed.")
    ] = None,
    group: Group = "default",
) -> None:
    """Give the history as a CSV table."""
    from labos.store._table import table_text

    parameters = _open(folder, group)
    if output is None:
        print(table_text(parameters.history(path), parameters._catalogue), end="")
    else:
        parameters.export(output, path)


def _open(folder: Path, group: str, new_group: bool = False) -> Parameters:
    from labos.platform._folder import find_folder, read_catalogue, read_wiring
    from labos.store._parameters import Parameters

    found = find_folder(folder)
    parameters = Parameters(found, read_catalogue(read_wiring(found)), group)
    # A misspelt group would read as the default one, and so pass for a group that changed nothing.
    if not (new_group or group in ("default", "twin") or parameters.history(group=group)):
        raise InputError(f'There is no group "{group}".{suggestion(group, ["default", "twin"])}')
    return parameters


def _assigned(words: Sequence[str]) -> dict[str, str]:
    """The shell splits `q0.t1=50 us` in two, and the unit must not be lost."""
    values: dict[str, str] = {}
    path = None
    for word in words:
        if "=" in word and word.partition("=")[0].strip():
            path, _, value = (part.strip() for part in word.partition("="))
            if path in values:
                raise InputError(f"{path} is given twice. Keep one.")
            values[path] = value
        elif path is None or "=" in word:
            raise InputError(f'"{word}" is not PATH=VALUE. Write it as in q0.x.amplitude=0.25.')
        else:
            values[path] += f" {word}"
    return values


def _source(given: str | None) -> str:
    from labos.store._lock import user_name

    return user_name() if given is None else given


def _text(parameters: Parameters, path: str, value: Any, whole: bool = False) -> str:
    from labos.store._notation import write_value

    if value is None:
        return "unset"
    if getattr(value, "size", 1) > 4 and not whole:
        return f"[{value.size} values]"
    quantity = parameters._catalogue.paths.find(path)
    return write_value(value, quantity.unit if quantity else "").strip('"')


def _spread(parameters: Parameters, path: str, uncertainty: Any) -> str:
    if uncertainty is None:
        return ""
    rounded = uncertainty if hasattr(uncertainty, "size") else float(f"{uncertainty:.2g}")
    return f"± {_text(parameters, path, rounded)}"


def _jsonable(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        return value
    return [[v.real, v.imag] if isinstance(v, complex) else v for v in value.tolist()]


def _print_changes(parameters: Parameters, changes: Mapping[str, Change | tuple[Any, Any]]) -> None:
    rows = [
        (path, _text(parameters, path, old), "->", _text(parameters, path, new))
        for path, (old, new) in changes.items()
    ]
    print(table(rows) or "No value differs.")
