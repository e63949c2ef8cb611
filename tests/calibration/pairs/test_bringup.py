"""Whole flux-tunable chips: brought up blind, shipped, and maintained."""

import pytest

from labos import Platform
from labos.calibration import maintain
from labos.circuits import Compiler
from labos.emulator._stages import ExponentialDistortion
from tests.calibration.pairs.physics import off_sweet_spot


def test_a_chip_at_the_ends_of_its_tolerances_comes_up(folder, alter, rewire, gate_error, run):
    chip = folder("tunable-2q", uncalibrated=True)
    poor = {"t1": 15e3, "t2": 7.5e3, "thermal_population": 0.03, "rabi_frequency": 70e6}
    truths = {
        name: alter(chip, name, frequency=top, anharmonicity=-180e6, flux=flux, **poor)
        for name, top, flux in [
            ("q0", 5.9e9, {"sweet_spot": 0.1, "period": 1.1}),
            ("q1", 5.05e9, {"sweet_spot": -0.1, "period": 0.9}),
        ]
    }
    line = (ExponentialDistortion(amplitude=-0.03, tau=200),)
    rewire(chip, lines={"q0.flux": line}, couplings={"q0-q1": 8.8e6})
    done = run("bringup", chip)
    assert done.status == "ok"
    assert max(off_sweet_spot(t, name, done.after) for name, t in truths.items()) < 5e-4
    assert gate_error(chip, "cz") < 4e-3
    assert gate_error(chip, "iswap") < 2e-2
    found = done.changes["q0-q1.cz.error"]
    true = gate_error(chip, dissipation=True)
    assert found.new == pytest.approx(true, abs=3 * found.uncertainty)
    assert found.uncertainty < 2e-3


def test_a_dead_qubit_costs_only_itself_and_its_pairs(folder, alter, gate_error, run):
    chip = folder("tunable-5q")
    alter(chip, "q0", rabi_frequency=0)
    steps = ["rabi_amplitude", "flux_crosstalk", "zz", "chevron", "conditional_phase"]
    done = run([*steps, "virtual_phases"], chip, targets=["q0", "q1", "q2"])
    assert list(done.failures) == ["q0", "q0-q1"]
    assert {path.partition(".")[0] for path in done.updates} == {"q1", "q2", "q1-q2"}
    assert gate_error(chip, "cz", "q1-q2") < 4e-3


@pytest.mark.parametrize("template", ["tunable-2q", "tunable-5q"])
def test_a_template_has_the_gates_that_it_records(folder, gate_error, template):
    chip = folder(template)
    platform = Platform.load(chip)
    for pair in platform.pairs:
        assert gate_error(chip, "cz", pair) < 2e-3
        for gate, within in (("cz", 2e-3), ("iswap", 5e-3)):
            true = gate_error(chip, gate, pair, dissipation=True)
            assert platform.parameters[f"{pair}.{gate}.error"] == pytest.approx(true, abs=within)


def test_the_five_qubit_template_makes_a_ghz_state(folder):
    platform = Platform.load(folder("tunable-5q"), seed=1)
    qubits = list(platform.qubits)
    chain = [("cx", *pair.qubits) for pair in platform.pairs.values()]
    sequence = Compiler(platform).compile([("h", "q0"), *chain, ("measure", *qubits)])
    ones = platform.execute(sequence, nshots=4000, average=False).to_dataarray().sum("variable")
    shares = [float((ones == count).mean()) for count in (0, 5)]
    assert sum(shares) > 0.85
    assert min(shares) > 0.38


def look_after(chip):
    done = maintain(Platform.load(chip, seed=3))
    assert done.status == "ok"
    return done.updates, [step.name for step in done._records if step.role == "calibration"]


def test_with_no_drift_maintain_changes_nothing(chip):
    assert look_after(chip) == ({}, [])


def test_a_small_drift_is_taken_off_the_gate_by_its_checks(chip, alter, truth, gate_error):
    best = gate_error(chip)
    alter(chip, frequency=truth(chip).frequency + 1.2e6)
    updates, recalibrated = look_after(chip)
    assert "q0-q1.cz.amplitude" in updates
    assert recalibrated == []
    assert gate_error(chip) < best + 5e-4


def test_a_changed_flux_line_is_traced_to_its_filter(chip, rewire, gate_error):
    rewire(chip, lines={"q0.flux": (ExponentialDistortion(amplitude=0.005, tau=80),)})
    updates, recalibrated = look_after(chip)
    assert recalibrated[0] == "cryoscope"
    assert not [path for path in updates if path.startswith("q1.")]
    assert gate_error(chip) < 2e-3


def test_a_changed_coupling_is_traced_to_the_chevron(chip, rewire, gate_error):
    rewire(chip, couplings={"q0-q1": 7.7e6})
    _, recalibrated = look_after(chip)
    assert recalibrated[0] == "cz_chevron"
    assert gate_error(chip) < 2e-3
