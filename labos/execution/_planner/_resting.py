"""What the static values that a call sweeps or overrides return to afterwards."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from labos.errors import InputError
from labos.execution._channel import split
from labos.execution._controller import Controller
from labos.execution._instrument import Instrument, Source
from labos.execution._prepare import Prepared
from labos.execution._rack import Rack

# Every call that depends on one of these sends it, so none can linger.
_ALWAYS_SENT = ("lo", "angle", "threshold", "delay")


def resting_values(
    held: Mapping[str, Iterable[str]], prepared: Prepared, rack: Rack
) -> dict[str, dict[str, float]]:
    """By instrument, then path. A value that would linger into later calls is refused."""
    found: dict[str, dict[str, float]] = {}
    for name, paths in held.items() if prepared.given else ():
        instrument = rack.instruments[name]
        assert instrument is not None
        for path in paths:
            moved = not prepared.given.isdisjoint(rack.aliases(path))
            if moved and rack.sources.get(path, name) == name:
                value = _stored(instrument, path, prepared, rack)
                if value is not None and _takes(instrument, path, value, rack):
                    found.setdefault(name, {})[path] = value
                elif instrument.is_bias(path):
                    found.setdefault(name, {})[path] = 0.0
    return found


def _stored(instrument: Instrument, path: str, prepared: Prepared, rack: Rack) -> float | None:
    for alias in rack.aliases(path):
        if alias in prepared.resting:
            return prepared.resting[alias]
    required = isinstance(instrument, Source) and path in instrument.required
    if required or instrument.is_bias(path) or split(path)[1] in _ALWAYS_SENT:
        return None
    raise InputError(
        f"{path} is swept or overridden, but has no value to return to, so "
        f"{instrument.connection.name} could keep the last one in later calls. "
        f"First run: labos params set {path}=VALUE"
    )


def _takes(instrument: Instrument, path: str, value: float, rack: Rack) -> bool:
    """A stored value may be out of range, and overridden for that very reason."""
    try:
        instrument.check(path, value)
        if isinstance(instrument, Controller) and not instrument.is_bias(path):
            channel, key = split(path)
            if (limits := rack.ports[channel].settings.get(key)) is None:
                return False
            limits.check(value, path, instrument.connection.name)
    except InputError:
        return False
    return True
