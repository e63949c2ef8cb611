"""The files of a run folder. A step's folder appears whole or not at all."""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from labos.calibration._running._records import FORMAT, Header, StepRecord
from labos.errors import InputError
from labos.files._atomic import new_folder, write_bytes

Record = TypeVar("Record")

HEADER = "run.json"
STEP = "step.json"
# `device.yml` is left out: a run holds only what a laboratory could know.
_PLATFORM_FILES = ("platform.yml", "parameters.yml")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def create(folder: Path, header: Header, platform: Path) -> None:
    with new_folder(folder) as scratch, _writing(folder):
        _copy_platform(platform, scratch / "before")
        (scratch / "steps").mkdir()
        write_record(scratch / HEADER, header)


def finish(folder: Path, header: Header, platform: Path) -> None:
    with _writing(folder):
        _copy_platform(platform, folder / "after")
    write_record(folder / HEADER, header)


@contextmanager
def new_step(folder: Path, index: int, name: str) -> Iterator[Path]:
    """A scratch folder that becomes the step's if the block succeeds."""
    with new_folder(step_folder(folder, index, name)) as scratch:
        yield scratch


def step_folder(folder: Path, index: int, name: str) -> Path:
    return folder / "steps" / f"{index + 1:03}-{name}"


def call_file(step: Path, call: int, suffix: str) -> Path:
    return step / f"call-{call + 1:03}{suffix}"


def note_file(step: Path, note: int) -> Path:
    return step / f"computed-{note + 1:03}.nc"


def read_header(folder: Path) -> Header:
    path = folder / HEADER
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {HEADER}.")
    stored = _read_json(path)
    number = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(number, int) and number > FORMAT:
        raise InputError(
            f"{path} has format {number}, and this version of labos reads up to format {FORMAT}. "
            "Upgrade labos to open it."
        )
    return _validated(path, stored, Header)


def read_steps(folder: Path, header: Header) -> list[StepRecord]:
    found = {path.parent for path in folder.glob(f"steps/[0-9]*/{STEP}")}
    steps = []
    for index, place in enumerate(sorted(found, key=lambda p: (p.name.find("-"), p.name))):
        step = read_record(place / STEP, StepRecord)
        if place != step_folder(folder, index, step.name):
            break
        steps.append(step)
    if len(steps) < max(len(found), header.steps or 0):
        raise InputError(f"{folder} is damaged: step {len(steps) + 1} is missing from steps/.")
    return steps


def read_record(path: Path, kind: type[Record]) -> Record:
    return _validated(path, _read_json(path), kind)


def write_record(path: Path, record: object) -> None:
    write_bytes(path, _adapter(type(record)).dump_json(record))


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None


def _validated(path: Path, stored: Any, kind: type[Record]) -> Record:
    try:
        record: Record = _adapter(kind).validate_python(stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top level"
        raise InputError(f"{path} is damaged at {place}: {first['msg']}.") from None
    return record


def _copy_platform(platform: Path, copy: Path) -> None:
    copy.mkdir(exist_ok=True)
    for name in _PLATFORM_FILES:
        if (platform / name).exists():
            shutil.copyfile(platform / name, copy / name)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror or error}.") from None
