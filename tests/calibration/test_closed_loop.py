import numpy as np
import pytest

from labos import InputError, Platform
from labos.calibration import CmaEs, evaluations, find_protocol, optimize, refit
from labos.emulator import process

X = np.array([[0, 1], [1, 0]])


def error(chip, gate, ideal, *qubits):
    platform = Platform.load(chip)
    return process(platform, platform.gate(gate, *qubits), qubits, dissipation=False).error(ideal)


def scale(chip, factor, *paths):
    values = Platform.load(chip).parameters
    values.update({path: factor * values[path] for path in paths}, source="test")


def test_ask_and_tell_finds_a_tied_minimum_and_stays_within_bounds():
    paths = {("a", "b"): [0, 4], "c": [-1, 0.5]}
    search = CmaEs(paths, {"a": 3.5, "c": 0}, evaluations=900, seed=1)
    assert {"a": 3.5, "b": 3.5, "c": 0} in search.ask()
    while not search.done:
        search.tell([(c["a"] + c["b"] - 3) ** 2 + (c["c"] - 1) ** 2 for c in search.ask()])
    assert search.best == pytest.approx({"a": 1.5, "b": 1.5, "c": 0.5}, abs=1e-3)
    tried = [values for _, values, _ in search.history]
    assert len(tried) <= 900
    assert all(c["a"] == c["b"] and 0 <= c["a"] <= 4 and -1 <= c["c"] <= 0.5 for c in tried)


def test_the_same_seed_asks_the_same_and_a_tolerance_ends_early():
    first, second = (CmaEs({"a": [0, 1]}, seed=5, tolerance=1e-3) for _ in range(2))
    assert first.ask() == second.ask()
    while not first.done:
        first.tell([(c["a"] - 0.3) ** 2 for c in first.ask()])
    assert len(first.history) < 250


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CmaEs({"a": [1, 0]}), "must be the lower"),
        (lambda: CmaEs({"a": [0, 1]}, {"a": 2}), "outside its bounds"),
        (lambda: CmaEs({"a": "±5%"}), "it has none"),
        (lambda: CmaEs({"a": [0, 1], "a, b": [0, 1]}), "twice"),
        (lambda: CmaEs({"a": [0, 1]}, evaluations=5), "less than a generation"),
        (lambda: CmaEs({"a": [0, 1]}).tell([1] * 12), "ask"),
    ],
)
def test_a_wrong_search_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_loss_that_is_not_finite_is_refused():
    search = CmaEs({"a": [0, 1]}, seed=1)
    with pytest.raises(InputError, match="must be finite"):
        search.tell([np.nan] * len(search.ask()))


def test_orbit_repairs_amplitude_and_drag_and_saves_every_evaluation(folder, run):
    chip = folder()
    scale(chip, 1.05, "q0.x.amplitude", "q0.sx.amplitude")
    scale(chip, 0, "q0.x.beta")
    assert error(chip, "x", X, "q0") > 4e-3
    done = run("orbit", chip)
    assert error(chip, "x", X, "q0") < 2e-4
    saved = evaluations(done)
    assert len(saved) <= 298
    # One call finds the depth and one compares, beside one for each generation.
    assert done._records[0].calls == saved[-1].generation + 1 + 2
    one = saved[17]
    assert (len(one.sequences), one.shots) == (12, 300)
    again = Platform.load(chip, seed=2).execute(
        one.sequences, overrides=one.parameters, nshots=10**5
    )
    assert np.all(np.abs(again["q0"] - one.results["q0"]) < 4.5 * one.deviations["q0"])
    assert refit(done.folder).results("orbit", "q0")["result kept"].value


def test_a_result_that_is_no_better_is_not_written(folder, run):
    done = run(find_protocol("orbit")(evaluations=38, depth=20), folder())
    assert done.status == "ok"
    assert done.updates == {}


def test_two_qubit_orbit_repairs_a_virtual_phase(folder, run):
    chip, path = folder("tunable-2q"), "q0-q1.cz.phase_first"
    values = Platform.load(chip).parameters
    right = values[path]
    values.update({path: right + 0.3}, source="test")
    options = {"population": 6, "evaluations": 38, "depth": 8, "samples": 8, "spread": 0.4}
    done = run(find_protocol("two_qubit_orbit")(paths={"cz.phase_first": "±0.6"}, **options), chip)
    assert done.updates[path] == pytest.approx(right, abs=0.08)


def test_a_loss_of_ones_own_finds_the_pi_amplitude(folder):
    chip = folder()
    right = Platform.load(chip).parameters["q0.x.amplitude"]
    scale(chip, 0.93, "q0.x.amplitude")
    platform = Platform.load(chip, seed=1)
    x = platform.gate("x", "q0")
    sequence = x | x | x | x | platform.gate("measure", "q0")
    done = optimize(
        platform, {"q0.x.amplitude": "±12%"}, sequence, lambda data: data["q0"], evaluations=100
    )
    assert done.updates["q0.x.amplitude"] == pytest.approx(right, rel=0.01)


def test_a_misspelt_path_is_refused_before_anything_plays(folder, run, tmp_path):
    with pytest.raises(InputError, match=r"q0\.x\.amplitude"):
        run(find_protocol("orbit")(paths={"x.amplitdue": "±5%"}), folder())
    assert not (tmp_path / "runs").exists()
