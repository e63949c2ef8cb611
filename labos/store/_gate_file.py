"""The `gates:` of `platform.yml` on disk: following its edits, and saving a template there."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from labos.errors import InputError
from labos.files._atomic import write_bytes
from labos.files._text import encode_like, read_text
from labos.files._yaml import parse_yaml, read_yaml
from labos.store._catalogue import Catalogue
from labos.store._file import read_content, refuse_read_only
from labos.store._splice import splice

_NEW_LINE = "\\1\n" + " " * 10


class GateFile:
    """Values are followed on disk, so the templates that give them their meaning must be too."""

    def __init__(self, folder: Path, catalogue: Catalogue) -> None:
        self._path, self._catalogue = folder / "platform.yml", catalogue
        self._content = read_content(self._path)

    def refresh(self) -> None:
        content = read_content(self._path)
        if content and content != self._content:
            self._catalogue.change(read_yaml(self._path), {})
            self._content = content

    def save(self, key: str, definition: Mapping[str, Any]) -> bytes:
        """Write a template, and return what the file held before."""
        self.refresh()
        old, text = self._content, read_text(self._path)
        refuse_read_only(self._path)
        before = parse_yaml(text, self._path.name).data
        try:
            line = yaml.safe_dump(definition, default_flow_style=True, sort_keys=False, width=10**9)
        except yaml.YAMLError as error:
            raise InputError(f"{key} cannot be saved: {error}.") from None
        # A line for each step. Within brackets any indentation will do that is deeper than the key.
        line = re.sub(
            r"(steps: \[|\},) ?(?=\{(pulse|delay|virt|acq|call|barr|swap))", _NEW_LINE, line
        )
        text = splice(text, [("gates", key)], lambda *_: line.strip(), dotted=False)
        after = parse_yaml(text, self._path.name)
        if after.data != before | {"gates": (before.get("gates") or {}) | {key: definition}}:
            raise InputError(f"{self._path.name}: {key} cannot be saved as the file is laid out.")
        self._catalogue.saved(after)
        self._catalogue.trial(after, {key: None})
        write_bytes(self._path, encode_like(old, text))
        self._catalogue.change(after, {key: None})
        self.refresh()
        return old

    def restore(self, content: bytes) -> None:
        write_bytes(self._path, content)
        self.refresh()
