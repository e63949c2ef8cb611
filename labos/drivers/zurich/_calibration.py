"""The signals of an experiment: their LOs, ranges, oscillators, delays and thresholds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

import numpy as np
from laboneq.dsl.calibration import Oscillator, SignalCalibration
from laboneq.dsl.enums import ModulationType
from laboneq.dsl.parameter import SweepParameter

from labos.drivers.zurich._capabilities import INPUT_POWER, power
from labos.drivers.zurich._devices import Connector, Device
from labos.drivers.zurich._layout import Layout
from labos.drivers.zurich._results import unit

Timer: TypeAlias = Callable[[], AbstractContextManager[None]]


def calibrate(
    layout: Layout, devices: Mapping[str, Device], vendor: Timer
) -> tuple[dict[str, Any], list[Any]]:
    """Each signal's calibration, and the parameters that move oscillators from step to step."""

    def make(kind: Any, *arguments: Any, **named: Any) -> Any:
        # The SDK checks the type of each field, which is slow beside a short experiment.
        with vendor():
            return kind(*arguments, **named)

    def radio(connector: Connector, kind: str = "", **more: Any) -> Any:
        settings = layout.settings(connector, kind)
        return make(
            SignalCalibration,
            oscillator=oscillators.get(connector),
            local_oscillator=make(Oscillator, f"{connector.signal()}_lo", settings["lo"]),
            **{"range": power(settings), **more},
        )

    oscillators, swept, signals = {}, [], {}
    for connector, values in layout.oscillators.items():
        name, frequency = connector.signal(), values[0]
        if len(set(values)) > 1:
            frequency = SweepParameter(f"{name}_frequency", np.array(values))
            swept.append(frequency)
        oscillators[connector] = make(Oscillator, name, frequency, ModulationType.HARDWARE)
    for connector in dict.fromkeys(layout.connectors.values()):
        if connector.unit == "sg":
            signals[connector.signal()] = radio(connector)
        elif connector.unit == "hd":
            scale = devices[connector.device].range
            bias = layout.settings(connector)["offset"] * scale
            signals[connector.signal()] = make(SignalCalibration, range=scale, voltage_offset=bias)
    for connector, analyser in layout.analysers.items():
        for slot in dict.fromkeys(analyser.tones.values()):
            signals[connector.signal("pulse", slot)] = radio(connector, "probe")
        # An input that nothing records on has no range of its own, and must not be overloaded.
        idle = {"range": INPUT_POWER.high} if all(w.spare for w in analyser.windows) else {}
        for slot, window in {slot: window for window, slot in analyser.windows.items()}.items():
            threshold = layout.upload.settings[window.channel].get("threshold", 0.0)
            signals[connector.signal("window", slot)] = radio(
                connector,
                "acquisition",
                **idle,
                port_delay=analyser.delay * 1e-9,
                threshold=threshold * unit(layout, window),
            )
    return signals, swept
