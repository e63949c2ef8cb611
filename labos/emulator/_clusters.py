"""Within a group: which transmons each stretch of signal is solved on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from labos.emulator._dynamics import Group
from labos.emulator._events import Clock, Index, chains, line_tones, spans
from labos.emulator._exponentials import Real
from labos.emulator._flux import Excursions
from labos.emulator._grouping import BY_FLUX, SLIGHTLY, check_size
from labos.emulator._influence import gap, stirring
from labos.emulator._pieces import Source
from labos.emulator._runs import Runs

_AFFORDABLE = 4
"""Up to this many transmons are solved together only because a flux pulse changes their ZZ."""
_LARGE_SHIFT = 5e6
_MOST_STATES = 256


@dataclass(frozen=True)
class Cluster:
    """Transmons, and the signals that are solved on exactly these."""

    names: tuple[str, ...]
    sources: list[Source]
    speed: float
    """The fastest oscillation of populations that the signals can cause, in Hz."""


def divide(
    runs: Runs, group: Group, clock: Clock, excursions: Excursions
) -> tuple[list[Cluster], dict[str, Real]]:
    """A group's signals by cluster, and by member the weak shifts that only turn its phase.

    Clusters that share a transmon never overlap in time.
    """
    chip = runs.scene.chip
    moving = {name: excursions.shifts[name] for name in group.members if name in excursions.shifts}
    strong = {name: np.abs(s) > _weak_limit(runs, group, name) for name, s in moving.items()}
    weak = {name: np.where(strong[name], 0, shift) for name, shift in moving.items()}
    for name in group.members:
        for push in excursions.pushes(name, group.pushers):
            weak[name] = weak.get(name, 0) + push
    clusters = []
    for names, sources in _by_transmons(runs, group, clock, excursions, strong):
        check_size(chip, names, _MOST_STATES, "exchange excitations at the same time")
        for k, source in enumerate(sources):
            if source.rabi_frequency is not None:
                continue
            name, events = source.transmon, source.events
            shift = excursions.own_shift(name, names)
            sources[k] = replace(source, events=replace(events, samples=shift))
            for other in sorted(group.busy.intersection(chip.neighbours[name]).difference(names)):
                during = spans(events.offset, events.length)
                pushed = weak.setdefault(other, np.zeros_like(shift))
                pushed[during] += excursions.push(other, name)[during]
        clusters.append(Cluster(names, sources, max(_speed(runs, each) for each in sources)))
    return clusters, weak


def _weak_limit(runs: Runs, group: Group, name: str) -> float:
    """The shift in Hz up to which a member is taken only to gather a phase."""
    scene = runs.scene
    if group.meticulous:
        return 2.0
    nearest = min((np.min(gap(scene, name, other)) for other in scene.chip.near[name]), default=1e9)
    return min(1e5 if scene.drives(name, runs.timelines[0]) else _LARGE_SHIFT, 0.003 * nearest)


def _by_transmons(
    runs: Runs,
    group: Group,
    clock: Clock,
    excursions: Excursions,
    strong: Mapping[str, NDArray[np.bool_]],
) -> Iterator[tuple[tuple[str, ...], list[Source]]]:
    """Each set of transmons that drives and strong shifts are solved on, with those signals.

    Every event has two masks of members: those that it needs, and those that it had better have.
    """
    chip, bits = runs.scene.chip, {name: 1 << k for k, name in enumerate(group.members)}
    sources, choices = [], []
    for name in group.members:
        mask = sum(bits[other] for other in group.footprints.get(name, group.members))
        for tone in line_tones(runs, f"{name}.drive", clock):
            sources.append(Source(name, tone, chip.transmons[name].rabi_frequency))
            choices.append(np.full((2, len(tone.run)), mask))
    for name, chosen in strong.items():
        shift = excursions.shifts[name]
        if chip.is_small(name):
            sources.append(Source(name, excursions.events(shift, chosen)))
            choices.append(np.full((2, len(sources[-1].events.run)), sum(bits.values())))
            continue
        large = np.abs(shift) > _LARGE_SHIFT
        for part in (large, chosen & ~large):
            sources.append(Source(name, excursions.events(shift, part)))
            choices.append(_flux_masks(runs, group, sources[-1], bits))
    masks = _merged(sources, [needed for needed, _ in choices], clock, len(bits))
    if any((needed != better).any() for needed, better in choices):
        wider = _merged(sources, [better for _, better in choices], clock, len(bits))
        if _largest(wider) <= max(_largest(masks), _AFFORDABLE):
            masks = wider
    for mask in _distinct(masks):
        own = [
            replace(source, events=source.events[each == mask])
            for source, each in zip(sources, masks, strict=True)
            if (each == mask).any()
        ]
        yield tuple(name for name, bit in bits.items() if mask & bit), own


def _distinct(masks: list[Index]) -> list[int]:
    return sorted({int(mask) for each in masks for mask in np.unique(each)})


def _largest(masks: list[Index]) -> int:
    return max(mask.bit_count() for mask in _distinct(masks))


def _speed(runs: Runs, source: Source) -> float:
    if source.rabi_frequency is None:
        couplings = runs.scene.chip.neighbours[source.transmon].values()
        return min(2 * math.sqrt(2) * max(map(abs, couplings), default=0), 60e6)
    events = source.events
    return float(source.rabi_frequency * np.abs(events.scale).max() * np.abs(events.samples).max())


def _flux_masks(runs: Runs, group: Group, source: Source, bits: Mapping[str, int]) -> Index:
    """For each stretch of a shift, its transmon and the members that it brings near resonance.

    The second row adds the busy members whose ZZ with it changes.
    """
    scene, name, events = runs.scene, source.transmon, source.events
    masks = np.full((2, len(events.run)), bits[name])
    if not masks.size:
        return masks
    edges = np.column_stack([events.offset, events.offset + events.length]).ravel()
    padded = np.append(events.samples, 0)
    low, high = (way.reduceat(padded, edges)[::2] for way in (np.minimum, np.maximum))
    for other in bits.keys() & scene.chip.near[name]:
        moved = stirring(scene, name, other, (low, high), pick=lambda g: runs.shared(g)[events.run])
        masks[:, moved > BY_FLUX] |= bits[other]
        if other in group.busy:
            masks[1, moved > SLIGHTLY] |= bits[other]
    return masks


def _merged(sources: list[Source], masks: list[Index], clock: Clock, count: int) -> list[Index]:
    """The masks, widened until events that overlap in time have the same one or disjoint ones."""
    if len(sources) < 2:
        return masks
    mask = np.concatenate(masks)
    start = np.concatenate([clock.origins[s.events.run] + s.events.start for s in sources])
    end = start + np.concatenate([s.events.length for s in sources])
    order, changed = np.argsort(start, kind="stable"), True
    while changed:
        changed = False
        for k in range(count):
            on = order[(mask[order] >> k) & 1 == 1]
            if len(on) and (mask[on] != mask[on[0]]).any():
                first, _ = chains(start[on], end[on])
                sizes = np.diff(first, append=len(on))
                joint = np.bitwise_or.reduceat(mask[on], first).repeat(sizes)
                changed |= bool((joint != mask[on]).any())
                mask[on] = joint
    return np.split(mask, np.cumsum([len(each) for each in masks])[:-1])
