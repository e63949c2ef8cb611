"""What the planner is told about a board and its ports."""

from __future__ import annotations

import math

from labos.drivers.qick._wiring import SHORTEST, Generator, Readout, Wiring
from labos.execution import Capabilities, Input, Output, Quantity, Range

LOOPS = 3
"""Deeper sums of rounded gains could pass the largest that a word holds."""
RESULTS_KEPT = 2**23
"""Per readout and upload. Averaged or not, the SDK keeps each in 16 bytes on the host."""
SPARE = 2
"""A board fetches this many entries more than it is asked for, so no buffer can be read whole."""
TRIGGER = 10
"""The ticks for which a trigger is high."""

_EVERYTHING: frozenset[Quantity] = frozenset(
    {"frequency", "amplitude", "phase", "duration", "delay", "offset"}
)
_TIMES: frozenset[Quantity] = frozenset({"duration", "delay"})
_FREQUENCY: frozenset[Quantity] = frozenset({"frequency"})
_HIGHEST = 10e9


def capabilities(wiring: Wiring) -> Capabilities:
    rates = [readout.part.f_output for readout in wiring.inputs.values()]
    return Capabilities(
        time_step=wiring.tick,
        input_step=1e3 / rates[0] if rates else wiring.tick,
        clock=wiring.beat * wiring.tick,
        kinds=frozenset({"integration", "raw"}),
        shots=2**20,
        loops=LOOPS,
    )


def sample_step(generator: Generator, wiring: Wiring) -> float:
    """The ns between the samples that the planner makes. On its own clock, they are resampled."""
    return wiring.tick / generator.part.samps_per_clk


def output(generator: Generator, wiring: Wiring) -> Output:
    part, shortest = generator.part, shortest_play(generator) * wiring.tick
    reach = min(1.5e6 * part.fs, _HIGHEST) if part.interpolation == 1 else 0.5e6 * part.f_dds
    on_clock = generator.cycles.denominator == 1 or generator.multiplexed
    return Output(
        clock=wiring.tick,
        step=sample_step(generator, wiring),
        shortest=shortest,
        # The word that brings a flux line back to its offset takes time too.
        gap=shortest if generator.kind == "flux" else 0.0,
        # On a clock of its own, each joint between a flat and a wave leaves a crack.
        flat=shortest if on_clock else 100.0,
        tables=_TIMES if generator.multiplexed else _EVERYTHING,
        fixed=_FREQUENCY if generator.multiplexed else frozenset(),
        band=Range(generator.mixer - reach, generator.mixer + reach),
        samples=int((part.maxlen or 2**31) / generator.cycles),
        events=wiring.board.processor.pmem_size * 15 // 16,
        jitter=0.0 if generator.cycles.denominator == 1 else wiring.tick / float(generator.cycles),
        resolution=2.0**-14,
    )


def shortest_play(generator: Generator) -> int:
    """In ticks. A word also lasts at least three cycles of the generator's clock."""
    return max(SHORTEST, math.ceil(3 / generator.cycles)) + lead_ticks(generator)


def lead_ticks(generator: Generator) -> int:
    """One cycle of a flux generator whose clock is not in step with the tProc's. Else zero."""
    apart = generator.kind == "flux" and generator.cycles.denominator > 1
    return math.ceil(1 / generator.cycles) if apart else 0


def input_(readout: Readout, wiring: Wiring) -> Input:
    part, step = readout.part, 1e3 / readout.part.f_output
    tuned = part.tproc_ctrl is not None
    least = math.ceil(2 * TRIGGER * wiring.tick / step) * step
    return Input(
        clock=wiring.tick,
        tables=_TIMES | _FREQUENCY if tuned else _TIMES,
        fixed=frozenset() if tuned else _FREQUENCY,
        band=Range(-_HIGHEST, _HIGHEST),
        # Beyond 2¹⁶ samples the 32-bit sum can overflow.
        window=Range(least, 2**16 * step, step),
        trace=(part.buf_maxlen - SPARE) * step,
        one_window=True,
        samples=part.wgt_maxlen or 2**31,
        results=RESULTS_KEPT,
    )
