"""A platform's instruments as they are wired, known without connecting."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

from labos.errors import InputError
from labos.execution._capabilities import Capabilities, Input, Output
from labos.execution._channel import Channel, split
from labos.execution._controller import Controller
from labos.execution._instrument import Instrument, Source
from labos.execution._prepare import Wired
from labos.files._problems import raise_problems

# Every other key belongs to the connector, so channels that share one share its value.
_PER_TONE = ("mixer.gain", "mixer.phase", "angle", "threshold", "delay")


class Rack:
    """The instruments of a platform: their ports, and the paths that sources have taken over."""

    def __init__(
        self,
        channels: Mapping[str, Channel],
        instruments: Mapping[str, Instrument | None],
        pumps: Iterable[str] = (),
        where: Mapping[str, str] | None = None,
    ) -> None:
        """An instrument is None if it has no driver. `where` gives each channel's line."""
        self.channels, self.instruments, self.pumps = channels, instruments, tuple(pumps)
        self.ports: dict[str, Output | Input] = {}
        self.sources: dict[str, str] = {}
        problems = []
        for name, instrument in instruments.items():
            for path in instrument.paths if isinstance(instrument, Source) else ():
                if (other := self.sources.setdefault(path, name)) != name:
                    problems.append(f"platform.yml: both {other} and {name} set {path}.")
        for name, channel in channels.items():
            try:
                self._plug(channel)
            except InputError as error:
                place = (where or {}).get(name, "platform.yml")
                if channel.name == channel.line or channel.output != channels[channel.line].output:
                    problems.append(f"{place}: {name} is wired to {channel.output}. {error}")
        raise_problems(problems)
        self._connectors, self._oscillators = self._sharing(""), self._sharing("lo")

    def check_pumps(self) -> None:
        """Refuse to play while an amplifier could not be pumped."""
        for pump in self.pumps:
            if self.instruments[pump] is None:
                raise InputError(f"platform.yml: {pump} pumps an amplifier, but has no driver.")

    def companions(self, channel: str, key: str) -> list[str]:
        """The channels whose value of `key` is also this one's, itself included."""
        if key in _PER_TONE:
            return [channel]
        return (self._oscillators if key == "lo" else self._connectors)[channel]

    def aliases(self, path: str) -> list[str]:
        """The paths that are the same setting of an instrument as this one, itself included."""
        channel, key = split(path)
        if channel not in self.channels:
            return [path]
        return [f"{other}.{key}" for other in self.companions(channel, key)]

    def wired(self, capabilities: Capabilities) -> Wired:
        """What `prepare` must know of the rack."""
        inputs = {name: port for name, port in self.ports.items() if isinstance(port, Input)}
        delays = {n: p.clock if p.delay is None else p.delay.step for n, p in inputs.items()}
        return Wired(
            self.companions,
            {name: port.window.step for name, port in inputs.items()},
            {f"{name}.delay": step for name, step in delays.items()}
            | {"settings.relaxation_time": capabilities.clock},
        )

    def source_of(self, channel: str, key: str) -> tuple[str, str] | None:
        """The source that sets a channel's `key`, if one does, and the path that it knows it by."""
        paths = self.aliases(f"{channel}.{key}")
        return next(((self.sources[path], path) for path in paths if path in self.sources), None)

    def _plug(self, channel: Channel) -> None:
        instrument = self.instruments.get(channel.instrument or "")
        if isinstance(instrument, Controller):
            port = instrument.port(channel)
            if isinstance(port, Input) != (channel.kind == "acquisition"):
                raise InputError(f"That is an {'input' if isinstance(port, Input) else 'output'}.")
            if "lo" in port.settings and (source := self.sources.get(f"{channel.name}.lo")):
                raise InputError(f"That has an LO of its own, so {source} cannot be its LO.")
            self.ports[channel.name] = port
        elif isinstance(instrument, Source) and f"{channel.name}.offset" not in instrument.paths:
            raise InputError(
                f"{channel.instrument} is a source, which can only hold a flux offset."
            )

    def _sharing(self, key: str) -> dict[str, list[str]]:
        """By channel, all that are tied to it: by a connector, and for `lo` by an oscillator."""
        groups: dict[Hashable, list[str]] = {}
        for name, channel in self.channels.items():
            ties: list[Hashable] = [channel.output]
            if key == "lo" and name in self.ports and (shared := self.ports[name].oscillator):
                ties.append((channel.instrument, shared))
            source = self.instruments.get(owner := self.sources.get(f"{name}.{key}", ""))
            if isinstance(source, Source):
                ties.append((owner, source.setting(f"{name}.{key}")))
            group = groups.setdefault(ties[0], [])
            group.append(name)
            for tie in ties[1:]:
                if (other := groups.setdefault(tie, group)) is not group:
                    group += other
                    groups = {k: group if found is other else found for k, found in groups.items()}
        return {name: groups[channel.output] for name, channel in self.channels.items()}
