import json

import numpy as np
import pytest

from labos import Platform
from labos.calibration import find_protocol, maintain
from labos.calibration._pairs._coupled import Coupled
from labos.calibration._pairs._flux_curve import FluxCurve
from labos.calibration._running._runcard import find_runcard
from labos.emulator._device_file import read_device
from labos.emulator._stages import ExponentialDistortion, Gain
from tests.calibration.couplers.physics import idle_levels, levels


@pytest.fixture
def chip(folder):
    return folder("coupler-2q")


@pytest.mark.parametrize("coupler", [6.5e9, 5.3e9])
def test_the_model_has_the_levels_that_qutip_finds(coupler):
    qubits, alphas, couplings = [5.0e9, 4.85e9], [-270e6, -300e6], [75e6, 62e6, 6e6]
    model = Coupled(*map(np.array, (qubits, alphas, couplings)), FluxCurve(7e9, -190e6, 0, 1, 0))
    exact = levels([*qubits, coupler], [*alphas, -190e6], couplings)
    states = [(1, 0, 0), (0, 1, 0), (1, 1, 0), (2, 0, 0), (0, 2, 0)]
    assert model.energies(coupler, *states) == pytest.approx([exact(*s) for s in states], abs=1)


def test_a_coupler_that_has_moved_is_found_and_parked_without_zz(chip, run, alter):
    coupler = alter(chip, "c0", flux={"sweet_spot": -0.07, "period": 0.92})
    values = Platform.load(chip).parameters
    values.unset("c0.flux.sweet_spot", "q0-q1.coupling_first", "q0-q1.coupling_second")
    values.update({"c0.flux.offset": 0, "c0.flux.period": 1}, source="datasheet")
    assert run(["ramsey", "coupler_flux", "coupler_idle"], chip).status == "ok"
    values = Platform.load(chip).parameters
    assert values["c0.flux.sweet_spot"] == pytest.approx(coupler.flux.sweet_spot, abs=1e-3)
    truths = {"c0.flux.period": 0.92, "c0.flux.max_frequency": coupler.frequency}
    truths |= {"q0-q1.coupling_first": 72e6, "q0-q1.coupling_second": 68.5e6}
    for path, true in truths.items():
        assert values[path] == pytest.approx(true, abs=3 * values.uncertainty(path))
        assert values.uncertainty(path) < 0.04 * true
    energy = idle_levels(read_device(chip / "device.yml"), values)
    assert abs(energy(1, 1, 0) - energy(1, 0, 0) - energy(0, 1, 0)) < 5e3
    assert values["q0.drive.frequency"] == pytest.approx(energy(1, 0, 0), abs=10e3)
    assert values["q1.drive.frequency"] == pytest.approx(energy(0, 1, 0), abs=10e3)


def test_a_cut_line_costs_the_pair_and_not_its_qubits(chip, run, rewire):
    rewire(chip, lines={"c0.flux": (Gain(factor=1e-6),)})
    before = Platform.load(chip).parameters["c0.flux.offset"]
    done = run(["ramsey", "coupler_flux", "coupler_idle", "t1", "zz"], chip)
    assert list(done.failures) == ["q0-q1"]
    assert "do not move with the coupler's bias" in done.failures["q0-q1"].cause
    assert {"q0.t1", "q1.t1"} <= done.updates.keys()
    assert not [path for path in done.updates if path.startswith(("c0.", "q0-q1."))]
    assert Platform.load(chip).parameters["c0.flux.offset"] == before


def test_zz_that_cannot_be_nulled_is_reported(chip, run, rewire):
    # With the opposite sign, the direct coupling adds to that through the coupler.
    rewire(chip, couplings={"q0-q1": -3e6})
    done = run([find_protocol("coupler_idle")(attempts=1, stop=4000)], chip)
    assert "does not pass through zero" in done.failures["q0-q1"].cause
    assert done.updates == {}


def test_the_line_of_the_coupler_is_measured_through_a_qubit(chip, run, rewire):
    rewire(chip, lines={"c0.flux": (ExponentialDistortion(amplitude=-0.025, tau=60),)})
    Platform.load(chip).parameters.update({"c0.flux.pulse_gain": 1.1}, source="a slip")
    found = run([find_protocol("coupler_cryoscope")(stop=300)], chip).updates
    (amplitude,), (tau,) = found["c0.flux.filter.amplitudes"], found["c0.flux.filter.taus"]
    # The two numbers trade against each other. A gate feels the tail of the one before it.
    later = np.arange(40, 400)
    assert amplitude * np.exp(-later / tau) == pytest.approx(-0.025 * np.exp(-later / 60), abs=2e-3)
    assert found["c0.flux.pulse_gain"] == pytest.approx(1, abs=0.005)


def test_a_distortion_that_is_only_noise_does_not_keep_the_line_from_settling(chip, run, rewire):
    rewire(chip, lines={"c0.flux": (ExponentialDistortion(amplitude=0.03, tau=30),)})
    near = {"c0.flux.filter.amplitudes": [0.02], "c0.flux.filter.taus": [45]}
    Platform.load(chip).parameters.update(near, source="an earlier fit")
    done = run(find_protocol("coupler_cryoscope")(stop=300, flatness=1e-3, attempts=1), chip)
    assert done.status == "ok"
    assert done.results("coupler_cryoscope", "q0-q1")["distortion"].value > 1e-3


@pytest.mark.parametrize("gate", ["cz", "iswap"])
def test_a_gate_is_made_anew_on_a_chip_that_the_model_gets_wrong(
    chip, run, rewire, gate_error, gate
):
    rewire(chip, couplings={"q0-q1": 4.4e6})
    own = ("amplitude", "duration", "coupler_amplitude", "coupler_rise")
    Platform.load(chip).parameters.unset(*(f"q0-q1.{gate}.{name}" for name in own))
    chevron, phases = (find_protocol(n)(gate=gate) for n in ("coupler_chevron", "virtual_phases"))
    steps = [chevron, "conditional_phase", phases] if gate == "cz" else [chevron, phases]
    assert run(steps, chip).status == "ok"
    assert gate_error(chip, gate) < 6e-3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("flux: q0}", "flux: q1}", "q1 cannot tune up to q0; give the pair `flux: q0`"),
        ("mixing: 0.3", "mixing: 0.02", "c0 already idles as low as `mixing` lets it come"),
    ],
)
def test_a_gate_out_of_reach_fails_before_it_plays(chip, run, runcard, old, new, cause):
    card = runcard("steps: [{protocol: coupler_chevron, options: {gate: iswap, mixing: 0.3}}]")
    for file in (card, chip / "platform.yml"):
        file.write_text(file.read_text("utf-8").replace(old, new), encoding="utf-8")
    done = run(card, chip)
    assert cause in done.failures["q0-q1"].cause
    assert done.qpu_seconds == 0


@pytest.mark.parametrize("drift", [0, 0.001])
def test_maintain_notices_that_the_coupler_has_drifted(chip, alter, truth, runcard, drift):
    alter(chip, "c0", flux={"sweet_spot": truth(chip, "c0").flux.sweet_spot + drift})
    (step,) = (step for step in find_runcard("bringup").steps if step.name == "coupler_flux")
    card = runcard(json.dumps({"steps": [{"protocol": step.name, "check": dict(step.check)}]}))
    before = Platform.load(chip).parameters["c0.flux.sweet_spot"]
    done = maintain(Platform.load(chip, seed=1), runcard=card)
    assert [step.role for step in done._records] == ["check", "calibration"][: 2 if drift else 1]
    assert done.after["c0.flux.sweet_spot"] == pytest.approx(before + drift, abs=2e-4)
