"""What the electronics can do, by the vendor's documentation. The SDK checks almost none of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from labos.drivers.qm._wiring import Connector, Wiring
from labos.execution import Capabilities, Channel, Input, Output, Range, TooLarge

CLOCK = 4
SHORTEST = 16
"""The ns of the shortest pulse or wait."""
LONGEST = CLOCK * (2**24 - 1)
"""The ns of the longest pulse, and of the longest wait that a variable gives."""
LONGEST_WAIT = CLOCK * (2**31 - 1)
LEAD = 48
"""The ns from the carriers' reset to a shot's time zero, in every program."""
EARLY = 32
"""The time of flight has a minimum. A shorter delay is made by measuring this many ns early."""
HEADROOM = 1 - 2**-15
"""A converter ends one step short of its range, and wraps beyond that."""
BANDS = {1: Range(50e6, 5.5e9), 2: Range(4.5e9, 7.5e9), 3: Range(6.5e9, 10.5e9)}
LAGS = {1: 141, 2: 161, 3: 141}
"""By how many ns an MW output in each band follows an LF output."""
BLIND = 5e6
"""An MW input cannot measure this close to its LO."""

_EVERYTHING: Any = frozenset({"frequency", "amplitude", "phase", "duration", "delay", "offset"})
_OCTAVE_LO = Range(2e9, 18e9)
_SETTINGS = {
    ("Octave", True): {
        "lo": _OCTAVE_LO,
        "gain": Range(-20, 20, 0.5),
        # These keep the correction matrix within its range of ±2.
        "mixer.gain": Range(-0.3, 0.5),
        "mixer.phase": Range(-0.6, 0.6),
        "mixer.offset_i": Range(-1, 1),
        "mixer.offset_q": Range(-1, 1),
    },
    ("Octave", False): {"lo": _OCTAVE_LO, "gain": Range(-12, 20, 1)},
    ("MW", True): {"lo": Range(50e6, 10.5e9), "power": Range(-11, 16, 1)},
    ("MW", False): {"lo": Range(2e9, 10.5e9), "gain": Range(0, 32, 1)},
}
# The pulse processors of an OPX+ or a module. An element takes one per converter that it plays on.
_CORES = {"OPX+": 18, "Octave": 18, "LF": 16, "MW": 8}


def capabilities(wiring: Wiring) -> Capabilities:
    # Each shot resets the digital LOs of an MW module. Nothing resets an Octave's synthesisers.
    blocks = wiring.options.program_size // 8
    return Capabilities(clock=CLOCK, blocks=blocks, coherent_los=wiring.opx1000)


def port(channel: Channel, wiring: Wiring) -> Output | Input:
    connector = wiring.connector(channel)
    shared: dict[str, Any] = {
        "clock": CLOCK,
        "loops": _EVERYTHING,
        "tables": _EVERYTHING,
        "events": wiring.options.program_size,
    }
    if not connector.direct:
        shared["band"] = Range(-400e6, 400e6)
        shared["settings"] = _SETTINGS[connector.kind, connector.output]
        shared["oscillator"] = connector.oscillator
    if connector.output:
        memory = waveform_memory(connector)
        return Output(**shared, shortest=SHORTEST, gap=SHORTEST, flat=SHORTEST, samples=memory)
    if connector.kind == "MW" and channel.kind == "acquisition":
        # One oscillator of the element serves both ways, so the two LOs have to be equal.
        shared["oscillator"] = wiring.channels[wiring.probe(channel.name)].port
    return Input(
        **shared,
        window=Range(SHORTEST, 2**20, CLOCK),
        trace=2**16,
        delay=Range(0, 2**16, CLOCK),
        samples=2**16,
        results=2**22,
        traces=2**16,
    )


def waveform_memory(connector: Connector) -> int:
    """In samples. One processor of an MW module holds both quadratures."""
    return 32_000 if connector.kind == "MW" else 64_000


def shortest_flight(connector: Connector) -> int:
    """The least `time_of_flight` of an input, in ns."""
    return 28 if connector.kind == "MW" else 24


def check_cores(outputs: Iterable[Connector]) -> None:
    """Refuse more elements than can play at once. Each is given by the output that it plays on."""
    used: Counter[tuple[str, int]] = Counter()
    for output in outputs:
        unit = output.controller if output.kind == "Octave" else output.device
        used[unit, _CORES[output.kind]] += len(output.converters)
    for (unit, limit), needed in used.items():
        if needed > limit:
            raise TooLarge(f"Pulse processors of {unit}", needed, limit)
