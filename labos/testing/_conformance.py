"""The class that a driver's tests subclass."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import ClassVar

import pytest

from labos.errors import InputError
from labos.testing._bench import Bench
from labos.testing._instrument_tests import InstrumentTests
from labos.testing._result_tests import ResultTests
from labos.testing._signal_tests import SignalTests
from labos.testing._sweep_tests import SweepTests


class Conformance(SweepTests, SignalTests, ResultTests, InstrumentTests):
    """Subclass it as `Test...` in a pytest file, and set `folder`."""

    folder: ClassVar[str | PathLike[str]]
    """A platform folder or a template's name, with at least two qubits wired to the driver."""
    tolerance: ClassVar[float] = 3e-4
    """How far a sample may be off, as a fraction of full scale: a few steps of the converter."""
    cannot: ClassVar[Mapping[str, str]] = {}
    """Tests of what the electronics cannot do, each with words that the refusal must contain."""
    _mode: ClassVar[str] = "loopback"

    @pytest.fixture(name="bench")
    def _bench(self, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[Bench]:
        """The driver, wired to an ideal chip. Each test also proves that it leaves no files."""
        working = tmp_path / "working"
        source = Bench.locate(self.folder)
        working.mkdir()
        monkeypatch.chdir(working)
        bench = Bench(source, tmp_path / "platform", self._mode, self.tolerance)
        with bench.platform:
            yield bench
        left = sorted(path.name for path in working.iterdir())
        assert not left, f"The driver left {left} in the working directory."

    def __init_subclass__(cls) -> None:
        for name, words in cls.__dict__.get("cannot", {}).items():
            setattr(cls, name, _refused(getattr(cls, name), words))


def _refused(test: Callable[..., None], words: str) -> Callable[..., None]:
    @wraps(test)
    def expecting_refusal(*arguments: object, **named: object) -> None:
        with pytest.raises(InputError, match=re.escape(words)):
            test(*arguments, **named)

    return expecting_refusal
