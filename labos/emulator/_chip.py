"""Which transmons feel each other, and the idle eigenbasis of a few of them."""

from __future__ import annotations

import itertools
import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from labos.emulator._device import Device
from labos.emulator._physics import idle_basis, idle_hamiltonian, lowering, occupations

SMALL = 3
"""Connected transmons up to this number get the fast engine's stricter treatment."""
_BRIDGE = 30e6
"""Couplings this strong, in Hz, are a coupler's, through which its qubits feel each other."""
_MOST_STATES = 1200


@dataclass(frozen=True)
class Dressed:
    """Some transmons in the idle eigenbasis, with their neighbours in the ground state.

    The first axis of each array runs over the settings of the flux biases.
    """

    energies: NDArray[np.float64]
    """Shape (settings, states), in Hz."""
    lowering: NDArray[np.float64]
    """Shape (settings, transmons, states, states): the bare b of each."""
    number: NDArray[np.float64]
    """The same for the bare n."""


class Chip:
    """A device with its graph of couplings worked out."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.transmons = device.transmons
        self.neighbours = device.neighbours()
        self.position = {name: at for at, name in enumerate(device.transmons)}
        self.components = {
            name: part for part in self.connected(self.transmons, self.neighbours) for name in part
        }
        self.near = {name: self._near(name) for name in self.transmons}
        self._remembered = lru_cache(maxsize=512)(self._dress_once)

    def __reduce__(self) -> tuple[Callable[[bytes], Chip], tuple[bytes]]:
        return _received, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self.device)

    def ordered(self, names: Iterable[str]) -> tuple[str, ...]:
        """Distinct names, in the order of `device.yml`."""
        return tuple(sorted(set(names), key=self.position.__getitem__))

    def levels(self, names: Iterable[str]) -> tuple[int, ...]:
        return tuple(self.transmons[name].levels for name in names)

    def is_small(self, name: str) -> bool:
        return len(self.components[name]) <= SMALL

    def is_coupler(self, name: str) -> bool:
        """Whether a transmon is coupled strongly to two or more others."""
        return sum(abs(g) >= _BRIDGE for g in self.neighbours[name].values()) > 1

    def connected(
        self, names: Iterable[str], links: Mapping[str, Iterable[str]]
    ) -> list[tuple[str, ...]]:
        """The sets of these transmons that symmetric links join."""
        parts, left = [], dict.fromkeys(self.ordered(names))
        while left:
            part = [next(iter(left))]
            del left[part[0]]
            for name in part:
                for other in links.get(name, ()):
                    if other in left:
                        del left[other]
                        part.append(other)
            parts.append(self.ordered(part))
        return parts

    def surroundings(self, members: tuple[str, ...]) -> tuple[str, ...]:
        """The members, then the other transmons that shift their levels."""
        around = {other for name in members for other in self.near[name]}
        return members + self.ordered(around - set(members))

    def dress(self, members: tuple[str, ...], frequencies: NDArray[np.float64]) -> Dressed:
        """The members' idle basis, given rows of the bare frequencies of their `surroundings`."""
        if len(frequencies) == 1:
            return self._remembered(members, tuple(frequencies[0].tolist()))
        return self._dress(members, frequencies)

    def _near(self, name: str) -> tuple[str, ...]:
        """A transmon's neighbours, and those beyond a coupler or on the same small chip."""
        near = set(self.components[name] if self.is_small(name) else self.neighbours[name])
        for bridge, strength in self.neighbours[name].items():
            beyond = self.neighbours[bridge].items()
            near |= {other for other, g in beyond if min(abs(strength), abs(g)) >= _BRIDGE}
        return self.ordered(near - {name})

    def _dress_once(self, members: tuple[str, ...], frequencies: tuple[float, ...]) -> Dressed:
        return self._dress(members, np.array([frequencies]))

    def _dress(self, members: tuple[str, ...], frequencies: NDArray[np.float64]) -> Dressed:
        names = self.surroundings(members)
        states = self._states(members, names[len(members) :])
        alphas = np.array([self.transmons[name].anharmonicity for name in names])
        couplings = {
            (i, j): self.neighbours[names[i]][names[j]]
            for i, j in itertools.combinations(range(len(names)), 2)
            if names[j] in self.neighbours[names[i]]
        }
        excitations, size = states.sum(axis=1), int(np.prod(self.levels(members)))
        energies = np.zeros((len(frequencies), size))
        vectors = np.zeros((len(frequencies), len(states), size))
        # Couplings conserve the number of excitations, so each number is solved alone.
        coupling = idle_hamiltonian(states, 0 * alphas, alphas, couplings)
        for number in range(excitations.max() + 1):
            block = np.flatnonzero(excitations == number)
            ladder = (frequencies @ states[block].T)[..., None] * np.eye(len(block))
            values, modes = idle_basis(coupling[np.ix_(block, block)] + ladder)
            own = block < size
            energies[:, block[own]] = values[:, own]
            vectors[:, block[:, None], block[own]] = modes[:, :, own]
        back = vectors.swapaxes(1, 2)
        own_range = range(len(members))
        return Dressed(
            energies,
            np.stack([back @ (lowering(states, k) @ vectors) for k in own_range], axis=1),
            np.stack([back @ (states[:, k, None] * vectors) for k in own_range], axis=1),
        )

    def _states(self, members: tuple[str, ...], around: tuple[str, ...]) -> NDArray[np.intp]:
        """The members' states, then those in which their neighbours hold some excitations."""
        own, limits = occupations(self.levels(members)), self.levels(around)
        most, blocks = int(own.sum(axis=1).max()), list[NDArray[np.intp]]()
        for count in range(most + 1 if self.is_small(members[0]) else 3):
            fitting, more = own[own.sum(axis=1) + count <= most], []
            for chosen in itertools.combinations_with_replacement(range(len(around)), count):
                theirs = np.bincount(np.array(chosen, int), minlength=len(around))
                if (theirs < limits).all():
                    more.append(np.hstack([fitting, np.tile(theirs, (len(fitting), 1))]))
            if count and sum(map(len, blocks + more)) > _MOST_STATES:
                break
            blocks += more
        return np.vstack(blocks)


@lru_cache(maxsize=4)
def _received(device: bytes) -> Chip:
    """A worker keeps the chips that it was last sent, with the bases that it has worked out."""
    return Chip(pickle.loads(device))
