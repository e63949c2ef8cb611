"""ZZ, and the steps that make a CZ and an iSWAP."""

import numpy as np
import pytest

from labos import Platform
from labos.calibration import find_protocol
from labos.emulator._device_file import read_device
from labos.emulator._stages import GaussianFilter
from tests.calibration.pairs.physics import step_to, zz


def step(name, **options):
    return find_protocol(name)(**options)


@pytest.mark.parametrize("t1", [15e3, 150e3])
def test_zz_is_the_repulsion_of_the_levels_above(chip, alter, truth, run, t1):
    alter(chip, "q1", t1=t1, t2=t1 / 2)
    Platform.load(chip).parameters.update({"q1.t1": t1, "q1.t2": t1 / 2}, source="test")
    found = run("zz", chip).changes["q0-q1.zz"]
    expected = zz(truth(chip, "q0"), truth(chip, "q1"), 8.3e6)
    assert found.new == pytest.approx(expected, abs=4 * found.uncertainty)
    assert found.uncertainty < 5e3


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize(("promised", "gain"), [(8e6, 1), (3e6, 1), (20e6, 1), (8e6, 0.95)])
def test_the_chevron_finds_the_crossing_and_the_rate(chip, truth, run, gate, promised, gain):
    wrong = {"q0-q1.coupling": promised, "q0.flux.pulse_gain": gain}
    Platform.load(chip).parameters.update(wrong, source="test")
    done = run(step("chevron", gate=gate), chip)
    found = done.updates
    assert done.results("chevron", "q0-q1")["duration"].unit == "ns"
    moved, partner = truth(chip, "q0"), truth(chip, "q1")
    crossing = partner.frequency - (moved.anharmonicity if gate == "cz" else 0)
    exchange = 1e9 / (8.3e6 * (2 * np.sqrt(2) if gate == "cz" else 4))
    assert found[f"q0-q1.{gate}.amplitude"] == pytest.approx(step_to(moved, crossing), abs=2e-4)
    assert found[f"q0-q1.{gate}.duration"] == pytest.approx(exchange, abs=1)
    assert found["q0-q1.coupling"] == pytest.approx(8.3e6, rel=0.02)


@pytest.mark.parametrize(("protocol", "dead"), [("zz", "q1"), ("chevron", "q0")])
def test_a_qubit_that_stays_in_0_fails_its_pair(chip, alter, run, protocol, dead):
    alter(chip, dead, rabi_frequency=0, thermal_population=0)
    done = run(protocol, chip)
    assert f"{dead} does not go to 1" in done.failures["q0-q1"].cause
    assert done.updates == {}


def test_an_uncoupled_pair_fails_and_keeps_its_gate(chip, rewire, run):
    rewire(chip, couplings={"q0-q1": 0})
    done = run("chevron", chip)
    assert "do not cross" in done.failures["q0-q1"].cause
    assert done.updates == {}


def test_moving_the_lower_qubit_is_refused_with_the_cure(chip, run):
    wiring = chip / "platform.yml"
    text = wiring.read_text("utf-8").replace("q0-q1: {}", "q0-q1: {flux: q1}")
    wiring.write_text(text, "utf-8")
    assert "`flux: q0`" in run("chevron", chip).failures["q0-q1"].cause


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize(("width", "enough"), [(0.05, [0]), (0.8, [1, 2, 3]), (2, [3, 4, 6])])
def test_gates_are_padded_as_far_as_their_edges_reach(chip, rewire, run, gate, width, enough):
    line = read_device(chip / "device.yml").lines["q0.flux"]
    rewire(chip, lines={"q0.flux": (*line, GaussianFilter(width=width))})
    assert run(step("gate_padding", gate=gate), chip).updates[f"q0-q1.{gate}.padding"] in enough


@pytest.mark.parametrize("longer", [0, 2, -3])
def test_leakage_is_that_of_the_twin(chip, nudge, played, run, longer):
    nudge(chip, {"q0-q1.cz.duration": longer})
    found = run(step("leakage", limit=0.1), chip).changes["q0-q1.cz.leakage"]
    assert found.new == pytest.approx(played(chip).leakage, abs=3 * found.uncertainty)
    assert found.uncertainty < 1e-4 + 0.15 * found.new


def test_a_wrong_swap_is_that_of_the_twin(chip, nudge, played, run):
    nudge(chip, {"q0-q1.iswap.duration": 2})
    done = run(step("leakage", gate="iswap", limit=0.1), chip)
    found = done.results("leakage", "q0-q1")["swap_error"]
    left_behind = abs(played(chip, "iswap").matrix[2, 2]) ** 2
    assert found.value == pytest.approx(left_behind, abs=3 * found.uncertainty)


@pytest.mark.parametrize(("gate", "longer"), [("cz", -22), ("iswap", 31)])
def test_a_wholly_wrong_gate_does_not_pass_for_a_perfect_one(chip, nudge, run, gate, longer):
    nudge(chip, {f"q0-q1.{gate}.duration": longer})
    done = run(step("leakage", gate=gate, attempts=1), chip)
    assert (done.status, done.updates) == ("failed", {})


def test_the_search_finds_the_duration_again_and_a_leaky_gate_fails(chip, nudge, run):
    (right,) = nudge(chip, {"q0-q1.cz.duration": 5}).values()
    assert "add an error" in run("leakage", chip).failures["q0-q1"].cause
    assert run(step("leakage", search=6), chip).updates["q0-q1.cz.duration"] == right


@pytest.mark.parametrize("off", [3e-4, -6e-4])
def test_the_conditional_phase_comes_back_to_pi(chip, nudge, played, run, off):
    def excess():
        a, b, c, d = np.diag(played(chip).matrix)
        return abs(np.angle(-a * d / (b * c)))

    nudge(chip, {"q0-q1.cz.amplitude": off})
    assert excess() > 0.15
    assert run("conditional_phase", chip).status == "ok"
    assert excess() < 0.025


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize(("first", "second"), [(0.08, -0.05), (3.0, -2.0)])
def test_virtual_phases_are_restored(chip, nudge, gate_error, run, gate, first, second):
    best = gate_error(chip, gate)
    nudge(chip, {f"q0-q1.{gate}.phase_first": first, f"q0-q1.{gate}.phase_second": second})
    assert gate_error(chip, gate) > best + 4e-4
    run(step("virtual_phases", gate=gate), chip)
    assert gate_error(chip, gate) < best + 1e-4


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"amplitude": 5e-4}, "conditional phase is"), ({"duration": -20}, "leaks or swaps")],
)
def test_virtual_phases_do_not_complete_a_wrong_gate(chip, nudge, run, change, cause):
    nudge(chip, {f"q0-q1.cz.{key}": by for key, by in change.items()})
    done = run("virtual_phases", chip)
    assert cause in done.failures["q0-q1"].cause
    assert done.updates == {}
