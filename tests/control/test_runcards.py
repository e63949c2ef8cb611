import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest

from labos import InputError, Platform
from labos.calibration import Run, refit, run
from labos.control import gate_errors

DESIGN = """
steps:
  - protocol: optimal_control
    options:
      gates: {x90: sx, y90: [[0.7071068, -0.7071068], [0.7071068, 0.7071068]]}
      paths: {x90.amplitude: [0.1, 0.9], x90.beta: [-2 ns, 2 ns], x90.frame: [-90 deg, 90 deg]}
      tolerance: 5e-3
  - protocol: optimal_shape
    options: {gate: fast, target: sx, duration: 7 ns, start: x90}
  - protocol: robust_control
    options:
      gate: robust_x
      target: [[0, -1j], [-1j, 0]]
      duration: 250 ns
      segments: 25
      max_rabi: 10 MHz
      restarts: 1
      noise:
        - amplitude
        - {operator: dephasing, frequency: 0 Hz, weight: 2}
"""


@pytest.fixture
def carry_out(tmp_path):
    """Runs a runcard's text, with the steps that this checkout's entry points name."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    for name, value in project["project"]["entry-points"]["labos.protocols"].items():
        assert EntryPoint(name, value, "labos.protocols").load().name == name

    def carry(text, platform, **options):
        (tmp_path / "card.yml").write_text(text, encoding="utf-8")
        return run(tmp_path / "card.yml", platform, output=tmp_path / "run", **options)

    return carry


def test_a_runcard_designs_installs_and_plots(c3, carry_out, tmp_path):
    assert carry_out(DESIGN, c3).status == "ok"
    gates = {("x90", "q0"): "sx", ("fast", "q0"): "sx", ("robust_x", "q0"): "x"}
    errors = list(gate_errors(Platform.load(c3.folder), gates).values())
    assert np.less(errors, [5e-3, 1e-8, 1e-2]).all()
    (c3.folder / "device.yml").unlink()
    for saved in (Run.load(tmp_path / "run"), refit(tmp_path / "run")):
        assert saved.qpu_seconds == 0
        fits = [step.outcomes["q0"].attempts[0].fit for step in saved._records]
        assert fits[0].results["cost"].value == pytest.approx(errors[0])
        assert np.array_equal(
            fits[2].values["q0.robust_x.samples"].value, c3.parameters["q0.robust_x.samples"]
        )
        titles = [figure.title.partition(":")[0] for figure in fits[2].figures]
        assert titles == ["Pulse", "Convergence", "Filter function", "Filter function"]


def test_without_updates_nothing_is_written_but_later_steps_see_earlier_ones(c3, carry_out):
    before = {file: file.read_bytes() for file in c3.folder.glob("*.yml")}
    done = carry_out(DESIGN, c3, update=False)
    assert done.status == "ok"
    assert {file: file.read_bytes() for file in before} == before
    first, second = (step.outcomes["q0"].attempts[0].fit for step in done._records[:2])
    assert second.figures[1].layers[0].y[0] == pytest.approx(first.results["cost"].value)


def test_a_pair_has_its_own_steps(pair, carry_out):
    card = """
steps:
  - protocol: optimal_control_pair
    options:
      gates: [cz]
      paths: {cz.phase_first: [-4, 4], cz.phase_second: [-4, 4]}
      cost: average
  - protocol: optimal_shape_pair
    options: {gate: cz, target: cz, duration: 44 ns, start: cz, cost: average, tolerance: 1e-4}
"""
    platform = pair()
    assert carry_out(card, platform).status == "ok"
    assert len(platform.parameters["q0-q1.cz.samples"]) == 44
    assert gate_errors(platform, [("cz", "q0", "q1")], cost="average")["cz", "q0", "q1"] < 1e-4


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("optimal_control, options: {gates: {x90: sx}, paths: {x90.amplitude: [0, 0.1]}}", "above"),
        (
            "robust_control, options: {gate: g, target: x, duration: 50, segments: 25, "
            "max_rabi: 10 MHz, restarts: 1, iterations: 9}",
            "primitive",
        ),
    ],
)
def test_a_poor_design_fails_and_is_not_stored(c3, carry_out, step, cause):
    done = carry_out(f"steps: [{{protocol: {step}}}]", c3)
    assert cause in done.failures["q0"].cause
    assert not done.changes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[-1j, 0]]", "[-1j, 1]]", r"card\.yml:13.*not unitary"),
        ("frequency: 0 Hz", "spectrum: {frequencies: [0, 1 MHz], densities: [1, -1]}", "negative"),
        ("tolerance: 5e-3", "ties: {x.beta: x90.bet}", 'Did you mean "x90.beta"'),
        ("10 MHz", "10", "Give a unit"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(c3, carry_out, old, new, message):
    with pytest.raises(InputError, match=message):
        carry_out(DESIGN.replace(old, new), c3)
    assert c3.parameters["q0.x90.amplitude"] == 0.5
