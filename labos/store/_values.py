"""Stored values, completed with defaults and derivations, as a mapping."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from labos.pulses._parameter import Expression, Parameter
from labos.store._catalogue import Catalogue
from labos.store._paths import UnknownPath
from labos.store._quantity import Value, same
from labos.store._records import Change


class Values(Mapping[str, Any]):
    """From path to value: a float, or a read-only array. A path that is unset is absent."""

    _by_owner: dict[str, list[str]] | None

    def __init__(self, catalogue: Catalogue, stored: Mapping[str, Value]) -> None:
        self._catalogue = catalogue
        self._hold(stored)

    @property
    def stored(self) -> dict[str, Any]:
        """The values that are set on their own path: no defaults, and nothing derived."""
        return dict(self._stored)

    def unit(self, path: str) -> str:
        """`ns`, `Hz`, `rad`, `dBm`, `dB`, or empty for a plain number."""
        return self._catalogue.unit(path)

    def bounds(self, path: str) -> tuple[float, float]:
        """The lowest and highest value that the path takes."""
        return self._catalogue.bounds(path)

    def _definition(self, path: str) -> Value | Expression | None:
        """The value that is set, else the `Parameter` under `default`, else the template's."""
        if (own := self._stored.get(path)) is not None:
            return own
        paths = self._catalogue.paths
        owner, _, tail = path.partition(".")
        if f"default.{tail}" in self._stored and paths.takes_default(owner) and paths.find(path):
            return Parameter(f"default.{tail}")
        return paths.derivation(path)

    def _under(self, prefix: str) -> list[str]:
        """The paths below `prefix` that have a definition."""
        if self._by_owner is None:
            self._by_owner = {}
            for path in self._stored:
                self._by_owner.setdefault(path.partition(".")[0], []).append(path)
        owner, start = prefix.partition(".")[0], f"{prefix}."
        paths = self._catalogue.paths
        inherited = self._by_owner.get("default", ()) if paths.takes_default(owner) else ()
        found = [
            *self._by_owner.get(owner, ()),
            *(owner + path.removeprefix("default") for path in inherited),
            *(
                f"{owner}.{k}"
                for k, entry in paths.table(owner).items()
                if entry.default is not None
            ),
        ]
        return [
            path
            for path in dict.fromkeys(found)
            if path.startswith(start) and self._definition(path) is not None
        ]

    def __getitem__(self, path: str) -> Any:
        value = self._value(path)
        if value is None:
            self._catalogue.paths.quantity(path)
            found = self._definition(path)
            needed = found.names if isinstance(found, Expression) else ()
            unset = [name for name in needed if name not in self]
            cause = f", nor is {unset[0]}, from which it is derived" if unset else ""
            raise UnknownPath(f"{path} is not set{cause}.")
        return value

    def get(self, path: str, default: Any = None) -> Any:
        value = self._value(path)
        return default if value is None else value

    def __contains__(self, path: object) -> bool:
        return self._value(path) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._list())

    def __len__(self) -> int:
        return len(self._list())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return len(self) == len(other) and all(same(self[p], other.get(p)) for p in self)

    def __repr__(self) -> str:
        return f"<{len(self)} values, {len(self._stored)} of them set>"

    def _hold(self, stored: Mapping[str, Value]) -> None:
        self._stored = stored
        self._by_owner = None
        self._listed: tuple[object, list[str]] = None, []

    def _value(self, path: object) -> Any:
        found = self._definition(path) if isinstance(path, str) else None
        if isinstance(found, Expression):
            parts = {name: self._value(name) for name in found.names}
            unset = any(part is None for part in parts.values())
            return None if unset else found.evaluate(parts.__getitem__)
        return int(found) if path == "settings.nshots" and found is not None else found

    def _list(self) -> list[str]:
        paths = self._catalogue.paths
        if self._listed[0] is not paths:
            found = [
                path for owner in paths.owners() for path in self._under(owner) if path in self
            ]
            self._listed = paths, list(dict.fromkeys([*found, *self._stored]))
        return self._listed[1]


def differences(old: Mapping[str, Value], new: Mapping[str, Value]) -> dict[str, Change]:
    """Each path whose value differs."""
    changes = {path: Change(old.get(path), new.get(path)) for path in sorted({*old, *new})}
    return {path: change for path, change in changes.items() if not same(*change)}
