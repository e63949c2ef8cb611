"""A channel: one carrier on one port."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

ChannelKind: TypeAlias = Literal["drive", "flux", "probe", "acquisition"]


@dataclass(frozen=True)
class Channel:
    """Where instructions are played. Its values are the paths under its name."""

    name: str
    """Such as `q0.drive`, `q0.drive12` or `q0-q1.cross`."""
    kind: ChannelKind
    element: str
    """The qubit or coupler that its line reaches: `q0` for `q0-q1.cross`."""
    instrument: str | None = None
    """None while the channel is not wired, which only the emulator accepts."""
    port: str | None = None
    """What follows the instrument in the wiring: `8/out1` for `cluster/8/out1`."""

    @property
    def line(self) -> str:
        """The line into the chip, which `drive12` and `cross` share with the qubit's drive."""
        return f"{self.element}.{self.kind}"

    @property
    def output(self) -> str:
        """The connector. Signals of channels with the same one add up."""
        return self.line if self.instrument is None else f"{self.instrument}/{self.port or ''}"


def split(path: str) -> tuple[str, str]:
    """A channel's path as the channel and the key: `q0.drive` and `mixer.gain`."""
    words = path.split(".")
    return ".".join(words[:2]), ".".join(words[2:])
