"""Which transmons must be simulated together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from labos.emulator._chip import Chip
from labos.emulator._dynamics import Engine, Group
from labos.emulator._influence import Signals, stirring
from labos.emulator._runs import Scene
from labos.errors import InputError
from labos.execution._job import Timeline

MOST_STATES = {"fast": 2187, "qutip": 243, "qutip-lab": 243}

# The amplitude that one pulse may move into a neighbour before the two are solved together. In a
# neighbour that starts from its ground state, it shows only when squared.
_INTO_IDLE, _INTO_BUSY, _INTO_BUSY_ON_LARGE_CHIP = 0.01, 5e-4, 2e-3
SLIGHTLY, BY_FLUX, _STRONGLY = 0.002, 0.02, 0.15
"""The same for a flux pulse: see `stirring`."""
_FAINTEST_PUSH = 500.0
"""A flux pulse that changes its transmon's push on a neighbour by fewer Hz is not felt there."""
_HUGE = 7
"""From this many connected transmons on, an unused one never joins two groups into one."""

Links = dict[str, set[str]]


def check_size(chip: Chip, names: Sequence[str], limit: int, reason: str) -> None:
    """Refuse transmons that have too many states together."""
    if (size := math.prod(chip.levels(names))) > limit:
        count = f"{size:,}" if size < 1e9 else f"about 10^{math.log10(size):.0f}"
        raise InputError(
            f"{', '.join(names)} {reason}, which takes {count} states, but the twin's limit is "
            f"{limit:,}. Use fewer coupled transmons in one sequence, or give them fewer levels."
        )


class Grouping:
    """The groups that hold the `wanted` transmons, for timelines that use the same channels.

    With `whole`, no transmon of a small chip is left out or made a bystander, and none is in
    two groups. Those that are `prepared` may start in any state.
    """

    def __init__(
        self,
        scene: Scene,
        timelines: Sequence[Timeline],
        wanted: Iterable[str],
        engine: Engine,
        whole: bool = False,
        prepared: Iterable[str] = (),
    ) -> None:
        self._scene, self._chip, self._first = scene, scene.chip, timelines[0]
        self._wanted, self._engine, self._whole = set(wanted), engine, whole
        self._signals = Signals(scene, timelines)
        self._driven = {n for n in scene.chip.transmons if scene.is_driven(n, self._first)}
        self._prepared = set(prepared)
        self._reaching = np.zeros(scene.job.shape, bool)

    def by_points(self) -> Iterator[tuple[NDArray[np.intp], list[Group]]]:
        """Sweep points, and their groups: a scan reaches a neighbour at only some points."""
        groups, reaching = self.groups(), self._reaching.copy()
        if reaching.all() or not reaching.any():
            yield np.arange(reaching.size), groups
        else:
            yield np.flatnonzero(reaching), groups
            yield np.flatnonzero(~reaching), self.groups(reach_idle=False)

    def groups(self, reach_idle: bool = True) -> list[Group]:
        """The groups for all points, or for those at which no drive reaches an idle neighbour."""
        chip = self._chip
        if self._engine == "fast":
            found = self._fast_groups(reach_idle)
        else:
            found = [Group(part) for part in chip.connected(chip.transmons, chip.neighbours)]
        groups = [group for group in found if self._wanted.intersection(group.members)]
        for group in groups:
            limit = MOST_STATES[self._engine]
            check_size(chip, group.members, limit, "are coupled and in use together")
        return groups

    def _fast_groups(self, reach_idle: bool) -> list[Group]:
        chip = self._chip
        links, guests = self._flux_links()
        excited = {o for name, own in links.items() if own for o in (name, *own)}
        excited |= self._driven | self._prepared
        footprints = {name: self._footprint(name, excited, reach_idle) for name in self._driven}
        for name, footprint in footprints.items():
            links[name] |= footprint
            excited |= footprint
        for name, near in chip.near.items():
            used = {name, *near} if self._whole else self._wanted | excited
            if chip.is_small(name) and name in used:
                links[name] |= used.intersection(near)
            elif name in excited:
                links[name] |= excited.intersection(near)
        for name in chip.transmons:
            for other in links[name] - {name}:
                links[other].add(name)
        groups = []
        for core in chip.connected(chip.transmons, links):
            members = chip.ordered([*core, *(guest for name in core for guest in guests[name])])
            near = chip.near[core[0]] if chip.is_small(core[0]) else ()
            warm = [o for o in near if chip.transmons[o].thermal_population and o not in members]
            if len(members) > 1:
                members, warm = chip.ordered([*members, *warm]), []
            own = {name: footprints[name] for name in members if name in footprints}
            busy = frozenset(excited.intersection(members))
            pushers = self._pushers(members, busy)
            groups.append(Group(members, tuple(warm), own, busy, pushers, self._whole))
        return groups

    def _pushers(self, members: tuple[str, ...], busy: Iterable[str]) -> tuple[str, ...]:
        """The transmons outside a group that move, and so shift the levels of its busy members."""
        scene, pushers = self._scene, set()
        for name in busy:
            for other, g in self._chip.neighbours[name].items():
                if other not in members and scene.fluxes(other, self._first):
                    amplitude = stirring(scene, other, name, self._signals.excursion(other))
                    if abs(g) * amplitude.max() > _FAINTEST_PUSH:
                        pushers.add(other)
        return self._chip.ordered(pushers)

    def _flux_links(self) -> tuple[Links, Links]:
        """For each transmon that moves: those that it stirs, and unused ones that it borrows."""
        scene, chip = self._scene, self._chip
        links: Links = {name: set() for name in chip.transmons}
        guests: Links = {name: set() for name in chip.transmons}
        for name, near in chip.near.items():
            if not near or not scene.fluxes(name, self._first):
                continue
            if chip.is_small(name):
                links[name] = set(near)
                continue
            shifts, huge = self._signals.excursion(name), len(chip.components[name]) >= _HUGE
            for other in near:
                reach = partial(stirring, scene, name, other, shifts)
                if self._is_used(other) or chip.is_coupler(other) or chip.is_coupler(name):
                    # The least pulse on a coupler changes the ZZ between its qubits.
                    tuned = chip.is_coupler(name) and f"{name}.flux" in self._first.tracks
                    joins = reach().max() > (
                        SLIGHTLY if tuned and other in self._driven else BY_FLUX
                    )
                else:
                    # Only an exchange of the lowest excitation could be passed on to a third.
                    joins = not huge and reach(steps=(1, 1)).max() > _STRONGLY
                    if reach(steps=(None, 1)).max() > (_STRONGLY if huge else BY_FLUX):
                        # Several groups can borrow one guest, but a state holds it only once.
                        (links if self._whole else guests)[name].add(other)
                if joins:
                    links[name].add(other)
        return links, guests

    def _is_used(self, name: str) -> bool:
        return name in self._wanted or name in self._driven or f"{name}.flux" in self._first.tracks

    def _footprint(self, name: str, excited: set[str], reach_idle: bool) -> frozenset[str]:
        """The transmons that the pulses on one's drive line must be solved on."""
        small, footprint = self._chip.is_small(name), {name}
        for other in self._chip.near[name]:
            if other in self._driven or (other in self._wanted and other in excited):
                amplitude, angle = self._signals.crosstalk(name, other)
                limit = _INTO_BUSY if small else _INTO_BUSY_ON_LARGE_CHIP
                reached = (amplitude > limit) | (angle > 3 * limit)
            elif reach_idle and (small or self._whole or other in self._wanted or other in excited):
                reached = self._signals.crosstalk(name, other)[0] > _INTO_IDLE
                self._reaching |= reached
            else:
                continue
            if reached.any():
                footprint.add(other)
        return frozenset(footprint)
