"""The extract of a platform's history that a run keeps, so that its report can show drift."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from labos.calibration._running import _folder
from labos.platform import Platform

_FILE = Path("after", "history.json")
_MOST_POINTS = 200


@dataclass(frozen=True)
class Past:
    """The valid values of each path that has changed, as (time, value, uncertainty)."""

    series: dict[str, list[tuple[datetime, float, float | None]]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


def save_past(folder: Path, platform: Platform) -> None:
    """Keep each run's last word on a path: its earlier steps show convergence, not drift."""
    parameters = platform.parameters
    series: dict[str, list[tuple[datetime, float, float | None]]] = defaultdict(list)
    last_run: dict[str, str] = {}
    for record in parameters.history():
        if not (record.valid and isinstance(record.value, float) and record.path in parameters):
            continue
        run, is_step, _ = record.source.partition("/")
        if is_step and last_run.get(record.path) == run:
            series[record.path].pop()
        last_run[record.path] = run
        series[record.path].append((record.time, record.value, record.uncertainty))
    changed = {path: points[-_MOST_POINTS:] for path, points in series.items() if len(points) > 1}
    past = Past(changed, {path: parameters.unit(path) for path in changed})
    (folder / _FILE).parent.mkdir(exist_ok=True)
    _folder.write_record(folder / _FILE, past)


def read_past(folder: Path) -> Past:
    """An interrupted run has none."""
    return _folder.read_record(folder / _FILE, Past) if (folder / _FILE).exists() else Past()
