"""Runcards: the steps of a run, checked whole before any of them is played."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from labos.calibration._protocol import Procedure, options_of
from labos.calibration._registry import find_protocol, protocol_names
from labos.errors import InputError, suggestion
from labos.files._bundled import bundled
from labos.files._problems import raise_problems
from labos.files._schema import Name, Section
from labos.files._yaml import Document, read_yaml

What: TypeAlias = str | os.PathLike[str] | Procedure | Sequence[str | Procedure]
Targets: TypeAlias = Annotated[tuple[Name, ...], Field(min_length=1)]


class Check(Section):
    """How `maintain` uses a step. A key of a limit is the end of a path, or a result's name."""

    when: Literal["always", "suspected"] = "always"
    options: dict[str, Any] = Field(default_factory=dict)
    tolerance: dict[str, float | str] = Field(default_factory=dict)
    """Beyond these, the step's own result is the repair."""
    symptoms: dict[str, float | str] = Field(default_factory=dict)
    """Beyond these, the cause is looked for among the steps that this one depends on."""
    restart: Name | None = None
    """The step to recalibrate from if no earlier check is at fault."""


class _Entry(Section):
    protocol: str
    name: Name | None = None
    targets: Targets | None = None
    only: Literal["flux", "coupler", "cz", "iswap", "ecr"] | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    check: Check | None = None


class _Inclusion(Section):
    runcard: Name
    """A bundled runcard, whose steps stand in this place."""


class _File(Section):
    targets: Targets | None = None
    steps: Annotated[list[Any], Field(min_length=1, max_length=10_000)]


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    protocol: Procedure
    where: str
    """Its place in the runcard, for errors."""
    targets: tuple[str, ...] | None = None
    only: str | None = None
    check: Check | None = None
    checker: Procedure | None = None
    """The protocol with the check's options."""

    def described(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "protocol": self.protocol.name,
            "targets": self.targets and list(self.targets),
            "only": self.only,
            "options": options_of(self.protocol),
            "check": self.check and self.check.model_dump(mode="json"),
        }


@dataclass(frozen=True, eq=False)
class Runcard:
    name: str
    steps: tuple[Step, ...]
    targets: tuple[str, ...] | None = None
    where: str = ""
    """The place of `targets`."""


def find_runcard(what: What) -> Runcard:
    """From a file, a bundled runcard's name, a protocol's name, or protocols themselves."""
    if isinstance(what, str | os.PathLike):
        cards = _bundled_runcards()
        if Path(what).is_file():
            return _read(Path(what))
        if what in cards:
            return _read(cards[str(what)])
        if what not in (names := protocol_names()):
            files = [path.name for path in Path().glob("*.y*ml")]
            raise InputError(
                f'"{what}" is not a file, a bundled runcard or a protocol.'
                f"{suggestion(what, [*cards, *names, *files])}"
            )
    entries = what if isinstance(what, list | tuple) else [what]
    steps = [_given(entry, f"Step {at + 1}") for at, entry in enumerate(entries)]
    if not steps:
        raise InputError("There are no steps to run.")
    return Runcard(steps[0].name if len(steps) == 1 else "steps", _named_apart(steps))


def _bundled_runcards() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("runcards").glob("*.yml"))}


def _given(entry: object, where: str) -> Step:
    kind = find_protocol(entry) if isinstance(entry, str) else entry
    if isinstance(kind, type) and issubclass(kind, Procedure):
        if missing := [name for name, f in kind.model_fields.items() if f.is_required()]:
            raise InputError(f'{kind.name} needs the option "{missing[0]}". Set it in a runcard.')
        kind = kind()
    if not isinstance(kind, Procedure):
        raise InputError(f"{where} must be a protocol or its name, not {entry!r:.60}.")
    if not hasattr(kind, "name"):
        raise InputError(f'{type(kind).__name__} needs a class attribute such as name = "my_scan".')
    return Step(kind.name, kind, where)


def _read(path: Path) -> Runcard:
    document = read_yaml(path)
    problems, steps, targets = [], list[Step](), None
    try:
        targets = document.validate(_File).targets
    except InputError as error:
        problems += str(error).splitlines()
    entries = document.data.get("steps")
    for at in range(len(entries) if isinstance(entries, list) else 0):
        try:
            steps += _steps(document, at)
        except InputError as error:
            problems += str(error).splitlines()
    raise_problems(problems)
    return Runcard(path.stem, _named_apart(steps), targets, document.where("targets"))


def _steps(document: Document, at: int) -> Sequence[Step]:
    given = document.data["steps"][at]
    if not (isinstance(given, dict) and "runcard" in given):
        return [_step(document, at)]
    name, cards = document.validate(_Inclusion, "steps", at).runcard, _bundled_runcards()
    if name not in cards:
        where = document.where("steps", at, "runcard")
        raise InputError(f'{where}: there is no bundled runcard "{name}".{suggestion(name, cards)}')
    return _read(cards[name]).steps


def _step(document: Document, at: int) -> Step:
    keys, given = ("steps", at), document.data["steps"][at]
    where = document.where(*keys)
    entry = _Entry(protocol=given) if isinstance(given, str) else document.validate(_Entry, *keys)
    try:
        kind = find_protocol(entry.protocol)
    except InputError as error:
        raise InputError(f"{document.where(*keys, 'protocol')}: {error}") from None
    protocol = checker = document.validate(kind, *keys, "options")
    if entry.check and entry.check.options:
        cheap = document.validate(kind, *keys, "check", "options")
        checker = protocol.model_copy(update={k: getattr(cheap, k) for k in entry.check.options})
    name = entry.name or entry.protocol
    return Step(name, protocol, where, entry.targets, entry.only, entry.check, checker)


def _named_apart(steps: Iterable[Step]) -> tuple[Step, ...]:
    """The second `ramsey` becomes `ramsey-2`."""
    taken, uses, named = set[str](), Counter[str](), []
    for step in steps:
        name = step.name
        while name in taken:
            uses[step.name] += 1
            name = f"{step.name}-{uses[step.name] + 1}"
        taken.add(name)
        named.append(replace(step, name=name))
    return tuple(named)
