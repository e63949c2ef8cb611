import numpy as np
import pytest

from labos import Platform
from labos.emulator import process

X = np.array([[0, 1], [1, 0]])
SX = (np.eye(2) - 1j * X) / np.sqrt(2)
RESONATOR = ("q0.resonator.", "q0.probe.", "q0.measure.amplitude", "q0.acquisition.delay")


def assert_calibrated(chip, transmon):
    platform = Platform.load(chip)
    values = platform.parameters
    assert values["q0.drive.frequency"] == pytest.approx(transmon.frequency, abs=5e3)
    assert values["q0.anharmonicity"] == pytest.approx(transmon.anharmonicity, abs=0.5e6)
    assert values["q0.t1"] == pytest.approx(transmon.t1, rel=0.12)
    assert values["q0.t2"] == pytest.approx(transmon.t2, rel=0.12)
    assert values["q0.t2_ramsey"] == pytest.approx(transmon.t2, rel=0.14)
    assert values["q0.rabi_frequency"] == pytest.approx(transmon.rabi_frequency, rel=0.02)
    assert values["q0.acquisition.delay"] == pytest.approx(transmon.resonator.time_of_flight, abs=2)
    assert 5 < values["settings.relaxation_time"] / transmon.t1 < 7
    for name, ideal in (("x", X), ("sx", SX)):
        gate = process(platform, platform.gate(name, "q0"), ["q0"], dissipation=False)
        assert gate.error(ideal) < 4e-5


def test_the_template_comes_up_within_its_budget(brought_up, truth):
    chip, run = brought_up
    assert run.status == "ok"
    assert run.qpu_seconds < 300
    assert_calibrated(chip, truth(chip))


def test_the_facts_agree_with_the_formulas(brought_up, truth):
    chip, run = brought_up
    transmon, found = truth(chip), run.after
    resonator, alpha = transmon.resonator, transmon.anharmonicity
    delta, g = transmon.frequency - resonator.frequency, resonator.coupling
    chi = g**2 * alpha / (delta * (delta + alpha))
    assert found["q0.resonator.chi"] == pytest.approx(chi, rel=0.06)
    assert found["q0.resonator.linewidth"] == pytest.approx(resonator.linewidth, rel=0.03)
    assert found["q0.resonator.coupling"] == pytest.approx(g, rel=0.04)
    assert found["q0.resonator.bare_frequency"] == pytest.approx(resonator.frequency, abs=0.4e6)
    assert found["q0.x.beta"] == pytest.approx(1e9 / (4 * np.pi * alpha), abs=0.04)
    assert found["q0.x12.amplitude"] == pytest.approx(found["q0.x.amplitude"] / 2**0.5, rel=0.02)
    decoherence = 40 * (1 / (2 * transmon.t1) + 1 / transmon.t2) / 3
    assert found["q0.gate_error"] == pytest.approx(decoherence, rel=0.2)
    # The thermal state alone costs this much.
    assert 0.98 < found["q0.readout_fidelity"] < 1 - transmon.thermal_population + 0.003


def test_it_comes_up_again_from_calibrated_values(brought_up, run, truth):
    chip, first = brought_up
    again = run("bringup", chip)
    assert again.status == "ok"
    assert_calibrated(chip, truth(chip))
    assert again.after["q0.resonator.chi"] == pytest.approx(
        first.after["q0.resonator.chi"], rel=0.05
    )


def test_a_slow_hot_qubit_comes_up_from_the_values_of_a_fast_one(folder, alter, run):
    chip = folder("transmon")
    Platform.load(chip).parameters.update({"settings.relaxation_time": 90e3}, source="test")
    transmon = alter(
        chip,
        frequency=4.96e9,
        rabi_frequency=200e6,
        t1=150e3,
        t2=225e3,
        thermal_population=0.03,
        resonator={"frequency": 7.008e9, "linewidth": 1e6, "phase": -2.0},
    )
    assert run("bringup", chip).failures == {}
    assert_calibrated(chip, transmon)


@pytest.mark.parametrize(
    ("fault", "step", "cause"),
    [
        ({"rabi_frequency": 0}, "qubit_spectroscopy", "the drive does not reach the qubit"),
        ({"frequency": 6.0e9}, "qubit_spectroscopy", "the qubit is somewhere else"),
        ({"resonator": {"noise": 1.6}}, "time_of_flight", "lost in the noise"),
    ],
)
def test_a_broken_chip_fails_with_the_cause_and_keeps_its_values(
    folder, alter, run, fault, step, cause
):
    chip = folder("transmon", uncalibrated=True)
    alter(chip, **fault)
    before = dict(Platform.load(chip).parameters)
    done = run("bringup", chip)
    assert done.status == "failed"
    assert list(done.failures) == ["q0"]
    assert done.failures["q0"].step == step
    assert cause in done.failures["q0"].cause
    after = Platform.load(chip).parameters
    assert all(path.startswith(RESONATOR) for path in after if after[path] != before.get(path))
    last = done._records[-1].outcomes["q0"]
    assert last.status == "skipped"
    assert f"{step} failed on q0" in last.cause
