"""The fast engine against the exact one, on seeded random chips and sequences."""

import itertools
import os

import numpy as np
import pytest

from labos import (
    Acquire,
    Delay,
    Drag,
    GaussianSquare,
    Pulse,
    PulseSequence,
    Rectangular,
    Samples,
    Sweeper,
    VirtualZ,
)
from labos.emulator import evolve

MORE = int(os.environ.get("LABOS_RANDOM_CHIPS", "1"))


def random_chip(rng, count):
    transmons, lines, values = {}, {}, {}
    frequency = rng.uniform(4.5e9, 6e9)
    for name in (f"q{k}" for k in range(count)):
        transmon = transmons[name] = {
            "frequency": frequency,
            "anharmonicity": rng.uniform(-330e6, -180e6),
            "rabi_frequency": rng.uniform(70e6, 200e6),
            "levels": int(rng.integers(2, 7 - count if count < 3 else 4)),
            "flux": {"sweet_spot": rng.uniform(-0.1, 0.1), "asymmetry": rng.uniform(0, 0.4)},
        }
        if rng.random() < 0.8:
            transmon["t1"] = t1 = 10 ** rng.uniform(3.3, 5)
            transmon["t2"] = t1 * rng.uniform(0.5, 2)
            transmon["thermal_population"] = rng.uniform(0, 0.03) * float(rng.random() < 0.7)
        if count > 1 and rng.random() < 0.5:
            other = f"q{(int(name[1]) + 1) % count}.flux"
            transmon["flux"]["crosstalk"] = {other: rng.uniform(-0.03, 0.03)}
        if rng.random() < 0.5:
            overshoot = {"amplitude": rng.uniform(-0.03, 0.03), "tau": rng.uniform(30, 200)}
            lines[f"{name}.flux"] = [{"exponential": overshoot}]
        if rng.random() < 0.2:
            lines[f"{name}.drive"] = [{"gaussian": {"width": rng.uniform(0.5, 2), "delay": 1.3}}]
        values[f"{name}.flux.offset"] = transmon["flux"]["sweet_spot"] + rng.uniform(-0.01, 0.01)
        values[f"{name}.drive.frequency"] = frequency + rng.uniform(-2e6, 2e6)
        frequency += float(rng.choice([-1, 1])) * rng.uniform(60e6, 800e6)
    pairs = itertools.pairwise(transmons)
    return transmons, {f"{a}-{b}": rng.uniform(2e6, 15e6) for a, b in pairs}, lines, values


def random_sequence(rng, names, steps):
    flux, instructions = rng.random() < 0.5, []
    driven = [name for name in names if rng.random() < 0.7] or names[:1]
    for _ in range(steps):
        name, duration = str(rng.choice(driven)), int(rng.integers(8, 45))
        envelope = [
            Rectangular(),
            Drag(duration / 5, rng.uniform(-1, 1)),
            Drag(duration / 5, rng.uniform(-1, 1)),
            GaussianSquare(2, 4),
            Samples(rng.uniform(-0.7, 0.7, 4) + 1j * rng.uniform(-0.7, 0.7, 4)),
        ][rng.integers(5)]
        detuning = rng.uniform(-30e6, 30e6) * (rng.random() < 0.2)
        pulse = Pulse(duration, rng.uniform(-0.35, 0.35), envelope, rng.uniform(0, 7), detuning)
        kind = rng.random()
        if kind < 0.55:
            instructions.append((f"{name}.drive", pulse))
        elif kind < 0.63:
            instructions.append((f"{name}.drive12", pulse))
        elif kind < 0.7:
            instructions.append((f"{name}.drive", VirtualZ(rng.uniform(0, 7))))
        elif kind < 0.85 or not flux:
            instructions.append((f"{name}.drive", Delay(int(rng.integers(1, 60)))))
        else:
            instructions.append((f"{name}.flux", Delay(int(rng.integers(0, 60)))))
            instructions.append((f"{name}.flux", Pulse(duration, rng.uniform(-0.2, 0.2))))
    return PulseSequence(instructions), driven


@pytest.mark.parametrize(
    ("count", "seed"),
    [(count, seed) for count, cases in ((1, 10), (2, 8), (3, 2)) for seed in range(cases * MORE)],
)
def test_populations_agree(twin, count, seed):
    rng = np.random.default_rng([count, seed])
    chip = random_chip(rng, count)
    names, tolerance = list(chip[0]), 1e-4 if count == 1 else 2e-3
    sequence, driven = random_sequence(rng, names, 8)
    fast, exact = twin(*chip), twin(*chip, engine="qutip")
    times = float(fast._job(sequence).timelines[0].duration) * np.array([0.437, 1])
    quick, slow = evolve(fast, sequence, times), evolve(exact, sequence, times)
    for name in names:
        assert quick.populations(name) == pytest.approx(slow.populations(name), abs=tolerance)
    # A job leaves out more than `evolve` does, the fewer qubits it measures.
    for measured in (names, driven):
        windows = PulseSequence([(f"{name}.acquisition", Acquire(10)) for name in measured])
        results = fast.execute(sequence | windows, nshots=10**12).to_array().values
        expected = [1 - slow.populations(name)[-1, 0] for name in measured]
        assert results == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("swept", [("q0.x.amplitude",), ("q0.drive.frequency", "q0.x.amplitude")])
def test_a_large_sweep_agrees_at_its_points(twin, swept):
    chip = {"q0": {"t1": 3e3, "t2": 2e3, "thermal_population": 0.02}}
    fast, exact = twin(chip, values={"q0.x.beta": 0}), twin(chip, engine="qutip")
    axes = {
        "q0.x.amplitude": np.linspace(-0.2, 0.5, 41),
        "q0.drive.frequency": np.linspace(4.99e9, 5.02e9, 11),
    }
    x, sweepers = fast.gate("x", "q0"), [Sweeper(path, axes[path]) for path in swept]
    found = fast.execute(x | fast.gate("measure", "q0"), sweepers, nshots=10**12)["q0"]
    for place in (0, 7, -1):
        point = {path: axes[path][place] for path in swept}
        ground = evolve(exact, x, overrides=point | {"q0.x.beta": 0}).populations("q0")[0, 0]
        assert found.sel(point) == pytest.approx(1 - ground, abs=2e-6)


def test_repeated_gates_on_a_predistorted_line_agree(twin):
    lossy = {"t1": 4e4, "t2": 3e4, "thermal_population": 0.01}
    transmons = {
        "q0": {"frequency": 5.85e9, "flux": {}, **lossy},
        "q1": {"frequency": 5.1e9, "flux": {"crosstalk": {"q0.flux": 0.015}}, **lossy},
    }
    lines = {"q0.flux": [{"exponential": {"amplitude": 0.02, "tau": 80}}]}
    filters = {"q0.flux.filter.amplitudes": [0.0199], "q0.flux.filter.taus": [80]}
    chip = transmons, {"q0-q1": 8e6}, lines, filters
    fast, exact = twin(*chip), twin(*chip, engine="qutip")
    sequence = halves = fast.gate("sx", "q0") & fast.gate("sx", "q1")
    for _ in range(6):
        sequence = sequence | PulseSequence([("q0.flux", Pulse(44, 0.1904))]) | halves
    sequence |= PulseSequence([(f"{name}.acquisition", Acquire(10)) for name in transmons])
    quick, slow = (p.execute(sequence, nshots=10**12).to_array().values for p in (fast, exact))
    assert quick == pytest.approx(slow, abs=5e-4)
