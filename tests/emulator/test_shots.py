"""What single shots have in common: collapse, correlations, their start, and their seed."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from labos import Acquire, Delay, Parameter, Pulse, PulseSequence, Sweeper

RESONATOR = {
    "frequency": 7e9,
    "coupling": 130e6,
    "linewidth": 2e6,
    "noise": 0.002,
    "punchout_amplitude": 0.4,
}
QUBIT = {"levels": 2}
engines = pytest.mark.parametrize("engine", ["fast", "qutip"])


def turn(angle, qubit="q0"):
    return PulseSequence([(f"{qubit}.drive", Pulse(10, angle / (2 * np.pi)))])


def look(*qubits):
    return PulseSequence([(f"{qubit}.acquisition", Acquire(4)) for qubit in qubits])


@engines
def test_a_measurement_collapses_the_state(twin, engine):
    platform = twin({"q0": QUBIT}, engine=engine)
    sequence = turn(np.pi / 2) | look("q0") | look("q0") | turn(np.pi) | look("q0")
    sequence |= turn(np.pi / 3) | look("q0")
    shots = platform.execute(sequence, nshots=40_000, average=False)
    first, again, flipped, turned = (shots[name].values for name in shots)
    assert first.mean() == pytest.approx(0.5, abs=0.01)
    assert (again == first).all()
    assert (flipped != first).all()
    assert (turned != flipped).mean() == pytest.approx(0.25, abs=0.01)
    # Without the collapse, the two quarter turns would add up to 1.
    halves = turn(np.pi / 2) | look("q0") | turn(np.pi / 2) | look("q0")
    assert platform.execute(halves, nshots=10**6)["q0_1"] == pytest.approx(0.5, abs=2e-3)


def test_many_measurements_branch_without_losing_a_shot(twin):
    platform, sequence = twin({"q0": {"levels": 2}}), PulseSequence()
    for _ in range(24):
        sequence |= turn(np.pi / 2) | look("q0")
    shots = platform.execute(sequence, nshots=100_000, average=False).to_array().values
    assert np.corrcoef(shots) == pytest.approx(np.eye(24), abs=0.016)


@engines
def test_an_entangled_pair_s_shots_are_drawn_together(twin, engine):
    transmons = {"q0": QUBIT | {"frequency": 5.5e9, "flux": {}}, "q1": QUBIT}
    platform = twin(transmons, {"q0-q1": 5e6}, engine=engine)
    crossing = np.arccos((5.2 / 5.7) ** 2) / np.pi
    half_swap = PulseSequence([("q0.flux", Pulse(25, crossing))])
    shots = platform.execute(turn(np.pi) | half_swap | look("q0", "q1"), average=False)
    assert shots["q0"].mean() == pytest.approx(0.5, abs=0.05)
    assert (shots["q0"] != shots["q1"]).mean() > 0.995


def test_a_decay_seen_in_one_window_is_there_in_the_next(twin):
    platform = twin({"q0": QUBIT | {"t1": 3000, "resonator": RESONATOR}})
    measure, probe = platform.gate("measure", "q0"), {"q0.probe.frequency": 7.00845e9}
    options = {"acquisition": "integration", "average": False, "overrides": probe}
    shots = platform.execute(turn(np.pi) | measure | measure, nshots=20_000, **options)
    # The probe is at the notch of level 0, so a qubit that has decayed passes little.
    first, second = np.abs(shots.to_array().values)
    assert (first < 0.05).mean() > 0.1
    assert second[first < 0.05].max() < 0.02


def test_a_shot_starts_in_the_thermal_state(twin):
    platform = twin({"q0": {"t1": 5e4, "thermal_population": 0.03}})
    assert platform.execute(look("q0"), nshots=10**8)["q0"] == pytest.approx(0.03, abs=1e-4)


@engines
@pytest.mark.parametrize("lifetimes", [0.1, 1, 4.9, 5])
def test_hurrying_leaves_what_has_not_decayed(twin, engine, lifetimes):
    platform = twin({"q0": QUBIT | {"t1": 1e6}}, engine=engine)
    data = platform.execute(
        turn(np.pi) | look("q0"), nshots=10**10, relaxation_time=lifetimes * 1e6
    )
    # A π pulse turns p into 1 − p, of which `left` is there for the next shot.
    left = np.exp(-lifetimes) * (lifetimes < 5)
    assert data["q0"] == pytest.approx(1 / (1 + left), abs=5e-5)


def test_hurrying_costs_a_coupled_pair_too_but_not_a_transmon_with_no_t1(twin):
    transmons = {"q0": QUBIT | {"t1": 1e6}, "q1": QUBIT | {"frequency": 6e9}}
    platform = twin(transmons, {"q0-q1": 2e6})
    both = (turn(np.pi) & turn(np.pi, "q1")) | look("q0", "q1")
    data = platform.execute(both, nshots=10**9, relaxation_time=1e6)
    assert data.to_array().values == pytest.approx([1 / (1 + np.exp(-1)), 1], abs=3e-4)


def test_t1_and_t2_fitted_to_shots_are_the_configured_ones(twin):
    platform, wait = twin({"q0": {"t1": 5e4, "t2": 3e4}}), Parameter("wait")
    idle, waits = PulseSequence([("q0.drive", Delay(wait))]), np.linspace(0, 6e4, 7)
    x, sx = platform.gate("x", "q0"), platform.gate("sx", "q0")
    sequences = [x | idle | look("q0"), sx | idle | sx | look("q0")]
    decay, fringe = platform.execute(sequences, [Sweeper(wait, waits)], nshots=10**10)["q0"].values
    assert -1 / np.polyfit(waits, np.log(decay), 1)[0] == pytest.approx(5e4, rel=1e-3)
    assert -1 / np.polyfit(waits, np.log(fringe - 0.5), 1)[0] == pytest.approx(3e4, rel=5e-3)


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize("acquisition", ["discrimination", "integration", "raw"])
def test_the_same_seed_gives_the_same_data_on_any_executor(twin, acquisition, average):
    transmons = {
        name: {"t1": 3e4, "resonator": RESONATOR | {"noise": 0.05}} for name in ("q0", "q1")
    }

    def two_calls(seed, executor=None):
        platform = twin(transmons, seed=seed, values={"q0.acquisition.threshold": 0.1})
        platform._twin.executor = executor
        sequence = platform.gate("sx", "q0") | platform.gate("measure", "q0")
        sequence &= platform.gate("measure", "q1")
        options = {"nshots": 200, "acquisition": acquisition, "average": average}
        sweep = Sweeper("q0.x.amplitude", [0.1, 0.2, 0.3])
        return [platform.execute(sequence, [sweep], **options).to_array().values for _ in range(2)]

    first, second = two_calls(7)
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(two_calls(7, pool), [first, second])
    assert not np.array_equal(first, second)
    assert not np.array_equal(first, two_calls(8)[0])
