"""From an upload to a program of the SDK, and from its data back to the upload's blocks."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos._extras import require
from labos.drivers.qick._capabilities import RESULTS_KEPT, SPARE
from labos.drivers.qick._listing import Label
from labos.drivers.qick._multiplexed import Multiplexed
from labos.drivers.qick._readouts import Window
from labos.drivers.qick._shots import RESULTS, Shots
from labos.drivers.qick._wiring import Generator, Wiring
from labos.errors import InputError
from labos.execution import Acquired, TooLarge, Upload, extremes


@dataclass(frozen=True, eq=False)
class Program:
    """The SDK's program, with what is needed to run it and to read its data."""

    sdk: Any
    upload: Upload
    windows: Sequence[Window]
    rounds: int
    """How often it is run. Raw traces take many rounds, since few fit in a readout's memory."""
    bands: Mapping[str, tuple[float, float]]
    """By channel: its lowest and highest frequency, in Hz from the LO."""


def import_sdk(module: str) -> ModuleType:
    with warnings.catch_warnings():
        # Its regular expressions are not raw strings.
        warnings.filterwarnings("ignore", "invalid escape sequence")
        return require(module, "qick")


class Compiler:
    def __init__(
        self,
        wiring: Wiring,
        description: dict[str, Any],
        vendor: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._wiring, self._description, self._vendor = wiring, description, vendor

    def compile(self, upload: Upload) -> Program:
        wiring, blocks, raw = self._wiring, upload.blocks, upload.acquisition == "raw"
        # Most uploads that are too large show it before any work is done.
        least = sum(
            6 + sum(map(len, [*b.plays.values(), *b.records.values()])) + 3 * len(b.records)
            for b in blocks
        )
        if least > (room := wiring.board.processor.pmem_size):
            raise TooLarge("Words of the tProc's program", least + 3 * len(blocks), room)
        names = dict.fromkeys(name for block in blocks for name in block.records)
        windows = [Window(name, wiring, blocks, raw) for name in names]
        records = np.array([[len(b.records.get(name, ())) for name in names] for b in blocks])
        points = np.array([block.points for block in blocks])
        if not raw and (results := upload.nshots * int((points @ records).max())) > RESULTS_KEPT:
            raise TooLarge("Results of one readout", results, RESULTS_KEPT)
        # The board reads each readout's results in equal lots, while the program runs.
        each_point = not raw and bool((records == records[0]).all())
        reads = (records[0] if each_point else points @ records).tolist()
        reps = min(self._room(w, n, upload) for w, n in zip(windows, reads, strict=True))
        rounds = math.ceil(upload.nshots / reps)
        reps = math.ceil(upload.nshots / rounds)
        biases = {n: found["offset"] for n, found in upload.settings.items() if "offset" in found}
        shots = Shots(wiring, biases)
        shots.play(blocks, windows, reps, each_point)
        shots.check()
        bands: dict[str, tuple[float, float]] = {}
        for name, frequency in (found for b in blocks for found in b.frequencies.items()):
            both = (*extremes(frequency), *bands.get(name, ()))
            bands[name] = min(both), max(both)
        program = self._assemble(shots, windows, bands)
        with self._vendor():
            program.setup_acquire(RESULTS, [reps, int(points.sum()) if each_point else 1], 0)
            program.set_reads_per_shot(reads)
        return Program(program, upload, windows, rounds, bands)

    def hold(self, biases: Mapping[str, float]) -> Any:
        """The SDK's program that leaves flux lines at these offsets."""
        shots = Shots(self._wiring, biases)
        shots.hold(biases)
        return self._assemble(shots, (), {})

    @staticmethod
    def _room(window: Window, reads: int, upload: Upload) -> int:
        """How many repetitions one round can have."""
        part, name = window.readout.part, f"readout{window.readout.index}"
        if upload.acquisition != "raw":
            if reads > part.avg_maxlen // 4:
                raise TooLarge(f"Results waiting in {name}", reads, part.avg_maxlen // 4)
            return upload.nshots
        if (samples := reads * window.length) > (room := part.buf_maxlen - SPARE):
            raise TooLarge(f"Samples of raw traces in {name}", samples, room)
        return min(room // samples, (part.avg_maxlen - SPARE) // reads)

    @cached_property
    def _configuration(self) -> Any:
        qick = import_sdk("qick")
        # Versions are compared with the board itself, on connecting, and not with its file.
        configuration = qick.QickConfig(self._description | {"sw_version": qick.__version__})
        try:
            import_sdk("qick.asm_v2").AcquireProgramV2(configuration)
        except (KeyError, RuntimeError) as error:
            cause = f"it lacks or does not know {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"qick {qick.__version__} cannot use this board's description: {cause}."
            ) from None
        return configuration

    def _assemble(
        self, shots: Shots, windows: Sequence[Window], bands: Mapping[str, tuple[float, float]]
    ) -> Any:
        asm, configuration, listing = import_sdk("qick.asm_v2"), self._configuration, shots.listing
        generators = {g.index: _generator(g, p, bands) for g, p in shots.players.items()}
        readouts = {window.readout.index: _readout(window) for window in windows}
        waves = [[f if isinstance(f, int) else f.start for f in word] for word in listing.waves]
        with self._vendor():
            program = asm.AcquireProgramV2(configuration)
            program.compile_datamem = partial(copy, listing.data or None)
            for index, declared in generators.items():
                program.declare_gen(index, **declared)
            for index, declared in readouts.items():
                program.declare_readout(index, **declared)
            for generator, player in shots.players.items():
                for number, samples in enumerate(player.envelopes.stored):
                    program.add_envelope(generator.index, str(number), samples.real, samples.imag)
            program.add_raw_pulse("words", [asm.Waveform(*fields) for fields in waves])
            for line in listing.lines:
                if isinstance(line, Label):
                    program.label(line.name)
                else:
                    program.asm_inst(line, 2 if line["CMD"] == "WAIT" else 1)
            program.end()
            program.compile()
            program.macro_list.clear()
        return program


def decode(program: Program, data: Sequence[NDArray[Any]]) -> Acquired:
    """`data` has, for each readout, I and Q of every record in order of time."""
    upload, signals = program.upload, {}
    for window, counts in zip(program.windows, data, strict=True):
        trace = (window.length,) if upload.acquisition == "raw" else ()
        counts = counts.reshape(-1, upload.results(window.name), *trace, 2)[: upload.nshots]
        if upload.average:
            counts = counts.sum(axis=0, keepdims=True) / upload.nshots
        signals[window.name] = window.signal(counts)
    return upload.unpack(signals)


def _generator(
    generator: Generator, player: object, bands: Mapping[str, tuple[float, float]]
) -> dict[str, Any]:
    """Its arguments of `declare_gen`, in the SDK's MHz and degrees."""
    # The zone sets the gain and the phase of every tone, so drive12 and cross must not move it.
    low, high = next((bands[name] for name in generator.channels if name in bands), (0.0, 0.0))
    centre = generator.mixer or abs(low + high) / 2
    declared: dict[str, Any] = {"nqz": 1 if centre < 0.5e6 * generator.part.fs else 2}
    if generator.part.has_mixer:
        declared["mixer_freq"] = generator.mixer / 1e6
    if isinstance(player, Multiplexed):
        declared["mux_freqs"] = [tone.frequency / 1e6 for tone in player.tones]
        declared["mux_gains"] = [tone.amplitude for tone in player.tones]
        if generator.part.has_phase:
            declared["mux_phases"] = [math.degrees(tone.phase) for tone in player.tones]
    return declared


def _readout(window: Window) -> dict[str, Any]:
    part = window.readout.part
    declared = {"length": window.length / part.f_output, "weights": window.weights}
    return declared if part.tproc_ctrl is not None else declared | {"freq": window.frequency / 1e6}
