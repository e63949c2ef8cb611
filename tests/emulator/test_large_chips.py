"""The approximations for four or more coupled transmons, against a ket of the whole chip."""

import itertools
from functools import reduce
from operator import and_

import numpy as np
import pytest
import qutip

from labos import Acquire, Delay, Pulse, PulseSequence
from labos.emulator import evolve, process

TURN = 2e-9 * np.pi
ALPHA, COUPLING, CROSSTALK = -200e6, 8e6, 0.01
FREQUENCIES = [5.85e9, 5.10e9, 4.35e9, 5.17e9, 5.92e9, 5.05e9, 4.30e9, 5.00e9]


@pytest.fixture
def chain(twin):
    def load(count):
        names = [f"q{k}" for k in range(count)]
        transmons = {}
        for k, name in enumerate(names):
            others = [other for other in names if abs(int(other[1:]) - k) == 1]
            flux = {"crosstalk": {f"{other}.flux": CROSSTALK for other in others}}
            transmons[name] = {"frequency": FREQUENCIES[k % 8], "flux": flux}
        return twin(transmons, {f"{a}-{b}": COUPLING for a, b in itertools.pairwise(names)})

    return load


def half_turns(platform, *qubits, gate="sx"):
    return reduce(and_, (platform.gate(gate, f"q{k}") for k in qubits))


def flux(qubit, frequency, duration):
    """A pulse that takes a qubit to a frequency."""
    ratio = (frequency - ALPHA) / (FREQUENCIES[qubit] - ALPHA)
    return PulseSequence([(f"q{qubit}.flux", Pulse(duration, np.arccos(ratio**2) / np.pi))])


def looks(qubits):
    return PulseSequence([(f"q{k}.acquisition", Acquire(4)) for k in qubits])


def reference(platform, sequence, count, excitations):
    """Each qubit's chance not to be in 0, from QuTiP on all states with few excitations."""
    frequencies, samples = FREQUENCIES[:count], platform.render(sequence)
    b = qutip.enr_destroy([3] * count, excitations)
    n = [each.dag() * each for each in b]
    idle = sum(f * m + ALPHA / 2 * (m * m - m) for f, m in zip(frequencies, n, strict=True))
    idle += COUPLING * sum(p.dag() * q + q.dag() * p for p, q in itertools.pairwise(b))
    times = np.arange(len(next(iter(samples.values()))) + 1.0)
    terms = [TURN * (idle - 5.1e9 * sum(n))]

    def held(values):
        return qutip.coefficient(np.append(values, 0j), tlist=times, order=0)

    for k, frequency in enumerate(frequencies):
        if (drive := samples.get(f"q{k}.drive")) is not None:
            carrier = qutip.coefficient(lambda t, f=frequency: np.exp(1j * TURN * (f - 5.1e9) * t))
            signal = held(TURN * 50e6 * drive) * carrier
            terms += [[b[k], signal], [b[k].dag(), signal.conj()]]
        own, *others = (samples.get(f"q{j}.flux", 0 * times[1:]).real for j in (k, k - 1, k + 1))
        if (bias := own + CROSSTALK * sum(others)).any():
            shift = (frequency - ALPHA) * (np.sqrt(np.cos(np.pi * bias)) - 1)
            terms.append([n[k], held(TURN * shift)])
    ground = qutip.enr_fock([3] * count, excitations, [0] * count)
    options = {"method": "dop853", "atol": 1e-8, "rtol": 1e-7, "nsteps": 10**6}
    ket = qutip.sesolve(terms, ground, times, options=options).final_state.full().ravel()
    modes = np.linalg.eigh(idle.full())[1]
    weights, labels = np.abs(modes.conj().T @ ket) ** 2, np.abs(modes).argmax(axis=0)
    return np.array([weights @ (m.diag()[labels] > 0.5) for m in n])


def groups(platform, sequence):
    return sorted(
        {task.group.members for task in platform._twin.compile(platform._job(sequence)).tasks}
    )


@pytest.mark.parametrize(
    ("count", "driven", "pulses", "tolerance"),
    [
        pytest.param(4, (0, 1), [(0, 5.3e9, 44)], 1e-3, id="a CZ at the end of a chain"),
        pytest.param(8, (1, 2), [(1, 4.55e9, 44)], 1e-3, id="a CZ between idle neighbours"),
        pytest.param(8, (1, 2), [(1, 4.35e9, 31)], 1e-3, id="an iSWAP between idle neighbours"),
        pytest.param(4, (0, 1, 2, 3), [], 1e-3, id="four neighbours driven at once"),
        pytest.param(4, (0, 1, 2), [(1, 4.55e9, 44)], 3e-4, id="a CZ beside a superposition"),
        pytest.param(4, (0, 1, 2, 3), [(0, 5.3e9, 44), (3, 4.55e9, 44)], 1e-3, id="two CZs"),
        pytest.param(4, (0, 1, 2, 3), [(1, 4.55e9, 44), (3, 4.9e9, 44)], 3e-4, id="a crowded CZ"),
        # Too many to solve together, so each ZZ keeps its idle value. The largest truly changes by
        # 0.11 MHz, and a quarter of the phase that this gives in 44 ns is 8e-3.
        pytest.param(5, range(5), [(1, 4.55e9, 44), (3, 4.9e9, 44)], 8e-3, id="five in a crowd"),
        pytest.param(4, (0,), [(1, 4.8e9, 200)], 1e-4, id="an idle neighbour moves away"),
        pytest.param(8, (3,), [(3, 4.36e9, 20)], 1e-3, id="a swap into an idle neighbour"),
        pytest.param(8, (4,), [(4, 5.3e9, 60)], 1e-3, id="a pulse short of idle neighbours"),
        pytest.param(5, (0, 3), [(0, 5.1e9, 31), (3, 4.35e9, 31)], 1e-3, id="two idle ones filled"),
    ],
)
def test_populations_agree_with_the_whole_chip_s(chain, count, driven, pulses, tolerance):
    platform = chain(count)
    turns = half_turns(platform, *driven)
    middle = reduce(and_, (flux(*pulse) for pulse in pulses), PulseSequence())
    # Both quadratures, since a small error of phase shows in only one of them.
    for gate in ("sx", "sy"):
        sequence = turns | middle | half_turns(platform, *driven, gate=gate)
        found = platform.execute(sequence | looks(driven), nshots=10**12).to_array().values
        expected = reference(platform, sequence, count, len(driven) + 2)
        assert found == pytest.approx(expected[list(driven)], abs=tolerance)


def test_gates_that_share_an_idle_neighbour_stay_apart(chain):
    platform = chain(8)
    gates = flux(1, 4.55e9, 44) & flux(4, 5.25e9, 44)
    sequence = half_turns(platform, 1, 2, 4, 5) | gates | looks([1, 2, 4, 5])
    # The second passes close to q3, and so borrows it.
    assert groups(platform, sequence) == [("q1", "q2"), ("q3", "q4", "q5")]


def test_every_other_qubit_of_a_long_chain_is_alone(chain):
    platform, used = chain(100), range(0, 100, 2)
    sequence = half_turns(platform, *used) | looks(used)
    assert groups(platform, sequence) == sorted((f"q{k}",) for k in used)
    data = platform.execute(sequence, nshots=10**8)
    assert data.to_array().values == pytest.approx(np.full(50, 0.5), abs=3e-3)


def test_a_state_holds_a_neighbour_of_two_moving_qubits_once(chain):
    platform = chain(8)
    gates = flux(1, 4.35e9, 10) | flux(3, 4.35e9, 10) | PulseSequence([("q1.drive", Delay(4))])
    evolution = evolve(platform, half_turns(platform, 1, 3) | gates)
    assert evolution.transmons == ("q1", "q2", "q3")
    assert evolution.states[0].dims[0] == [3, 3, 3]


@pytest.fixture
def with_and_without_a_fourth(twin):
    """A pair and its coupler, solved whole, and with a transmon that is all but uncoupled."""
    frequencies = {"q0": 5.01e9, "c0": 6.6e9, "q1": 4.89e9}
    transmons = {name: {"frequency": f, "flux": {}} for name, f in frequencies.items()}
    couplings = {"q0-c0": 72e6, "q1-c0": 68e6, "q0-q1": 5e6}
    values = {"c0.flux.offset": 0.2, "q0.drive.frequency": 5.0045e9, "q1.drive.frequency": 4.8857e9}
    return [
        twin(transmons | {"q2": {"frequency": 3e9}}, couplings | {"q1-q2": 1e3}, values=values),
        twin(transmons, couplings, values=values),
    ]


@pytest.mark.parametrize("driven", [(0,), (0, 1)])
@pytest.mark.parametrize("amplitude", [5e-4, 0.01])
def test_a_faint_pulse_on_a_coupler_moves_its_qubits(with_and_without_a_fourth, driven, amplitude):
    pulse = PulseSequence([("c0.flux", Pulse(200, amplitude))])
    for gate in ("sx", "sy"):
        found, expected = (
            p.execute(
                half_turns(p, *driven) | pulse | half_turns(p, *driven, gate=gate) | looks(driven),
                nshots=10**12,
            )
            for p in with_and_without_a_fourth
        )
        assert found.to_array().values == pytest.approx(expected.to_array().values, abs=1e-3)


@pytest.mark.parametrize("amplitude", [0, 5e-4])
def test_a_process_holds_the_zz_and_the_pushes_of_idle_qubits(with_and_without_a_fourth, amplitude):
    pulse = PulseSequence([("c0.flux", Pulse(200, amplitude))])
    found, expected = (process(p, pulse, ["q0", "q1"]).matrix for p in with_and_without_a_fourth)
    assert found / found[0, 0] == pytest.approx(expected / expected[0, 0], abs=2e-3)


def test_evolve_follows_a_drive_onto_an_unused_neighbour(chain):
    platform, across = chain(8), {"q1.drive.frequency": FREQUENCIES[2] - COUPLING**2 / 750e6}
    evolution = evolve(platform, PulseSequence([("q1.drive", Pulse(100, 0.9))]), overrides=across)
    # The neighbour turns at g/Δ of the Rabi frequency.
    expected = np.sin(TURN * 100 * 90e6 * COUPLING / 750e6 / 2) ** 2
    assert evolution.populations("q2")[0, 1] == pytest.approx(expected, rel=0.15)
