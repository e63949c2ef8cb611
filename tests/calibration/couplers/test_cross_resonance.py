import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labos import Platform, calibration
from labos.calibration import find_protocol
from labos.calibration._pairs._bloch import GROUND, fit_rotation
from labos.calibration._signal import Signal

Tomography = find_protocol("cross_resonance_tomography")


@pytest.fixture
def chip(folder):
    return folder("cross-resonance-2q")


@pytest.mark.parametrize("rate", [(0.004, 0, 0), (-0.01, 0.02, 0.005), (0.001, -0.03, -0.02)])
def test_a_rotation_is_found_whatever_its_axis_and_the_readout(rate):
    times = 1000 * np.linspace(0.05, 1, 16) ** 1.5
    vectors = Rotation.from_rotvec(np.outer(times, rate)).apply([0, 0, 1])
    ones = np.random.default_rng(1).binomial(400, 0.47 - 0.4 * vectors) / 400
    found = fit_rotation(times, Signal(ones[None], np.full((1, 16, 3), 0.025)), [GROUND], 0.05)
    assert found.curve.problem is None
    assert found.vector == pytest.approx(rate, abs=4 * found.errors.max())
    assert found.errors.max() < 0.03 * np.linalg.norm(rate)


def test_a_weak_drive_has_the_terms_of_perturbation_theory(chip, run, truth):
    control, target, coupling = truth(chip, "q0"), truth(chip, "q1"), 3.1e6
    detuning, alpha = control.frequency - target.frequency, control.anharmonicity
    drive = 0.08 * control.rabi_frequency
    done = run(Tomography(amplitude=0.08, shots=1000), chip)
    terms = {name: found.value for name, found in done.results(done.steps[0], "q0-q1").items()}
    zx = -coupling * drive * alpha / (detuning * (detuning + alpha))
    assert terms["ZX"] == pytest.approx(zx, rel=0.03)
    assert terms["IX"] == pytest.approx(-coupling * drive / (detuning + alpha), rel=0.06)
    # The target is this much higher with the control in 1, and so turns backwards about z.
    zz = 2 * coupling**2 * (1 / (detuning - target.anharmonicity) - 1 / (detuning + alpha))
    assert [terms["ZZ"], terms["IZ"]] == pytest.approx([zz / 2, -zz / 2], abs=8e3)


def test_tomography_alone_gives_a_rough_gate(chip, run, nudge, gate_error):
    nudge(chip, {"q0-q1.ecr.amplitude": -0.2, "q0-q1.ecr.phase": 2, "q0-q1.ecr.phase_first": 1})
    assert run(Tomography(), chip).status == "ok"
    assert gate_error(chip, "ecr") < 1e-2


@pytest.mark.parametrize(
    "slip",
    [
        {"amplitude": -0.05},
        {"phase": 0.3},
        {"cancel_phase": 1.2},
        {"phase_first": -0.4},
        {"amplitude": 0.04, "phase": -0.2, "phase_first": 2.5, "phase_second": 0.3},
    ],
    ids="+".join,
)
def test_amplification_takes_away_each_error(chip, run, nudge, gate_error, slip):
    nudge(chip, {f"q0-q1.ecr.{name}": by for name, by in slip.items()})
    assert gate_error(chip, "ecr") > 2e-3
    assert run("echoed_cross_resonance", chip).status == "ok"
    assert gate_error(chip, "ecr") < 8e-4


def test_a_drive_that_upsets_the_control_is_weakened(chip, run):
    done = run(Tomography(amplitude=0.95, rise=2), chip)
    first = done._records[0].outcomes["q0-q1"].attempts[0].fit
    assert "flips or leaks the control" in first.problem
    assert "from the two-photon 0→2 transition of q0" in first.problem
    assert done.updates["q0-q1.ecr.amplitude"] < 0.5


@pytest.mark.parametrize(
    ("protocol", "cause"),
    [
        ("cross_resonance_tomography", "the target turns alike whatever the state of the control"),
        ("echoed_cross_resonance", "far from an ECR"),
    ],
)
def test_uncoupled_qubits_fail_and_keep_their_values(chip, run, rewire, truth, protocol, cause):
    rewire(chip, couplings={"q0-q1": 1e3})
    drives = {f"{name}.drive.frequency": truth(chip, name).frequency for name in ("q0", "q1")}
    Platform.load(chip).parameters.update(drives, source="test")
    before = (chip / "parameters.yml").read_bytes()
    assert cause in run(protocol, chip).failures["q0-q1"].cause
    assert (chip / "parameters.yml").read_bytes() == before


def test_maintain_repairs_the_gate_when_the_coupling_has_drifted(chip, rewire, gate_error):
    rewire(chip, couplings={"q0-q1": 3.4e6})
    assert gate_error(chip, "ecr") > 3e-3
    done = calibration.maintain(Platform.load(chip, seed=2))
    assert done.status == "ok"
    assert "cross_resonance_tomography" not in done.steps
    assert gate_error(chip, "ecr") < 1.5e-3
