"""A platform's values at one moment, detached from the platform."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from labos.calibration._running._stored import Definition
from labos.pulses._parameter import Expression


class Values(Mapping[str, Any]):
    """Paths and their values. A derived value keeps following the paths that it comes from."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self.definitions = definitions

    def __getitem__(self, path: str) -> Any:
        found = self.definitions[path]
        return found.evaluate(self.__getitem__) if isinstance(found, Expression) else found

    def __iter__(self) -> Iterator[str]:
        return iter(self.definitions)

    def __len__(self) -> int:
        return len(self.definitions)

    def is_derived(self, path: str) -> bool:
        """Whether `path` follows other paths, as `sx` follows `x` until it is set."""
        return isinstance(self.definitions.get(path), Expression)

    def assuming(self, values: Mapping[str, Any]) -> Values:
        """These values with a few of them replaced. It copies nothing."""
        return Values(ChainMap(dict(values), self.definitions)) if values else self  # type: ignore[arg-type]

    def changes_since(self, earlier: Values) -> dict[str, Definition | None]:
        """What turns `earlier` into these values. None stands for a path that became unset."""
        before = earlier.definitions
        changes: dict[str, Any] = dict.fromkeys(before.keys() - self.definitions.keys())
        for path, now in self.definitions.items():
            if path not in before or not _same(before[path], now):
                changes[path] = now
        return changes

    def changed(self, changes: Mapping[str, Definition | None]) -> Values:
        """The inverse of `changes_since`."""
        merged = {**self.definitions, **changes}
        return Values({path: value for path, value in merged.items() if value is not None})


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)
