"""Running circuits as one batch, for the bits of every shot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labos.circuits._compiler import Compilation, Compiler
from labos.circuits._operation import Operation
from labos.errors import InputError

if TYPE_CHECKING:
    from labos.platform import Platform

Bits = NDArray[np.uint8]
"""Shaped (shot, classical bit)."""

_MAX_BITS = 2**30


class Program:
    """A front end's circuit: operations, and the bit that each measurement writes."""

    def __init__(self, name: str, bits: int = 0) -> None:
        self.name, self.bits = name, bits
        self.operations: list[Operation] = []
        self.variables: dict[int, str] = {}
        """By classical bit: the acquisition that writes it last."""
        self._measurements = 0

    def measure(self, qubit: str, bit: int, where: str) -> None:
        name = self.variables[bit] = f"measurement{self._measurements}"
        self._measurements += 1
        self.operations.append(Operation("measure", (qubit,), (), (("name", name),), where))


def take_shots(
    programs: Sequence[Program],
    compiler: Compiler,
    shots: int | None,
    overrides: Mapping[str, Any] | None = None,
) -> list[Bits]:
    """The classical bits of each program. A bit that nothing writes is 0."""
    if shots is not None and (
        isinstance(shots, bool) or not isinstance(shots, Integral) or shots < 1
    ):
        raise InputError(f"The number of shots must be a whole number from 1 up, not {shots!r}.")
    for program in programs:
        if not program.variables:
            raise InputError(f"{program.name} measures nothing, so it would give no result.")
    bits = sum(program.bits for program in programs)
    if shots is not None and shots * bits > _MAX_BITS:
        raise InputError(
            f"{shots:,} shots of {bits:,} classical bits are too many to hold in memory: the "
            f"limit is {_MAX_BITS:,} bits in all. Take them in several runs."
        )
    compilation = Compilation(compiler, overrides or ())
    data = compiler.platform.execute(
        [compilation.sequence(program.operations) for program in programs],
        nshots=None if shots is None else int(shots),
        overrides=overrides,
        average=False,
    )
    outcomes = {name: variable.to_numpy() for name, variable in data.items()}
    results = []
    for position, program in enumerate(programs):
        table = np.zeros((data.sizes["shot"], program.bits), np.uint8)
        for bit, name in program.variables.items():
            table[:, bit] = outcomes[name][:, position]
        results.append(table)
    return results


def reseed(platform: Platform, seed: int | None) -> None:
    """Start the twin's random numbers afresh. Hardware has none, so there this does nothing."""
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    if platform.mode != "hardware":
        platform._twin.reseed(None if seed is None else int(seed))
