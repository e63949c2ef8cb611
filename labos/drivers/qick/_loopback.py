"""A board in software, with the methods of the SDK's `QickSoc` that programs call."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.drivers.qick._compiler import Program
from labos.drivers.qick._converters import Cable
from labos.drivers.qick._front_end import FrontEnd, View
from labos.drivers.qick._processor import Processor
from labos.drivers.qick._readouts import FULL_SCALE
from labos.drivers.qick._wiring import Wiring
from labos.errors import InstrumentError
from labos.execution import Loopback


class SimulatedBoard:
    """It plays what was loaded into it. From labos it learns only what its cables lead to."""

    def __init__(self, description: dict[str, Any], wiring: Wiring, loopback: Loopback) -> None:
        self._description, self._wiring, self._loopback = description, wiring, loopback
        self._front = FrontEnd(wiring)
        for name in self._front.levels:
            generator = self._front.generators[wiring.outputs[name].index]
            generator.level = loopback.biases.get(name, 0.0)
        self._program: Mapping[str, Any] = {}
        self._memories: Mapping[str, Any] = {}
        self._processor: Processor | None = None
        self._answers: dict[int, NDArray[Any]] = {}
        self._stream: list[Any] = []
        self._tracing: set[int] = set()
        self._done, self._round = False, -1

    def expect(self, program: Program) -> None:
        """Put the filters and LOs outside the board where this program's tones are."""
        settings = program.upload.settings
        self._front.cables = {
            name: Cable(*band, settings[name].get("lo", 0.0))
            for name, band in program.bands.items()
        }

    def get_cfg(self) -> dict[str, Any]:
        return self._description

    def load_envelope(self, ch: int, data: Sequence[Sequence[int]], addr: int) -> None:
        self._front.generators[ch].memory[addr : addr + len(data)] = _complex(data)

    def set_nyquist(self, ch: int, nqz: int) -> None:
        self._front.generators[ch].zone = nqz

    def set_mixer_freq(self, ch: int, f: float, fullscale: bool) -> None:
        self._front.generators[ch].mixer = f * 1e6

    def config_mux_gen(self, ch: int, tones: Sequence[Mapping[str, int]]) -> None:
        self._front.generators[ch].tones = tones

    def load_weights(self, ch: int, data: Sequence[Sequence[int]]) -> None:
        self._front.readouts[ch].weights = _complex(data)

    def configure_readout(self, ch: int, ro_regs: Mapping[str, Any]) -> None:
        readout = self._front.readouts[ch]
        readout.counts, readout.phase = ro_regs["f_int"], ro_regs.get("phase_int", 0)
        readout.band = ro_regs.get("pfb_ch")

    def config_mux_readout(self, pfbpath: str, cfgs: Sequence[Mapping[str, Any]], sel: Any) -> None:
        parts = enumerate(self._wiring.board.readouts)
        outputs = {part.pfb_port: n for n, part in parts if part.ro_fullpath == pfbpath}
        for registers in cfgs:
            self.configure_readout(outputs[registers["pfb_port"]], registers)

    def config_avg(self, ch: int, length: int, **edge_counting: Any) -> None:
        self._front.readouts[ch].length = length

    config_buf = config_avg

    def enable_buf(self, ch: int, enable_avg: bool, enable_buf: bool) -> None:
        (self._tracing.add if enable_buf else self._tracing.discard)(ch)

    def load_bin_program(self, binprog: Mapping[str, Any], load_mem: bool) -> None:
        self._program, self._processor, self._round = binprog, None, -1
        self._memories = binprog if load_mem else {**binprog, "wmem": None, "dmem": None}

    def reload_mem(self) -> None:
        self._memories = self._program

    def clear_tproc_counter(self, addr: int) -> None:
        self._done = False

    def stop_tproc(self, lazy: bool = False) -> None:
        self._stream = []

    def start_src(self, src: str) -> None:
        if src != "internal":
            raise InstrumentError("The simulated board has no external start.")

    def prepare_round(self) -> None:
        """As on a plain board, there is nothing to do before a round, or after it."""

    cleanup_round = prepare_round

    def start_tproc(self) -> None:
        # All rounds of a program are the same, and the twin gives the shots of all at once.
        if self._processor is None:
            self._processor = Processor(self._wiring.board.processor, self._memories)
            self._run(self._processor)
        self._done = not (self._loopback.silent and self._answers)
        self._round += 1

    def get_tproc_counter(self, addr: int) -> int:
        return self._processor.counter(addr) if self._done and self._processor else 0

    def start_readout(
        self, total_shots: int, counter_addr: int, ch_list: list[int], reads_per_shot: list[int]
    ) -> None:
        self.start_tproc()
        if not self._done:
            return
        if (counted := self.get_tproc_counter(counter_addr)) != total_shots:
            raise InstrumentError(f"The simulated tProc counts to {counted}, not {total_shots}.")
        lots = [
            self.get_accumulated(ch, 0, total_shots * reads).reshape(total_shots, reads, 2)
            for ch, reads in zip(ch_list, reads_per_shot, strict=True)
        ]
        for part in zip(*(np.array_split(lot, min(total_shots, 2)) for lot in lots), strict=True):
            self._stream.append((len(part[0]), ([each.reshape(-1, 2) for each in part], None)))

    def poll_data(self, timeout: float) -> list[Any]:
        return [self._stream.pop(0)] if self._stream else []

    def get_accumulated(self, ch: int, address: int, length: int) -> NDArray[np.int32]:
        readout, signal = self._front.readouts[ch], self._results(ch)
        signal = signal.mean(axis=-1) if ch in self._tracing else signal
        return self._counts(ch, signal, readout.length, length)

    def get_decimated(self, ch: int, address: int, length: int) -> NDArray[np.int32]:
        # A board makes the transfer even, and older ones start it two samples early.
        if length + length % 2 + 2 > self._front.readouts[ch].part.buf_maxlen:
            raise InstrumentError(f"The simulated readout{ch} cannot transfer {length} samples.")
        return self._counts(ch, self._results(ch), 1, length)

    def _run(self, processor: Processor) -> None:
        front, shots, views, previous = self._front, [], [], None
        processor.run()
        before = front.levels
        for generator in front.generators.values():
            generator.restart()
        for span in processor.spans:
            shot, seen = front.play(span, previous)
            if span.reference is not None:
                previous = span.reference
                shots.append(shot)
                views.append(seen)
        for name, level in front.levels.items():
            if level != before[name] or name not in self._loopback.biases:
                self._loopback.hold(name, level)
        answers: defaultdict[int, list[NDArray[Any]]] = defaultdict(list)
        for seen, found in zip(views, self._loopback.respond(shots) if shots else (), strict=False):
            for view, answer in zip(seen, found, strict=True):
                answers[view.readout].append(self._decimated(view, answer))
        self._answers = {ch: np.stack(found, axis=1) for ch, found in answers.items()}

    def _decimated(self, view: View, answer: NDArray[Any]) -> NDArray[Any]:
        """The twin's answer, with the samples of a trace averaged down to the readout's."""
        answer = view.of(answer)
        if answer.ndim == 1:
            return answer
        count, length = answer.shape[1], self._front.readouts[view.readout].length
        edges = np.linspace(0, count, length + 1)
        whole = np.minimum(edges.astype(int), count - 1)
        area = (answer.cumsum(axis=1) - answer)[:, whole] + answer[:, whole] * (edges - whole)
        return np.asarray(np.diff(area, axis=1) * (length / count))

    def _results(self, ch: int) -> NDArray[Any]:
        """This round's, by repetition. A last round may go beyond the shots that were asked."""
        assert self._processor is not None
        answers, count = self._answers[ch], self._processor.repetitions
        return answers[(self._round * count + np.arange(count)) % len(answers)]

    def _counts(self, ch: int, signal: NDArray[Any], summed: int, asked: int) -> NDArray[np.int32]:
        if signal.size != asked:
            raise InstrumentError(
                f"The simulated readout{ch} holds {signal.size} results, but {asked} are fetched."
            )
        pairs = np.ascontiguousarray(signal).reshape(-1, 1).view(float) * FULL_SCALE
        pairs += self._front.readouts[ch].offset
        return np.asarray(np.rint(pairs * summed), np.int32)


def _complex(pairs: Sequence[Sequence[int]]) -> NDArray[np.complex128]:
    return np.array(pairs, np.int16).astype(float).view(complex)[:, 0]
