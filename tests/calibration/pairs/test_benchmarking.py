"""Two-qubit Cliffords, and the errors that their sequences show."""

import numpy as np
import pytest

from labos import Platform
from labos.calibration import find_protocol
from labos.calibration._pairs._clifford import GATE, IDEAL, pair_group
from labos.calibration._pairs._decays import fit_decays
from labos.calibration._qubits._clifford import unitaries


@pytest.mark.parametrize("gate", IDEAL)
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_random_circuit_ends_in_the_state_asked_for(gate, interleaved):
    group, single, random = pair_group(gate), unitaries(), np.random.default_rng(0)
    assert len(group) == 11_520
    for end in range(4):
        state = np.eye(4)[0]
        for entry in group.random_circuit(12, random, end, interleaved):
            layer = np.kron(*(single[one] for one in divmod(entry, 24)))
            state = (IDEAL[gate] if entry == GATE else layer) @ state
        assert abs(state[end]) == pytest.approx(1)


def test_a_clifford_takes_one_and_a_half_gates():
    circuit = pair_group("cz").random_circuit(4000, np.random.default_rng(0))
    assert circuit.count(GATE) / 4000 == pytest.approx(1.5, abs=0.04)


def test_the_fit_is_unbiased_and_its_error_bar_honest_whatever_the_readout():
    random, depths = np.random.default_rng(0), np.array([1.0, 10, 20, 30])
    kept = np.array([0.985, 0.985 * (1 - 0.004 / 0.75)])[:, None] ** depths
    ends = np.array(np.divmod(np.arange(24) % 4, 2))[:, None, None] - 0.5
    ones = 0.1 + 0.85 * (0.5 + kept[..., None] * ends)
    fits = [fit_decays(depths, random.binomial(200, ones) / 200, 200) for _ in range(60)]
    pulls = [(fit.errors[1].value - 0.004) / fit.errors[1].uncertainty for fit in fits]
    assert np.mean(pulls) == pytest.approx(0, abs=0.4)
    assert 0.6 < np.std(pulls) < 1.2


@pytest.mark.parametrize(
    ("gate", "t1", "phase"),
    [("cz", 47e3, 0), ("cz", 5e3, 0), ("cz", 47e3, 0.17), ("iswap", 47e3, 0)],
)
def test_interleaved_benchmarking_finds_the_twins_error(
    chip, alter, nudge, gate_error, run, gate, t1, phase
):
    alter(chip, "q1", t1=t1, t2=t1)
    Platform.load(chip).parameters.update({"q1.t1": t1, "q1.t2": t1}, source="test")
    nudge(chip, {f"q0-q1.{gate}.phase_first": phase})
    done = run(find_protocol("interleaved_benchmarking")(gate=gate), chip)
    found = done.changes[f"q0-q1.{gate}.error"]
    true = gate_error(chip, gate, dissipation=True)
    assert found.new == pytest.approx(true, abs=3 * found.uncertainty)
    assert found.uncertainty < 2e-3


def test_a_poor_gate_fails_and_no_error_is_written(chip, nudge, run):
    nudge(chip, {"q0-q1.cz.phase_second": 0.6})
    done = run("interleaved_benchmarking", chip)
    assert (done.status, done.updates) == ("failed", {})


def test_a_cliffords_error_is_that_of_its_gates(chip, gate_error, truth, run):
    found = run("two_qubit_benchmarking", chip).changes["q0-q1.clifford_error"]
    rates = sum(1 / t.t1 + 2 / t.t2 for t in (truth(chip, "q0"), truth(chip, "q1")))
    # 1.5 gates, and 2.5 layers of 40 ns in which each qubit loses rate/4 of its process fidelity.
    expected = 1.5 * gate_error(chip, dissipation=True) + 2.5 * 40 * 0.8 * rates / 4
    assert found.new == pytest.approx(expected, rel=0.15)
