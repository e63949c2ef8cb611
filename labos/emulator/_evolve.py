"""The state of the twin through a sequence, which no measurement could show."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labos.emulator._dynamics import Group, States
from labos.emulator._grouping import MOST_STATES, Grouping, check_size
from labos.emulator._measurement import Look, Shot
from labos.emulator._physics import TURN, occupations, thermal_populations
from labos.emulator._pieces import PARTS
from labos.emulator._runs import Runs, Scene
from labos.emulator._simulator import PulseSimulator
from labos.errors import InputError, suggestion
from labos.execution._job import Job
from labos.pulses import PulseSequence

_WHOLE_CHIP = 243
"""A chip with up to this many states has all its transmons in an evolution's states."""
_MOST_ELEMENTS = 2**26


class Twinned(Protocol):
    """What is needed of a platform to look inside its twin."""

    @property
    def _twin(self) -> PulseSimulator: ...

    @property
    def parameters(self) -> Mapping[str, Any]: ...

    def _job(self, sequence: PulseSequence, overrides: Mapping[str, Any] | None = None) -> Job: ...


class Evolution:
    """The state of a chip at some times, in the idle eigenbasis."""

    def __init__(
        self, scene: Scene, times: NDArray[np.float64], parts: dict[tuple[str, ...], States]
    ) -> None:
        self._scene, self._parts = scene, parts
        self.times = times
        """In ns from the start of the sequence."""
        self.transmons = scene.chip.ordered(name for part in parts for name in part)
        """The factors of each state, in order."""

    def populations(self, qubit: str) -> NDArray[np.float64]:
        """A transmon's populations, shaped (time, level)."""
        chip = self._scene.chip
        if qubit not in chip.transmons:
            raise InputError(f'There is no transmon "{qubit}".{suggestion(qubit, chip.transmons)}')
        for names, states in self._parts.items():
            if qubit in names:
                level = occupations(chip.levels(names))[:, names.index(qubit)]
                weights = np.diagonal(states, axis1=1, axis2=2).real.clip(0)
                return np.asarray(weights @ np.eye(chip.transmons[qubit].levels)[level])
        return np.tile(thermal_populations(chip.transmons[qubit]), (len(self.times), 1))

    @cached_property
    def states(self) -> list[Any]:
        """QuTiP kets if nothing mixes the state, else density matrices, in the drives' frames."""
        from labos.emulator._exact import qutip

        chip, listed = self._scene.chip, [name for part in self._parts for name in part]
        check_size(chip, self.transmons, MOST_STATES["fast"], "make up one state")
        levels = list(chip.levels(self.transmons))
        check_memory(len(self.times), math.prod(levels))
        order = np.arange(math.prod(levels)).reshape(chip.levels(listed))
        order = order.transpose([listed.index(name) for name in self.transmons]).ravel()
        transmons = [chip.transmons[name] for name in listed]
        mixed = any(t.dissipative or t.thermal_population for t in transmons)
        mixed |= bool(self._scene.job.timelines[0].windows)
        states = []
        for factors in zip(*self._parts.values(), strict=True):
            rho = reduce(np.kron, factors)[np.ix_(order, order)]
            if mixed:
                states.append(qutip.Qobj((rho + rho.conj().T) / 2, dims=[levels, levels]))
                continue
            weights = rho.diagonal().real
            ket = rho[:, np.argmax(weights > 1e-3 * weights.max())]
            states.append(qutip.Qobj(ket / np.linalg.norm(ket), dims=[levels, [1] * len(levels)]))
        return states


def evolve(
    platform: Twinned,
    sequence: PulseSequence,
    times: ArrayLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Evolution:
    """The twin's state at `times`, in ns, or at the end of the sequence, from the thermal state.

    An `Acquire` collapses the state, and the result is the mixture of its outcomes.
    """
    scene = platform._twin.scene(platform._job(sequence, overrides))
    chip, (timeline,) = scene.chip, scene.job.timelines
    instants = np.array([float(timeline.duration)]) if times is None else _read_times(times)
    used = {scene.channels[channel].element for channel in sequence.channels}
    whole = math.prod(chip.levels(chip.transmons)) <= _WHOLE_CHIP
    wanted = chip.transmons if whole or not used else used
    # The fast engine stops on this grid, and at several GHz even its step is a visible phase.
    stops = np.round(instants * PARTS) / PARTS
    runs, parts = Runs(scene, [0], np.arange(1)), {}
    taken = [Look.of(runs, k) for k, w in enumerate(timeline.windows) if w.start <= instants.max()]
    for group in Grouping(scene, [timeline], wanted, platform._twin.engine, whole=True).groups():
        looks = [look for look in taken if look.transmon in group.members]
        size = math.prod(chip.levels(group.members))
        check_memory(len(instants), size)
        shot = Shot(platform._twin.engine, runs, group, looks, *stops[:, None])
        states = np.empty((len(instants), size, size), complex)
        start = np.diag(shot.thermal()).astype(complex)[None]
        for here, state in shot.follow(start, np.zeros(1, np.int64)):
            states[[stop - len(looks) for stop in here if stop >= len(looks)]] = state
        turns = np.exp(1j * TURN * stops[:, None] * frame_energies(platform, runs, group))
        parts[group.members] = turns[:, :, None] * states * turns[:, None, :].conj()
    return Evolution(scene, instants, parts)


def frame_energies(platform: Twinned, runs: Runs, group: Group) -> NDArray[np.float64]:
    """For each of a group's states, the frequency in Hz at which the drives' frames turn it.

    A transmon whose drive has no frequency, as a coupler's, has the frame of its idle frequency.
    """
    chip, frequencies = runs.scene.chip, []
    for name in group.members:
        drive, path = f"{name}.drive", f"{name}.drive.frequency"
        settings = runs.scene.job.settings.get(drive)
        if settings is not None and settings.frequency is not None:
            frequencies.append(float(settings.frequency))
        elif drive in runs.scene.channels and path in platform.parameters:
            frequencies.append(float(platform.parameters[path]))
        else:
            idle, _ = runs.settings(chip.surroundings((name,)))
            frequencies.append(chip.dress((name,), idle).energies[0, 1])
    return np.asarray(occupations(chip.levels(group.members)) @ np.array(frequencies))


def _read_times(times: ArrayLike) -> NDArray[np.float64]:
    try:
        instants = np.atleast_1d(np.asarray(times, float))
    except (TypeError, ValueError):
        raise InputError(f"times must be numbers, in ns, not {times!r:.60}.") from None
    if instants.ndim != 1 or not instants.size:
        raise InputError(f"times must be a flat, non-empty list; its shape is {instants.shape}.")
    if not ((instants >= 0) & (instants <= 1e12)).all():
        raise InputError("times must be finite and not negative: they are ns from the start.")
    return instants


def check_memory(count: int, size: int) -> None:
    """Refuse to hold too many density matrices at once."""
    if count * size**2 > _MOST_ELEMENTS:
        raise InputError(
            f"{count} states of dimension {size} need over 1 GiB. "
            f"The limit is {_MOST_ELEMENTS // size**2}: ask for fewer times or qubits."
        )
