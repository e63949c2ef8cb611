"""What is predicted for a saved call, against the twin that really plays it."""

from dataclasses import replace

import numpy as np
import pytest

from labos import Platform, Sweeper
from labos.calibration import Experiment
from labos.calibration._running._run import Call
from labos.calibration._running._session import current_values
from labos.emulator._chip import Chip
from labos.learning._free import candidates
from labos.learning._prediction import predict
from labos.learning._problem import Problem
from labos.learning._replay import Sample, job_of, readings_of
from labos.learning._start import first_model, idle_levels
from labos.learning._subsample import Saved, evenly, sample_of


def saved(platform, sequence, sweepers=(), **options):
    experiment, values = Experiment(sequence, sweepers, **options), current_values(platform)
    options["nshots"] = options.pop("shots")
    call = Call("step", "", experiment, values, platform.execute(sequence, sweepers, **options))
    job = job_of(platform, experiment, values, 1.0)
    return Saved("step", experiment, values, job, readings_of(call, job))


def sample(platform, call, sampling="all", points=1):
    random = np.random.default_rng(0)
    return sample_of(call, platform, platform._twin.device, sampling, points, 0, random)


def rabi(platform, points, **options):
    sequence = platform.gate("x", "q0") | platform.gate("measure", "q0")
    sweep = Sweeper("q0.x.amplitude", np.linspace(0, 0.43, points))
    return saved(platform, sequence, [sweep], **options)


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize("acquisition", ["discrimination", "integration"])
def test_residuals_at_the_truth_are_standard_normal(folder, alter, acquisition, average):
    # So short a life that decays during the window are much of the scatter.
    alter((chip := folder()) / "device.yml", {"q0.t1": 5e3, "q0.resonator.noise": 0.008})
    platform = Platform.load(chip, seed=1)
    call = rabi(platform, 400, shots=500, acquisition=acquisition, average=average)
    (comparison,) = Problem(platform._twin.device, [], [sample(platform, call)]).compare(
        np.zeros(0)
    )
    residuals = comparison.residuals().reshape(400, -1)
    assert residuals.shape[1] == (1 if acquisition == "discrimination" else 3 - average)
    assert residuals.mean(axis=0) == pytest.approx(0, abs=4 / np.sqrt(400))
    assert residuals.std(axis=0) == pytest.approx(1, abs=4 / np.sqrt(800))


def pair_job(platform, flux):
    def both(name):
        return platform.gate(name, "q0") & platform.gate(name, "q1")

    middle = platform.gate("cz", "q0", "q1") if flux else both("x")
    sequences = [both("sx") | middle | both("sx") | both("measure"), platform.gate("measure", "q1")]
    bias = platform.parameters["q0.flux.offset"] + np.array([-0.002, 0, 0.003])
    experiment = Experiment(sequences, [Sweeper("q0.flux.offset", bias)])
    return job_of(platform, experiment, current_values(platform), 1.0)


def test_predictions_are_the_twins_own(folder):
    platform = Platform.load(folder("tunable-2q"))
    job, chip = pair_job(platform, flux=True), Chip(platform._twin.device)
    predicted = predict(chip, job, platform.channels).moments(job)
    readings = platform._twin.run(platform._twin.compile(replace(job, nshots=10**18)))
    expected = np.concatenate([window for line in readings for window in line])
    assert predicted[:, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("flux", [False, True])
def test_slopes_that_take_short_cuts_match_plain_differences(folder, flux):
    platform = Platform.load(folder("tunable-2q"))
    job, device = pair_job(platform, flux), platform._twin.device
    free = [one for one in candidates(device, ()) if not one.name.startswith("q1")]
    nothing = Sample("", job, dict(platform.channels), np.zeros((9, 1)), np.zeros(9, bool))
    problem = Problem(device, free, [nothing])
    (here,) = problem.compare(problem.origin)
    (slopes,) = problem.slopes(problem.origin, [here])
    for at, nudge in enumerate(1e-6 * np.eye(len(free))):
        plain = (problem.compare(problem.origin + nudge)[0].predicted - here.predicted) / 1e-6
        assert slopes[..., at] == pytest.approx(plain, abs=0.01 * np.abs(plain).max() + 1e-3)


def test_each_sampling_keeps_its_points_with_their_own_data(folder):
    platform = Platform.load(folder(), seed=1)
    call = rabi(platform, 101, shots=4000)
    chosen = {}
    for sampling in ("all", "even", "random", "spread"):
        taken = sample(platform, call, sampling, 10)
        chosen[sampling] = taken.job.timelines[0].tracks["q0.drive"].waveforms[0].amplitude
        turned = np.sin(np.pi * chosen[sampling] / platform.parameters["q0.x.amplitude"] / 2) ** 2
        assert taken.measured[:, 0] == pytest.approx(turned, abs=0.05)
    assert [len(amplitudes) for amplitudes in chosen.values()] == [101, 10, 10, 10]
    assert np.histogram(chosen["even"], 5, (0, 0.43))[0].tolist() == [2] * 5
    assert np.abs(np.cos(np.pi * chosen["spread"] / 0.2142)).min() > 0.9
    assert chosen["random"].tolist() != chosen["even"].tolist()


def test_even_sampling_does_not_lock_onto_an_inner_sweep():
    assert set(evenly(90, 30) % 3) == {0, 1, 2}


@pytest.mark.parametrize("template", ["tunable-2q", "coupler-2q"])
def test_the_first_model_has_the_calibrated_frequencies(folder, template):
    platform = Platform.load(folder(template))
    values = platform.parameters
    device, _ = first_model(platform, values)
    for name in platform.qubits:
        stored = values[f"{name}.drive.frequency"], values[f"{name}.anharmonicity"]
        assert idle_levels(device, values)[name] == pytest.approx(stored, abs=10)
    if template == "tunable-2q":
        for name, true in platform._twin.device.transmons.items():
            assert device.transmons[name].frequency == pytest.approx(true.frequency, abs=20e3)
            assert device.transmons[name].flux.sweet_spot == pytest.approx(
                true.flux.sweet_spot, abs=3e-4
            )
