"""One open connection: what has been sent over it, and how it is closed safely."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from labos.errors import InstrumentError, LabosError
from labos.execution._instrument import Instrument, Ramp


class Link:
    """Sends an instrument only the values that changed, and moves its biases gently."""

    def __init__(self, instrument: Instrument, aliases: Callable[[str], Iterable[str]]) -> None:
        """`aliases` gives the paths that are one setting with a path, as on a shared port."""
        self._aliases = aliases
        self._instrument, self._name = instrument, instrument.connection.name
        self._sent: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self._biases: dict[str, None] = {}

    @contextmanager
    def talking(self, doing: str) -> Iterator[None]:
        """Whatever an SDK raises becomes an error that names the instrument."""
        try:
            yield
        except LabosError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".rstrip(": ")
            raise InstrumentError(f"{self._name} failed while {doing}: {cause}") from error

    def open(self) -> None:
        with self.talking("connecting"):
            self._instrument.connect()

    def hold(self, values: Mapping[str, float]) -> None:
        changes = {path: value for path, value in values.items() if self._sent.get(path) != value}
        if not changes:
            return
        self._biases |= dict.fromkeys(filter(self._instrument.is_bias, changes))
        with self.talking(f"setting {', '.join(list(changes)[:4])}"):
            ramps = {path: ramp for path in changes if (ramp := self._instrument.ramp(path))}
            if at_once := {path: value for path, value in changes.items() if path not in ramps}:
                self._send(at_once)
            if ramps:
                self._ramp({path: changes[path] for path in ramps}, ramps)

    def close(self, resting: Mapping[str, float]) -> BaseException | None:
        """Take every step of a shutdown even if one fails. The first failure is returned."""

        def settle() -> None:
            keep = self._instrument.connection.on_disconnect == "keep"
            self.hold(resting if keep else dict.fromkeys(self._biases, 0.0))

        failures = []
        for step in (self._instrument.stop, settle, self._instrument.disconnect):
            try:
                with self.talking("shutting down"):
                    step()
            except BaseException as error:
                failures.append(error)
        return failures[0] if failures else None

    def _send(self, changes: dict[str, float]) -> None:
        # If this is interrupted, nobody knows which of the two values the instrument holds.
        self._last |= {path: self._sent.pop(path) for path in changes if path in self._sent}
        for path, value in changes.items():
            for alias in self._aliases(path):
                if self._sent.get(alias) != value:
                    self._sent.pop(alias, None)
        self._instrument.apply(changes)
        self._sent |= changes

    def _ramp(self, targets: dict[str, float], ramps: dict[str, Ramp]) -> None:
        """All together along a straight line, at the pace of the one that needs longest."""
        starts = {path: self._present(path, target) for path, target in targets.items()}
        distances = {path: abs(targets[path] - starts[path]) for path in targets}
        count = max(1, *(math.ceil(distances[p] / ramps[p].step - 1e-9) for p in targets))
        pause = max(distances[path] / ramps[path].rate for path in targets) / count
        lines = {p: np.linspace(starts[p], targets[p], count + 1).tolist() for p in targets}
        for position in range(1, count + 1):
            self._send({path: line[position] for path, line in lines.items()})
            if self._instrument.connection.loopback is None:
                time.sleep(pause)

    def _present(self, path: str, target: float) -> float:
        if path in self._sent:
            return self._sent[path]
        found = self._instrument.read(path)
        # A kept bias that cannot be read is most likely where it should be. A ramp would drop it.
        guess = target if self._instrument.connection.on_disconnect == "keep" else 0.0
        return self._last.get(path, guess) if found is None else found
