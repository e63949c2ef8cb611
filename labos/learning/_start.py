"""The model that learning starts from, made of a platform's calibrated values alone."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from labos.emulator._chip import Chip
from labos.emulator._device import Device, Flux, Transmon
from labos.emulator._physics import frequency_at
from labos.emulator._stages import ExponentialDistortion, Gain, GaussianFilter, Stage
from labos.errors import InputError
from labos.execution._assumed import Assumed
from labos.learning._knobs import knobs_of, turned
from labos.learning._start_resonator import first_resonator
from labos.platform import Platform

_COUPLER_ABOVE = 1.5e9
_DIRECT_COUPLING, _COUPLER_COUPLING = 6e6, 70e6


def first_model(
    platform: Platform, values: Mapping[str, Any], ideal: Collection[str] = ()
) -> tuple[Device, frozenset[str]]:
    """A chip on which these values would work, and the names of what had to be guessed.

    The `ideal` qubits get no resonator.
    """
    facts = _Facts(platform, values)
    transmons = {name: facts.transmon(name) for name in (*platform.qubits, *platform.couplers)}
    device = Device(transmons=transmons, couplings=facts.couplings())
    device = _undressed(device, values)
    lines = {name: facts.stages(name) for name in platform.channels}
    transmons, levels = dict(device.transmons), idle_levels(device, values)
    for name in platform.qubits:
        if f"{name}.probe.frequency" in values and name not in ideal:
            resonator, gain, guessed = first_resonator(name, values, *levels[name])
            facts.guessed |= {f"{name}.resonator.{key}" for key in guessed}
            transmons[name] = transmons[name].model_copy(update={"resonator": resonator})
            lines[f"{name}.probe"] = () if gain == 1 else (Gain(factor=gain),)
    lines = {name: stages for name, stages in lines.items() if stages}
    return Device(transmons=transmons, couplings=device.couplings, lines=lines), facts.guessed


def idle_levels(device: Device, values: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Each transmon's frequency and anharmonicity on the coupled chip, at the stored biases."""
    chip, found = Chip(device), {}
    bare = {
        name: float(frequency_at(transmon, _bias(device, name, values)))
        for name, transmon in device.transmons.items()
    }
    for name in device.transmons:
        around = np.array([[bare[other] for other in chip.surroundings((name,))]])
        steps = np.diff(chip.dress((name,), around).energies[0])
        found[name] = float(steps[0]), float(steps[:2][-1] - steps[0])
    return found


def _bias(device: Device, name: str, values: Mapping[str, Any]) -> float:
    felt = device.flux_weights(name).items()
    return float(sum(w * device.line(c).gain * values.get(f"{c}.offset", 0) for c, w in felt))


def _undressed(device: Device, values: Mapping[str, Any]) -> Device:
    """Measured frequencies are those at the bias, with the neighbours' push. Take both out."""
    knobs = knobs_of(device)
    for _ in range(6):
        changes = {}
        for name, levels in idle_levels(device, values).items():
            paths = (("frequency", "drive.frequency"), ("anharmonicity", "anharmonicity"))
            for (key, path), level in zip(paths, levels, strict=True):
                if (wanted := values.get(f"{name}.{path}")) is not None:
                    own = getattr(device.transmons[name], key)
                    changes[knobs[f"{name}.{key}"]] = own + wanted - level
        device = turned(device, changes)
    return device


class _Facts:
    def __init__(self, platform: Platform, values: Mapping[str, Any]) -> None:
        self._platform, self._values = platform, values
        self.guessed = frozenset[str]()

    def transmon(self, name: str) -> Transmon:
        t1 = self._fact(f"{name}.t1", [f"{name}.t1"], lambda: 5e4)
        # The twin's t2 is the decay of a Ramsey fringe.
        t2 = self._fact(f"{name}.t2", [f"{name}.t2_ramsey", f"{name}.t2"], lambda: t1)
        frequencies = [f"{name}.drive.frequency", f"{name}.flux.max_frequency"]
        warmth = 0.01 if name in self._platform.qubits else 0.0
        if name in self._platform.couplers and frequencies[0] not in self._values:
            # A coupler's frequency is only inferred, from how it pushes its qubits.
            self.guessed |= {f"{name}.frequency"}
        return Transmon(
            frequency=self._fact(f"{name}.frequency", frequencies, lambda: self._above(name)),
            anharmonicity=self._fact(
                f"{name}.anharmonicity", [f"{name}.anharmonicity"], lambda: -2.2e8
            ),
            rabi_frequency=self._rabi_frequency(name),
            t1=t1,
            t2=min(t2, 1.95 * t1),
            thermal_population=min(self._values.get(f"{name}.thermal_population", warmth), 0.5),
            flux=self._flux(name) if f"{name}.flux" in self._platform.channels else None,
        )

    def couplings(self) -> dict[str, float]:
        found = {}
        for name, pair in self._platform.pairs.items():
            key = "-".join(pair.qubits)
            found[key] = self._fact(
                f"{key}.coupling", [f"{name}.coupling"], lambda: _DIRECT_COUPLING
            )
            for qubit, end in zip(
                pair.qubits, ("first", "second") * bool(pair.coupler), strict=False
            ):
                key, paths = f"{qubit}-{pair.coupler}", [f"{name}.coupling_{end}"]
                found[key] = self._fact(f"{key}.coupling", paths, lambda: _COUPLER_COUPLING)
        return found

    def stages(self, channel: str) -> tuple[Stage, ...]:
        """What the predistortion undoes, and the bandwidth that `line_response` measured."""
        if channel.partition(".")[2] not in ("drive", "flux"):
            return ()
        filters = (
            self._values.get(f"{channel}.filter.{key}", ()) for key in ("amplitudes", "taus")
        )
        terms = list(zip(*filters, strict=False))
        if channel.endswith(".flux") and not terms:
            terms = [(0.0, 100.0)]
        stages: list[Stage] = [ExponentialDistortion(amplitude=a, tau=tau) for a, tau in terms]
        width, delay = (self._values.get(f"{channel}.line.{key}") for key in ("width", "delay"))
        if width or delay:
            stages.append(GaussianFilter(width=width or 0, delay=delay or 0))
        return tuple(stages)

    def _fact(self, name: str, paths: list[str], guess: Callable[[], float]) -> float:
        for path in paths:
            if path in self._values:
                return float(self._values[path])
        self.guessed |= {name}
        return guess()

    def _above(self, name: str) -> float:
        """A guess at the frequency of a coupler."""
        pairs = [pair for pair in self._platform.pairs.values() if pair.coupler == name]
        known = [self._values.get(f"{q}.drive.frequency", 0) for p in pairs for q in p.qubits]
        if not any(known):
            raise InputError(
                f"{name}.drive.frequency is not set, so there is no model to start from. Set it, "
                "or give a device file as the start."
            )
        return float(max(known) + _COUPLER_ABOVE)

    def _rabi_frequency(self, name: str) -> float:
        if f"{name}.drive" not in self._platform.channels:
            return 0.0
        path, from_area = f"{name}.rabi_frequency", self._from_area(name)
        stored = self._fact(path, [path], lambda: from_area or 1e8)
        # A calibrated x is far more precise than a Rabi fringe, so long as they agree.
        return from_area if abs(from_area - stored) < 0.05 * stored else stored

    def _from_area(self, name: str) -> float:
        """The Rabi frequency at which x is half a turn, or 0 if there is no x."""
        platform = self._platform
        stored = Assumed({p: v for p, v in self._values.items() if p.startswith(f"{name}.x.")})
        try:
            area = abs(
                platform.render(platform.gate("x", name), 1e9, stored)[f"{name}.drive"].sum()
            )
        except (InputError, KeyError):
            area = 0
        return 0.5e9 / area if area > 0.05 else 0.0

    def _flux(self, name: str) -> Flux:
        values, line = self._values, f"{name}.flux"
        pairs = [{*pair.qubits, pair.coupler} for pair in self._platform.pairs.values()]
        # A neighbour's crosstalk may matter even if nothing measured it, as onto a coupler.
        near = {other for pair in pairs if name in pair for other in pair}
        crosstalk = {
            channel: values.get(path, 0.0)
            for channel, wire in self._platform.channels.items()
            if wire.kind == "flux" and channel != line
            if (path := f"{line}.crosstalk.{wire.element}") in values or wire.element in near
        }
        offset = values.get(f"{line}.offset", 0.0)
        spot = self._fact(f"{line}.sweet_spot", [f"{line}.sweet_spot"], lambda: offset)
        period = self._fact(f"{line}.period", [f"{line}.period"], lambda: 1.0)
        return Flux(
            # The twin has one period for biases and pulses, and gates depend on that of pulses.
            period=abs(period / values.get(f"{line}.pulse_gain", 1)) or 1.0,
            # The stored sweet spot was found with the other lines at their biases.
            sweet_spot=spot + sum(w * values.get(f"{c}.offset", 0) for c, w in crosstalk.items()),
            asymmetry=abs(values.get(f"{line}.asymmetry", 0)),
            crosstalk=crosstalk,
        )
