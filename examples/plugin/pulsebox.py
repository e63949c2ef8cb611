"""A driver for the PulseBox, an imaginary instrument that runs programs written in JSON."""

import json
import re
import socket
from contextlib import closing

import numpy as np

from labos import InputError
from labos.execution import Capabilities, Controller, Input, Options, Output, Range, Swept

LOOPS = frozenset({"frequency", "amplitude", "phase", "duration", "delay", "offset"})
RADIO = {"band": Range(-400e6, 400e6), "settings": {"lo": Range(2e9, 12e9)}}
TIMING = {"clock": 4, "shortest": 16, "gap": 16, "loops": LOOPS, "samples": 16384, "events": 8192}
PORTS = {
    "rf": Output(**TIMING, **RADIO),
    "dc": Output(**TIMING),
    "in": Input(clock=4, loops=LOOPS, window=Range(16, 65536, 4), results=2**20, **RADIO),
}
COUNTS = 2048  # What the box reads for one sample at full scale.


class PulseBoxOptions(Options):
    external_clock: bool = False


class PulseBox(Controller):
    capabilities = Capabilities(clock=4, kinds=frozenset({"integration", "raw"}))
    box = None

    def __init__(self, connection):
        super().__init__(connection)
        self.options = connection.read(PulseBoxOptions)

    def port(self, channel):
        found = re.fullmatch(r"(rf|dc|in)[1-8]", channel.port or "")
        if not found or (found[1] == "dc") != (channel.kind == "flux"):
            raise InputError("A PulseBox has rf1 to rf8, in1 to in8, and dc1 to dc8 for flux.")
        return PORTS[found[1]]

    def compile(self, upload):
        distinct = dict.fromkeys(wave for waves in upload.waves.values() for wave in waves)
        waves = {wave: position for position, wave in enumerate(distinct)}
        blocks = [
            {
                "loops": block.loops,
                "wait": number(block.relaxation),
                "length": number(block.duration),
                "tones": {name: number(f) for name, f in block.frequencies.items()},
                "offsets": {name: number(offset) for name, offset in block.offsets.items()},
                "plays": [
                    [name, waves.get(p.wave), *map(number, (p.start, p.duration, *p[3:]))]
                    for name, plays in block.plays.items()
                    for p in plays
                ],
                "records": [
                    [name, waves.get(r.weights), number(r.start), r.duration]
                    for name, records in block.records.items()
                    for r in records
                ],
            }
            for block in upload.blocks
        ]
        return {
            "waves": [[wave.samples.real.tolist(), wave.samples.imag.tolist()] for wave in waves],
            "blocks": blocks,
            "shots": upload.nshots,
            "average": upload.average,
            "raw": upload.acquisition == "raw",
            "seconds": upload.seconds,
        }

    def describe(self, program):
        return "\n".join(json.dumps(block) for block in program["blocks"])

    def connect(self):
        if self.connection.loopback is not None:
            from pulsebox_simulator import SimulatedBox

            self.box = SimulatedBox(self.connection.loopback)
        else:
            self.box = RemoteBox(self.connection.address, self.connection.timeout)
        self.box.ask("clock", self.options.external_clock)

    def apply(self, changes):
        self.box.ask("set", dict(changes))

    def read(self, path):
        return self.box.ask("get", path)

    def play(self, program):
        self.box.ask("start", program)
        self.wait(lambda: self.box.ask("done"), program["seconds"])
        return self.box.ask("fetch")

    def decode(self, program, data):
        acquired = []
        for block, results in zip(program["blocks"], data, strict=True):
            acquired.append({})
            for (name, _, _, duration), (i, q) in zip(block["records"], results, strict=True):
                summed = 1 if program["raw"] else duration
                signal = (np.array(i) + 1j * np.array(q)) / (COUNTS * summed)
                acquired[-1].setdefault(name, []).append(signal)
        return acquired

    def stop(self):
        if self.box is not None:
            self.box.ask("stop")

    def disconnect(self):
        box, self.box = self.box, None
        if box is not None:
            with closing(box):
                box.ask("rf", self.connection.on_disconnect == "keep")


def number(value):
    """A number as the box takes it: a start, and a step for each loop that moves it."""
    return [value.start, list(value.steps.items())] if isinstance(value, Swept) else [value, []]


class RemoteBox:
    """One line of JSON each way, over TCP."""

    def __init__(self, address, timeout):
        host, _, port = address.partition(":")
        with socket.create_connection((host, int(port or 5025)), timeout) as opened:
            self.stream = opened.makefile("rw", encoding="utf-8")

    def ask(self, *request):
        print(json.dumps(request), file=self.stream, flush=True)
        return json.loads(self.stream.readline())

    def close(self):
        self.stream.close()
