"""The content of `parameters.yml`: reading its values, and changing some while the rest stays."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labos.errors import InputError
from labos.files._collector import collector_paused
from labos.files._problems import MAX_PROBLEMS, raise_problems
from labos.files._text import decode, encode_like, read_bytes
from labos.files._yaml import Document, parse_yaml
from labos.store._catalogue import Catalogue
from labos.store._notation import write_value
from labos.store._quantity import Value, same
from labos.store._splice import Keys, splice

FORMAT = 1
_IN_PYTHON = "declared_in_python"


@dataclass(frozen=True)
class ParameterFile:
    """One version of the file."""

    name: str
    content: bytes
    text: str
    written: Mapping[str, Any]
    """What stands under each path, before units are applied."""
    values: Mapping[str, Value]
    in_python: tuple[str, ...]
    """The `gate.parameter` names whose template is in a script, and not in `platform.yml`."""

    @property
    def digest(self) -> str:
        """Tells this version, and how much of it could be read, from any other."""
        return f"{hashlib.sha256(self.content).hexdigest()}/{len(self.values)}"

    def is_dormant(self, path: str) -> bool:
        """Whether the path has a value that only a script's template can make sense of."""
        return path not in self.values and self.written.get(path) is not None

    @collector_paused()
    def changed(self, changes: Mapping[str, Value | None], catalogue: Catalogue) -> ParameterFile:
        """The next version. A path that becomes unset keeps its line, and so its comment."""
        changes = {p: v for p, v in changes.items() if not same(v, self.values.get(p))}
        if not changes:
            return self
        temporary = (p.partition(".")[2] for p in catalogue.temporary(changes))
        in_python = tuple(dict.fromkeys([*self.in_python, *temporary]))
        targets = [tuple(path.split(".")) for path in changes]

        def render(keys: Keys, old: str | None) -> str:
            if keys == (_IN_PYTHON,):
                return f"[{', '.join(in_python)}]"
            path = ".".join(keys)
            return write_value(changes[path], catalogue.unit(path), old)

        if in_python != self.in_python:
            targets.append((_IN_PYTHON,))
        self._refuse_nesting(changes, catalogue)
        content = encode_like(self.content, splice(self.text, targets, render))
        expected = {p: v for p, v in {**self.values, **changes}.items() if v is not None}
        try:
            new = parse_file(content, self.name, catalogue, self)
        except InputError:
            new = self
        # Nothing reaches the disk unless it reads back as meant.
        if new.values.keys() != expected.keys() or not all(
            new.values[path] is value or same(new.values[path], value)
            for path, value in expected.items()
        ):
            raise InputError(
                f"{self.name}: {next(iter(changes))} cannot be changed in the way that the file is "
                'laid out. Write its part as plain lines of "key: value".'
            )
        return new

    def _refuse_nesting(self, changes: Mapping[str, object], catalogue: Catalogue) -> None:
        """An instrument's paths are free, so one could be the start of another."""
        instruments = tuple(f"{name}." for name in catalogue.layout.instruments)
        free = {path for path in (*self.values, *changes) if path.startswith(instruments)}
        for path in free:
            parent = path
            while parent := parent.rpartition(".")[0]:
                if parent in free:
                    raise InputError(f"{parent} cannot hold both a value and the path {path}.")


def read_content(path: Path) -> bytes:
    """The file's bytes, or none if it is absent: a platform with no values needs no file."""
    if not (path.exists() or path.is_symlink()):
        return b""
    content = read_bytes(path)
    if not content or content.isspace():
        # What a failed copy leaves, or an editor while it saves: not a wish to unset everything.
        raise InputError(
            f'{path.name}:1: the file is empty. Restore it, or write "format: 1" in it to go on '
            "with nothing set."
        )
    return content


def refuse_read_only(path: Path) -> None:
    """Replacing a file asks only the folder's leave, so the file's own must be looked at."""
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path} cannot be written: it is read-only.")


@collector_paused()
def parse_file(
    content: bytes, name: str, catalogue: Catalogue, previous: ParameterFile | None = None
) -> ParameterFile:
    """Check every value, other than those that stand as they did in the `previous` version."""
    text = decode(content, name)
    problems: list[str] = []
    document = parse_yaml(text, name, FORMAT, allow_empty=True, problems=problems)
    in_python = _names_in_python(document)
    written: dict[str, Any] = {}
    values: dict[str, Value] = {}
    find = catalogue.paths.find
    for path, keys, given in _leaves(document.data, "", ()):
        try:
            if path in written:
                raise InputError(f"{path} is given twice. Keep one.")
            written[path] = given
            if previous and path in previous.values and _alike(previous.written[path], given):
                values[path] = previous.values[path]
            elif given is None:
                _check_empty(path, document.text(*keys), keys)
            elif path.partition(".")[2] not in in_python or find(path):
                values[path] = catalogue.check(path, given)
        except InputError as error:
            problems.append(f"{document.where(*keys)}: {error}")
            if len(problems) >= MAX_PROBLEMS:
                break
    raise_problems(problems)
    return ParameterFile(name, content, text, written, values, in_python)


def _check_empty(path: str, text: str | None, keys: Keys) -> None:
    # In braces, "{amplitude:0.2}" and "{amplitude 0.2}" are valid YAML: one key with no value.
    if text == "" and (":" in keys[-1] or " " in keys[-1]):
        raise InputError(f'{path} has no value. Write "key: value", with a space after the colon.')


def _alike(a: object, b: object) -> bool:
    return type(a) is type(b) and a == b and not isinstance(a, list)


def _names_in_python(document: Document) -> tuple[str, ...]:
    names = document.data.pop(_IN_PYTHON, None) or []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{document.where(_IN_PYTHON)}: {_IN_PYTHON} must be a list, such as [kick.amplitude]."
        )
    return tuple(names)


def _leaves(data: dict[str, Any], prefix: str, keys: Keys) -> Iterator[tuple[str, Keys, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.", (*keys, key))
        else:
            yield prefix + key, (*keys, key), value
