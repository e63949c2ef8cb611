"""An ideal chip at a platform's own frequencies, so that the kit's answers are known exactly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from labos.platform import Platform

RABI_FREQUENCY = 100e6
TIME_OF_FLIGHT = 200.0
_LINEWIDTH, _COUPLING, _ANHARMONICITY = 8e6, 150e6, -200e6


def device_text(platform: Platform) -> str:
    """Uncoupled two-level qubits that never decay, and resonators with next to no noise."""
    transmons = {}
    for position, name in enumerate([*platform.qubits, *platform.couplers]):
        frequency = float(platform.parameters.get(f"{name}.drive.frequency", 6e9))
        transmon: dict[str, Any] = {
            "frequency": frequency,
            "anharmonicity": _ANHARMONICITY,
            "rabi_frequency": RABI_FREQUENCY,
            "levels": 2,
        }
        if f"{name}.flux" in platform.channels:
            transmon["flux"] = {"period": 2.0}
        if f"{name}.probe" in platform.channels:
            probe = float(platform.parameters[f"{name}.probe.frequency"])
            transmon["resonator"] = {
                "frequency": probe - _COUPLING**2 / (probe - frequency) - _LINEWIDTH / 4,
                "coupling": _COUPLING,
                "linewidth": _LINEWIDTH,
                "noise": 1e-6,
                "punchout_amplitude": 10.0,
                "time_of_flight": TIME_OF_FLIGHT,
                "phase": 0.7 + position,
            }
        transmons[name] = transmon
    return yaml.safe_dump({"transmons": transmons})


def starting_values(
    platform: Platform, qubits: list[str], snap: Callable[[float], float]
) -> dict[str, float]:
    """Exact gates for that chip, with times on the controller's grid."""
    duration, sigma = snap(40), 8.0
    times = np.linspace(-duration / 2, duration / 2, 4001)
    area = np.trapezoid(np.exp(-0.5 * (times / sigma) ** 2), times)
    own = {
        "anharmonicity": _ANHARMONICITY,
        "x.amplitude": float(0.5 / (RABI_FREQUENCY * 1e-9 * area)),
        "x.duration": duration,
        "x.sigma": sigma,
        "x.beta": 0.0,
        "measure.amplitude": 0.1,
        "measure.duration": snap(512),
        "acquisition.delay": snap(TIME_OF_FLIGHT),
        "acquisition.angle": 0.0,
        "acquisition.threshold": 0.0,
    }
    values = {f"{qubit}.{key}": value for qubit in qubits for key, value in own.items()}
    kept = ("frequency", "lo", "attenuation", "gain", "power")
    for channel in platform.channels:
        if channel.endswith((".drive", ".probe", ".acquisition")):
            paths = (f"{channel}.{key}" for key in kept)
            values |= {p: platform.parameters[p] for p in paths if p in platform.parameters}
    for instrument in platform._setup.instruments:
        values |= {p: platform.parameters[p] for p in platform.parameters._under(instrument)}
    return values | {"settings.nshots": 4, "settings.relaxation_time": snap(4000)}
