"""The values that stay put while a program plays, and the instrument that holds each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from labos.errors import InputError, suggestion
from labos.execution._capabilities import Input, Output, Port
from labos.execution._channel import Channel
from labos.execution._clock import nearest
from labos.execution._controller import Controller
from labos.execution._instrument import Instrument, Source
from labos.execution._job import Grid, Job, Settings
from labos.execution._prepare import Prepared
from labos.execution._rack import Rack
from labos.files._units import Unit, format_quantity

_UNITS: dict[str, Unit] = {"lo": "Hz", "attenuation": "dB", "gain": "dB", "power": "dBm"}


@dataclass(frozen=True)
class Statics:
    """The static values of one job, as grids over its sweep."""

    held: dict[str, dict[str, Grid]]
    """By instrument, then path: what `apply` is given."""
    channels: dict[str, dict[str, Grid]]
    """By channel of electronics, then key: what becomes `Upload.settings`."""
    latencies: dict[str, Grid]
    """By channel of electronics: how much later than scheduled it plays or records."""
    biases: dict[str, Grid]
    """The offsets that a program moves itself."""

    def grids(self) -> Iterator[tuple[str, Grid]]:
        """Everything that only a loop on the host can move, with its path."""
        for paths in self.held.values():
            yield from paths.items()
        for name, keys in self.channels.items():
            yield from ((f"{name}.{key}", grid) for key, grid in keys.items())
            yield f"{name}.latency", self.latencies[name]

    def check(self, instruments: Mapping[str, Instrument | None]) -> None:
        """Have each of these instruments check every value that it will be given."""
        for name, paths in self.held.items():
            if (instrument := instruments.get(name)) is not None:
                for path, grid in paths.items():
                    for value in _distinct(grid):
                        instrument.check(path, value)


def gather(prepared: Prepared, rack: Rack, playing: set[str]) -> Statics:
    """Sort and check a job's static values. `playing` names the controllers that run a program."""
    job, statics = prepared.job, Statics(defaultdict(dict), {}, {}, {})
    for path, grid in job.instruments.items():
        _hold_own(path, grid, prepared, rack, statics)
    for name, settings in job.settings.items():
        keys = _shared_values(name, prepared, rack)
        if settings.offset is not None:
            keys["offset"] = settings.offset
        if "lo" not in keys and (found := rack.source_of(name, "lo")):
            raise _unset(found[1], f"{found[0]} is the LO of {name}")
        for key in list(keys) if rack.sources else ():
            if found := rack.source_of(name, key):
                statics.held[found[0]][found[1]] = keys[key]
                if key == "offset":
                    keys[key] = _uniform(job, 0.0)
                elif key != "lo":
                    del keys[key]
        owner = settings.channel.instrument or ""
        if name in rack.ports:
            # A program's offsets end with it, so they would be gone while another controller plays.
            _hold_port(settings, keys, prepared, rack, statics, playing == {owner})
        elif rack.instruments.get(owner) is None and np.any(keys.get("offset", 0)):
            raise undriven(settings.channel)
    for name, source in rack.instruments.items():
        if isinstance(source, Source):
            _complete(name, source, prepared, rack, statics)
    statics.check(rack.instruments)
    return statics


def _complete(name: str, source: Source, prepared: Prepared, rack: Rack, statics: Statics) -> None:
    """Leave alone a source that serves only idle channels. Any other must have all its values."""
    held = statics.held.get(name, {})
    served = {path for path in source.paths if not path.startswith(f"{name}.")}
    needed = served & held.keys() if served else held
    if not (needed or name in rack.pumps or prepared.given & held.keys()):
        statics.held.pop(name, None)
        return
    for path in source.required:
        if path not in held:
            raise _unset(path, f"{name} is in use")


def _unset(path: str, why: str) -> InputError:
    return InputError(f"{path} is needed but not set: {why}. Run: labos params set {path}=VALUE")


def undriven(channel: Channel) -> InputError:
    """The error for using a channel that no driver serves."""
    if channel.instrument is None:
        return InputError(
            f"platform.yml: {channel.name} is not wired, so only the emulator plays it."
        )
    return InputError(
        f"platform.yml: {channel.name} is wired to {channel.instrument}, which has no driver."
    )


def _hold_own(path: str, grid: Grid, prepared: Prepared, rack: Rack, statics: Statics) -> None:
    name = path.partition(".")[0]
    instrument = rack.instruments[name]
    if path in rack.sources:
        statics.held[rack.sources[path]][path] = grid
    elif path in prepared.given:
        hint = "has no driver." if instrument is None else "has no such setting."
        known = suggestion(path, (own for own in rack.sources if own.startswith(f"{name}.")))
        raise InputError(f"{path} is swept or overridden, but {name} {hint}{known}")


def _shared_values(name: str, prepared: Prepared, rack: Rack) -> dict[str, Grid]:
    """A channel's values for the electronics, with those set on channels that share its port."""
    found: dict[str, tuple[str, Grid]] = {}
    for other in rack.companions(name, "lo"):
        for key, grid in prepared.electronics.get(other, {}).items():
            if other not in rack.companions(name, key):
                continue
            first, value = found.setdefault(key, (other, grid))
            if f"{other}.{key}" in prepared.given and f"{first}.{key}" not in prepared.given:
                found[key] = other, grid
            elif np.any(value != grid) and (f"{first}.{key}" in prepared.given) == (
                f"{other}.{key}" in prepared.given
            ):
                raise InputError(
                    f"{first}.{key} and {other}.{key} differ, but they are one setting of "
                    f"{rack.channels[name].instrument}. Give them the same value, or set only one."
                )
    return {key: grid for key, (_, grid) in found.items()}


def _hold_port(
    settings: Settings,
    keys: dict[str, Grid],
    prepared: Prepared,
    rack: Rack,
    statics: Statics,
    plays_alone: bool,
) -> None:
    channel, job = settings.channel, prepared.job
    name, port = channel.name, rack.ports[channel.name]
    keys.pop("latency", None)
    if "lo" in port.settings and "lo" not in keys:
        raise _unset(f"{name}.lo", f"{channel.output} has an LO")
    external = "lo" in keys and "lo" not in port.settings
    if external and np.ptp(keys["lo"]) and not rack.source_of(name, "lo"):
        raise InputError(
            f"{name}.lo is swept, but {channel.output} has no LO and no source sets one for it. "
            f"Add its generator to platform.yml, with lo: [{name}]."
        )
    for key, grid in keys.items():
        if key in port.settings:
            for value in _distinct(grid):
                port.settings[key].check(
                    value, f"{name}.{key}", channel.output, _UNITS.get(key, "")
                )
        elif key not in ("lo", "offset") and grid.any():
            raise InputError(f"{name}.{key} has a value, but {channel.output} has no such setting.")
    keys = {k: g for k, g in keys.items() if k in port.settings or k in ("lo", "offset")}
    if settings.frequency is not None:
        _check_band(settings.frequency, keys.get("lo"), channel, port)
    offset = keys.get("offset")
    movable = "offset" not in port.fixed or "offset" in port.loops | port.tables
    if offset is not None and offset.size > 1 and plays_alone and movable:
        statics.biases[name] = offset
        keys["offset"] = _uniform(job, prepared.resting.get(f"{name}.offset", 0.0))
    if isinstance(port, Input):
        keys |= _input_settings(settings, port, rack)
    statics.channels[name] = keys
    statics.latencies[name] = _shift(channel, prepared, rack)
    statics.held[channel.instrument or ""] |= {
        f"{name}.{key}": grid for key, grid in keys.items() if key != "lo" or key in port.settings
    }


def _input_settings(settings: Settings, port: Input, rack: Rack) -> dict[str, Grid]:
    channel, keys = settings.channel, dict[str, Grid]()
    controller = rack.instruments[channel.instrument or ""]
    assert isinstance(controller, Controller)
    if settings.angle is not None and "discrimination" in controller.capabilities.kinds:
        assert settings.threshold is not None
        keys |= {"angle": settings.angle, "threshold": settings.threshold}
    if port.delay is not None and settings.delay is not None:
        step = port.delay.step
        keys["delay"] = np.asarray(nearest(settings.delay, step)) if step else settings.delay
        for value in _distinct(keys["delay"]):
            port.delay.check(value, f"{channel.name}.delay", channel.output, "ns")
    return keys


def _shift(channel: Channel, prepared: Prepared, rack: Rack) -> Grid:
    """Every output waits for the slowest of its instrument, in every job, so phases stay put."""

    def latency(name: str) -> Grid:
        return _shared_values(name, prepared, rack).get("latency", zero)

    zero = _uniform(prepared.job, 0.0)
    if not any("latency" in keys for keys in prepared.electronics.values()):
        return zero
    slowest = zero
    for name, port in rack.ports.items():
        if isinstance(port, Output) and rack.channels[name].instrument == channel.instrument:
            slowest = np.maximum(slowest, latency(name))
    shift = slowest - latency(channel.name)
    if channel.kind == "acquisition":
        shift = slowest - latency(f"{channel.element}.probe") + latency(channel.name)
    controller = rack.instruments[channel.instrument or ""]
    assert isinstance(controller, Controller)
    return np.asarray(nearest(shift, controller.capabilities.time_step))


def _check_band(frequency: Grid, lo: Grid | None, channel: Channel, port: Port) -> None:
    tones = np.asarray(frequency if lo is None else frequency - lo)
    for position in {tones.argmin(), tones.argmax()}:
        tone = float(tones.flat[position])
        if not port.band.low <= tone <= port.band.high:
            asked = format_quantity(
                float(np.broadcast_to(frequency, tones.shape).flat[position]), "Hz"
            )
            low, high, away = (format_quantity(f, "Hz") for f in (*port.band[:2], tone))
            how = "and has no LO" if lo is None else f"which is {away} from its LO"
            raise InputError(
                f"{channel.name} is at {asked}, {how}, but {channel.output} reaches only {low} to "
                f"{high}. Change the frequency, or {channel.name}.lo."
            )


def _uniform(job: Job, value: float) -> Grid:
    return np.full((1,) * len(job.shape), value)


def _distinct(grid: Grid) -> list[float]:
    return [grid.item()] if grid.size == 1 else np.unique(grid).tolist()
