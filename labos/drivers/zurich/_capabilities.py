"""What the electronics can do. Lengths without a unit are in samples."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from labos.drivers.zurich._devices import Connector, Device
from labos.execution import Capabilities, Channel, Input, Output, Quantity, Range

STEP = 0.5
"""The ns between samples. Beside SHF devices, an HDAWG runs at 2 GS/s too."""
GRID = 16
"""A sequencer starts waves and readouts on multiples of this."""
SHORTEST = 32
"""The shortest wave, and the shortest wait."""
READOUT = 4096
"""The longest pulse or window in readout mode."""
SPECTROSCOPY = 65536
"""The same in spectroscopy mode."""
SCOPE = 65536
"""The memory for the raw traces of one run."""
TRACES = 1024
RESULTS = 2**19
WAVE_MEMORY = {"sg": 98304, "hd": 2**24}
COMMANDS = {"sg": 4095, "hd": 1023}
"""How many distinct pairs of a wave and an amplitude a sequencer's command table holds."""
INPUT_POWER = Range(-50, 10, 5)

# The compiler resets oscillators only where an LO on its 200 MHz steps has made whole turns.
CAPABILITIES = Capabilities(
    time_step=STEP, input_step=STEP, clock=STEP, shots=2**16, coherent_los=True
)

# The driver writes out each point of a sweep, so the values need not be evenly spaced.
_MOVES = frozenset[Quantity]({"frequency", "amplitude", "phase", "duration", "delay"})
_BAND = Range(-500e6, 500e6)
# An LO between these steps would come back from each change with another phase.
_LO = Range(1e9, 8.4e9, 200e6)
_OUTPUT = Output(clock=STEP, step=STEP, flat=64, tables=_MOVES)
_RADIO = replace(
    _OUTPUT, band=_BAND, settings={"lo": _LO, "power": Range(-30, 10, 5)}, resolution=2.0**-13
)
# A play is one instruction, of 32,768 or 16,384. The rest is left for waits and resets.
_PORTS: dict[str, Output | Input] = {
    "drive": replace(_RADIO, samples=WAVE_MEMORY["sg"], events=28_000),
    "probe": _RADIO,
    "flux": replace(_OUTPUT, fixed=frozenset({"offset"}), samples=WAVE_MEMORY["hd"], events=14_000),
    "acquisition": Input(
        clock=STEP,
        tables=_MOVES,
        band=_BAND,
        settings={"lo": _LO, "power": INPUT_POWER},
        window=Range(SHORTEST * STEP, SPECTROSCOPY * STEP, 2),
        trace=SCOPE * STEP,
        delay=Range(0, 130_000, 2),
        results=RESULTS,
        traces=TRACES,
    ),
}


def declare(channel: Channel, connector: Connector, device: Device) -> Output | Input:
    """What a channel's connector can do."""
    if connector.unit == "hd":
        return _PORTS["flux"]
    paired = connector.unit == "sg" and device.model in ("SHFQC", "SHFSG8")
    synthesiser = connector._replace(number=connector.number & ~1) if paired else connector
    return replace(_PORTS[channel.kind], oscillator=str(synthesiser))


def power(settings: Mapping[str, float]) -> float:
    """A port's range in dBm."""
    return settings.get("power", 0.0)


def volts(dbm: float) -> float:
    """The RMS voltage of a power in 50 Ω. The analyser gives its results in this unit."""
    return math.sqrt(50e-3 * 10 ** (dbm / 10))


def samples(ns: float) -> int:
    return round(ns / STEP)


def gridded(length: int) -> int:
    """Rounded up to the sequencers' grid."""
    return -(-length // GRID) * GRID
