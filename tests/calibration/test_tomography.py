import numpy as np
import pytest
import qutip

from labos import InputError, Platform
from labos.calibration import refit
from labos.calibration._qubits._density import effects, most_likely


def results(done, target):
    assert done.failures == {}
    return done.results(done.steps[0], target)


def test_exact_counts_give_back_a_mixed_state_through_a_poor_readout():
    state = qutip.rand_dm([2, 2], seed=3)
    confusion = np.kron([[0.9, 0.1], [0.2, 0.8]], [[0.95, 0.05], [0.15, 0.85]])
    kets = {
        k: op.eigenstates(sort="high")[1]
        for k, op in zip("ZXY", (qutip.sigmaz(), qutip.sigmax(), qutip.sigmay()), strict=True)
    }
    counts = [
        np.array([qutip.expect(state, qutip.tensor(a, b)) for a in kets[i] for b in kets[j]])
        @ confusion
        for i in "ZXY"
        for j in "ZXY"
    ]
    found = most_likely(effects(confusion), np.ravel(counts))
    assert np.abs(found - state.full()).max() < 2e-3


def test_one_qubit_is_found_where_the_circuit_puts_it(folder, run, runcard):
    card = runcard(
        "steps:\n- protocol: state_tomography\n"
        "  options: {circuit: [[ry, 0, 60 deg], [rz, 0, 1.0]], shots: 20000}\n"
    )
    done = run(card, folder())
    found = results(done, "q0")
    ket = np.array([np.cos(np.pi / 6), np.exp(1j) * np.sin(np.pi / 6)])
    assert np.abs(found["density matrix"].value - np.outer(ket, ket.conj())).max() < 0.015
    assert done.updates == {}
    assert results(refit(done.folder), "q0")["fidelity"].value == found["fidelity"].value


def test_a_bell_state_shows_a_wrong_virtual_phase(folder, run):
    chip = folder("tunable-2q")
    good = results(run("two_qubit_tomography", chip), "q0-q1")["fidelity"]
    assert good.value > 0.97
    assert 0 < good.uncertainty < 0.01
    values = Platform.load(chip).parameters
    values.update({"q0-q1.cz.phase_first": values["q0-q1.cz.phase_first"] + 1}, source="test")
    bad = results(run("two_qubit_tomography", chip), "q0-q1")["fidelity"]
    assert bad.value == pytest.approx(good.value * np.cos(0.5) ** 2, abs=0.03)


def test_a_blind_readout_fails(folder, run):
    chip = folder()
    Platform.load(chip).parameters.update({"q0.acquisition.threshold": 0.9}, source="test")
    assert "hardly tell" in run("state_tomography", chip).failures["q0"].cause


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ("[[hh, 0]]", "no gate on 1 qubit"),
        ("[[cx, 0, 1]]", "no gate on 1 qubit"),
        ("[[h, 1]]", "counted from 0"),
        ("[[rx, 0]]", "1 angle"),
        ("[[rx, 0, 5 ns]]", "An angle of rx"),
    ],
)
def test_a_wrong_circuit_is_refused_with_its_line(folder, run, runcard, circuit, message):
    card = runcard(f"steps:\n- protocol: state_tomography\n  options: {{circuit: {circuit}}}\n")
    with pytest.raises(InputError, match=f"card.yml:3.*{message}"):
        run(card, folder())
