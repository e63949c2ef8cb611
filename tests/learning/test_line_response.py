import numpy as np
import pytest
from scipy.special import ndtr

from labos import Platform, calibration
from labos.calibration._qubits._line_fit import fit_line, gaussian_pulses
from labos.calibration._signal import Signal
from labos.control import gate_errors
from labos.learning import learn

TRUTH = {"width": 300, "delay": 100, "a": 1.7, "b": -0.5}
CENTRES, WIDTHS = np.linspace(1000 / 6, 5000 / 6, 6), np.linspace(1000 / 48, 1000 / 12, 4)
PULSES = gaussian_pulses(1000, CENTRES, WIDTHS)
ERROR = np.full(24, 1.7 * 0.01)


def population(pulses):
    times = np.arange(1000) + 0.5
    inside = ndtr((1000 - times - 100) / 300) - ndtr((-times - 100) / 300)
    return np.sin(np.pi * pulses @ inside / 2) ** 2


def with_line(chip, width, delay):
    with (chip / "device.yml").open("a", encoding="utf-8") as file:
        file.write(f"lines:\n  q0.drive: [{{gaussian: {{width: {width}, delay: {delay}}}}}]\n")
    return Platform.load(chip, seed=2)


def test_the_published_case_has_the_published_uncertainties():
    curve = fit_line(PULSES, Signal(1.7 * population(PULSES) - 0.5, ERROR))
    assert curve.parameters == pytest.approx(TRUTH, rel=1e-5)
    published = {"width": 30, "delay": 8, "a": 0.100, "b": 0.093}
    assert {k: 2 * v for k, v in curve.errors.items()} == pytest.approx(published, rel=0.1)


def test_two_sigma_intervals_hold_the_truth_95_times_in_100():
    noisy = population(PULSES) + np.random.default_rng(0).normal(0, 0.01, (200, 24))
    curves = [fit_line(PULSES, Signal(1.7 * draw - 0.5, ERROR)) for draw in noisy]
    for name, true in TRUTH.items():
        held = np.mean([abs(curve[name] - true) < 2 * curve.errors[name] for curve in curves])
        # Three standard deviations of a count of 200.
        assert held == pytest.approx(0.954, abs=0.045)


def test_the_line_of_a_twin_is_found_and_then_used(folder, tmp_path):
    chip = folder()
    platform = with_line(chip, 300, 100)
    run = calibration.run("line_response", platform, output=tmp_path / "run")
    for key, at_most in (("width", 15), ("delay", 4)):
        found = run.changes[f"q0.drive.line.{key}"]
        assert abs(found.new - TRUTH[key]) < 3 * found.uncertainty < 3 * at_most
        assert platform.parameters[f"q0.drive.line.{key}"] == found.new

    (chip / "device.yml").unlink()
    learned = learn(run, platform, free=["q0.drive.gaussian.width"], points=8, hold_out=0)
    (stage,) = learned.device.lines["q0.drive"]
    assert stage.delay == platform.parameters["q0.drive.line.delay"]
    assert stage.width == pytest.approx(300, rel=0.1)


def test_pulse_design_uses_the_measured_line(folder):
    platform = Platform.load(folder())
    short = {"q0.x.duration": 10, "q0.x.sigma": 2, "q0.x.amplitude": 0.86}
    (sharp,) = gate_errors(platform, [("x", "q0")], overrides=short).values()
    platform.parameters.update({"q0.drive.line.width": 3}, source="test")
    (smooth,) = gate_errors(platform, [("x", "q0")], overrides=short).values()
    (wired,) = gate_errors(with_line(folder(), 3, 0), [("x", "q0")], overrides=short).values()
    assert smooth == pytest.approx(wired) != pytest.approx(sharp, rel=0.5)


def test_a_line_too_fast_for_the_window_gives_no_value(folder, tmp_path):
    platform = with_line(folder(), 0.3, 2)
    run = calibration.run("line_response", platform, output=tmp_path / "run")
    assert "choose a window" in run.failures["q0"].cause
    assert "q0.drive.line.width" not in platform.parameters


def test_a_window_too_short_for_a_pi_pulse_says_so(folder, tmp_path):
    short = calibration.find_protocol("line_response")(window=16)
    run = calibration.run(short, Platform.load(folder()), output=tmp_path / "run")
    assert "more than full scale" in run.failures["q0"].cause
