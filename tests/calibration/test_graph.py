"""Targets that share shots, and failures that stay with their target."""

import numpy as np
import pytest

from labos import InputError, Parameter, Platform, Sweeper
from labos.calibration import Experiment, Fit, Protocol, find_protocol

CHIP = "tunable-5q"


def together(run):
    return [sorted(call.data.data_vars) for call in run.calls()]


def test_uncoupled_qubits_share_shots_and_each_gets_its_own_answer(folder, run, truth):
    chip = folder(CHIP)
    alone, every = run("t1", chip, targets=["q0"], update=False), run("t1", chip)
    assert together(every)[:2] == [["q0", "q2", "q4"], ["q1", "q3"]]
    assert every.qpu_seconds < 2.6 * alone.qpu_seconds
    for name in Platform.load(chip).qubits:
        assert every.updates[f"{name}.t1"] == pytest.approx(truth(chip, name).t1, rel=0.1)


def test_neighbours_are_probed_together_as_far_as_the_feedline_allows(folder, run):
    chip = folder(CHIP, uncalibrated=True)
    assert together(run("resonator_spectroscopy", chip)) == [["q0", "q1", "q2", "q3", "q4"]]
    louder = find_protocol("resonator_spectroscopy")(amplitude=0.45, attempts=1)
    assert [len(names) for names in together(run(louder, chip))] == [2, 2, 1]


class Uneven(Protocol):
    """Sweeps and batches whose lengths differ by qubit, with a free parameter and two readings."""

    name = "test_uneven"

    def experiment(self, q):
        number, scale = int(q.name[1:]), Parameter("scale")
        path = q.path("x.amplitude")
        turn = q.gate("x").bind({path: q["x.amplitude"] * scale})
        batch = [q.measure() | turn | q.measure()] * (1 + number)
        return Experiment(batch, [Sweeper(scale, np.linspace(0, 1, 2 + number))], shots=2000)

    def fit(self, q, data):
        return Fit().accept()


def test_a_target_gets_the_data_that_it_would_have_had_alone(folder, run):
    done = run(Uneven(), folder(CHIP), targets=["q0", "q2", "q4"])
    assert done._records[0].calls == 1
    for number in (0, 2, 4):
        (data,) = done.data("test_uneven", f"q{number}")
        assert set(data.data_vars) == {f"q{number}", f"q{number}_1"}
        assert dict(data.sizes) == {"sequence": 1 + number, "scale": 2 + number}
        expected = np.sin(np.pi / 2 * np.linspace(0, 1, 2 + number)) ** 2
        assert abs(data[f"q{number}_1"] - expected).max() < 0.09


class Pairwise(Protocol):
    name = "test_pairwise"
    acts_on = "pair"

    def needs(self, p):
        return p.qubit_paths("x.amplitude")

    def experiment(self, p):
        return Experiment(p.other(p.qubits[0]).gate("x") | p.measure(), shots=10)

    def fit(self, p, data):
        return Fit().accept()


def test_pairs_share_shots_only_with_no_coupling_between_them(folder, run):
    done = run(Pairwise(), folder(CHIP))
    assert together(done) == [["q0", "q1", "q3", "q4"], ["q1", "q2"], ["q2", "q3"]]


def test_a_dead_qubit_costs_only_itself_and_its_pairs(folder, alter, run):
    chip = folder(CHIP)
    alter(chip, "q1", rabi_frequency=0)
    before = dict(Platform.load(chip).parameters)
    done = run(["rabi_amplitude", "t1", "relaxation_time", Pairwise()], chip)
    assert list(done.failures) == ["q1", "q0-q1", "q1-q2"]
    assert "rabi_amplitude failed on q1" in done.failures["q1-q2"].cause
    owners = {path.partition(".")[0] for path in done.updates}
    assert owners == {"q0", "q2", "q3", "q4", "settings"}
    after = Platform.load(chip).parameters
    assert all(after[path] == before[path] for path in ("q1.x.amplitude", "q1.t1"))


def test_a_later_success_lifts_the_doubt(folder, run):
    hopeless = find_protocol("rabi_amplitude")(stop=0.002, attempts=1)
    done = run([hopeless, "t1", "rabi_amplitude", "t1"], folder())
    statuses = {step.name: step.outcomes["q0"].status for step in done._records}
    assert statuses == {
        "rabi_amplitude": "failed",
        "t1": "skipped",
        "rabi_amplitude-2": "ok",
        "t1-2": "ok",
    }


def test_an_experiment_that_the_platform_refuses_fails_only_its_target(folder, run):
    class TooLoud(Uneven):
        def experiment(self, q):
            heights = [0.1, 1.5 if q.name == "q2" else 0.2]
            return Experiment(q.gate("x") | q.measure(), [Sweeper(q.path("x.amplitude"), heights)])

    done = run(TooLoud(), folder(CHIP))
    assert list(done.failures) == ["q2"]
    assert "1.5" in done.failures["q2"].cause


def test_targets_bring_the_pairs_among_them(folder, run):
    chip = folder(CHIP)
    assert list(run(Pairwise(), chip, targets="q0,q1,q3")._records[0].outcomes) == ["q0-q1"]
    assert list(run(Pairwise(), chip, targets=["q3-q2"])._records[0].outcomes) == ["q2-q3"]
    with pytest.raises(InputError, match="needs a pair"):
        run(Pairwise(), chip, targets=["q0"])
    with pytest.raises(InputError, match=r'no qubit, pair or coupler "Q1"\. Did you mean "q1"'):
        run("t1", chip, targets=["Q1"])
