from typing import ClassVar

import pytest

from labos import InputError, Platform
from labos.calibration import Estimate, Experiment, Fit, Protocol, maintain


def look_after(chip, **options):
    return maintain(Platform.load(chip, seed=3), **options)


def recalibrated(run):
    return [step.name for step in run._records if step.role == "calibration"]


def test_with_no_drift_nothing_changes(brought_up):
    chip, bringup = brought_up
    before = (chip / "parameters.yml").read_bytes()
    done = look_after(chip)
    assert {o.status for step in done._records for o in step.outcomes.values()} == {"passed"}
    assert (chip / "parameters.yml").read_bytes() == before
    assert done.qpu_seconds < bringup.qpu_seconds / 8


def test_one_drifted_qubit_of_two_is_repaired_alone(folder, alter, truth):
    chip = folder("tunable-2q")
    before = Platform.load(chip).parameters["q1.drive.frequency"]
    alter(chip, "q1", frequency=truth(chip, "q1").frequency + 500e3)
    done = look_after(chip)
    assert done.status == "ok"
    assert done.updates["q1.drive.frequency"] == pytest.approx(before + 500e3, abs=10e3)
    assert not [path for path in done.updates if path.startswith("q0.")]
    assert recalibrated(done) == []


@pytest.mark.parametrize(
    ("drift", "paths"),
    [
        ({"rabi_frequency": 122e6}, {"x.amplitude", "sx.amplitude"}),
        ({"t1": 120e3}, {"t1", "relaxation_time"}),
        (
            {"resonator": {"phase": 2.6}},
            {"acquisition.angle", "acquisition.threshold", "readout_fidelity"},
        ),
    ],
)
def test_a_drift_changes_only_its_own_paths(folder, alter, drift, paths):
    chip = folder()
    alter(chip, **drift)
    assert {path.partition(".")[2] for path in look_after(chip).updates} == paths


def test_a_failed_check_is_followed_back_to_its_cause(folder, alter, truth):
    chip = folder()
    moved = alter(chip, frequency=truth(chip).frequency - 40e6)
    done = look_after(chip)
    suspects = [
        step.name
        for step in done._records
        if step.role == "check"
        and step.outcomes.get("q0")
        and step.outcomes["q0"].status == "suspect"
    ]
    assert suspects == ["check-classification", "check-qubit_spectroscopy"]
    assert recalibrated(done)[0] == "qubit_spectroscopy"
    assert done.status == "ok"
    assert done.updates["q0.drive.frequency"] == pytest.approx(moved.frequency, abs=5e3)


def test_a_symptom_with_no_earlier_fault_restarts_where_the_runcard_says(folder, alter):
    chip = folder()
    alter(chip, resonator={"noise": 0.06})
    done = look_after(chip)
    assert recalibrated(done)[0] == "readout_amplitude"
    assert done.changes["q0.measure.duration"].new > 2 * done.changes["q0.measure.duration"].old


def test_a_qubit_beyond_repair_fails_and_keeps_its_values(folder, alter):
    chip = folder()
    alter(chip, rabi_frequency=0)
    done = look_after(chip)
    assert (done.failures["q0"].step, done.updates) == ("qubit_spectroscopy", {})


def test_a_runcard_without_checks_is_refused(folder, runcard):
    with pytest.raises(InputError, match='has a "check"'):
        look_after(folder(), runcard=runcard("steps: [t1]"))


class Refining(Protocol):
    """Moves the threshold to 0.02, and reports how far it was from there."""

    name = "test_refining"
    reports: ClassVar = {"miss": ""}

    def gives(self, q):
        return q.paths("acquisition.threshold")

    def experiment(self, q):
        return Experiment(q.measure())

    def fit(self, q, data):
        fit = Fit(results={"miss": Estimate(miss := q["acquisition.threshold"] - 0.02)})
        return (fit.refine if miss else fit.accept)({q.path("acquisition.threshold"): 0.02})


def test_a_check_that_refines_is_judged_by_the_stored_values(folder, runcard):
    card = runcard("steps: [{protocol: test_refining, check: {tolerance: {miss: 0.001}}}]")
    done = maintain(Platform.load(folder(), seed=1), runcard=card)
    assert done.updates == {"q0.acquisition.threshold": 0.02}
