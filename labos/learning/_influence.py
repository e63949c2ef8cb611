"""Which parameters a job can feel. The rest are not differenced, which is most of a large chip."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from labos.emulator._device import Device
from labos.execution._job import Job
from labos.learning._knobs import Knob

# A neighbour that is coupled this strongly, in Hz, shifts a qubit by its own frequency too.
_STRONG = 30e6
_NOT_IN_READOUT = ("rabi_frequency", "t2", "thermal_population")
_OF_THE_CURVE = ("frequency", "flux.period", "flux.sweet_spot", "flux.asymmetry", "flux.crosstalk")


class Influence(NamedTuple):
    """The transmons whose populations a parameter can change, and those whose readout it can."""

    solved: frozenset[str] = frozenset()
    read: frozenset[str] = frozenset()


def influence(knob: Knob, job: Job, device: Device) -> Influence:
    """What a parameter changes in a job. Its faint push on a neighbour is left out."""
    lines = {job.settings[name].channel.line for line in job.timelines for name in line.tracks}
    read = {job.settings[w.channel].channel.element for line in job.timelines for w in line.windows}
    moved = {line.partition(".")[0] for line in lines if not line.endswith(".probe")}
    element, kind, own = knob.elements[0], knob.kind, frozenset(knob.elements)
    if knob.line:
        return _of_stage(knob, knob.line, knob.line in lines, device)
    if kind.startswith("resonator."):
        return Influence(read=own & read)
    if kind == "rabi_frequency":
        return Influence(own) if f"{element}.drive" in lines else Influence()
    if kind == "coupling":
        return Influence(own) if own & moved else Influence()
    near = {other: g for other, g in device.neighbours()[element].items() if other in moved}
    pushed = {other for other, g in near.items() if abs(g) >= _STRONG and kind in _OF_THE_CURVE}
    felt = (
        element in moved
        or pushed
        or (kind == "thermal_population" and (element in read or near))
        or (near and (element in read or any(f"{other}.flux" in lines for other in near)))
    )
    return Influence(
        own | pushed if felt else frozenset(),
        frozenset() if kind in _NOT_IN_READOUT else own & read,
    )


def _of_stage(knob: Knob, line: str, plays: bool, device: Device) -> Influence:
    own = frozenset(knob.elements)
    own |= {name for name in device.transmons if line in device.flux_weights(name)}
    if line.endswith(".flux") and knob.kind == "gain.factor":
        # It scales the static bias too.
        return Influence(own.union(*(device.neighbours()[name] for name in own)), own)
    if line.endswith(".probe"):
        return Influence(read=own) if plays else Influence()
    # A mixer's leakage is always there.
    return Influence(own) if plays or knob.kind.startswith("mixer.") else Influence()


def is_probed(knob: Knob, jobs: Iterable[Job], device: Device) -> bool:
    """False for a qubit's own number that shows only in how it pulls its resonator."""
    if knob.line or knob.kind.startswith("resonator."):
        return True
    acted = (job for job in jobs if any(s.channel.kind == "drive" for s in job.settings.values()))
    return any(influence(knob, job, device).solved for job in acted)


def only_tunes(knob: Knob, job: Job, device: Device) -> bool:
    """Whether a job feels it through nothing but its transmon's idle frequency."""
    felt = device.flux_weights(knob.elements[0]).keys()
    return knob.kind in _OF_THE_CURVE and not any(
        felt & line.tracks.keys() for line in job.timelines
    )
