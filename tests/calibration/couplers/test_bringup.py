import pytest

from labos import Platform, calibration
from labos.calibration._running._graph import Graph
from labos.calibration._running._runcard import find_runcard
from labos.calibration._running._session import current_values
from labos.circuits import run_qasm

BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; h q[{0}]; cx q[{0}], q[{1}]; {2}'
TEMPLATES = {"cross-resonance-2q": ["ecr"], "coupler-2q": ["cz", "iswap"]}


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_shipped_gate_is_as_good_as_its_record(folder, gate_error, template):
    chip = folder(template)
    for gate in TEMPLATES[template]:
        true = gate_error(chip, gate, dissipation=True)
        assert true < 1e-2
        assert Platform.load(chip).parameters[f"q0-q1.{gate}.error"] == pytest.approx(
            true, abs=3e-3
        )


@pytest.mark.parametrize("template", TEMPLATES)
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize("basis", ["", "h q;"])
def test_a_bell_state_is_correlated_along_z_and_x(folder, tmp_path, template, order, basis):
    file = tmp_path / "bell.qasm"
    file.write_text(BELL.format(*order, basis) + " measure q -> c;", encoding="utf-8")
    counts = run_qasm(file, Platform.load(folder(template), seed=1), shots=4000)
    assert [counts["00"], counts["11"]] == pytest.approx([1900, 1900], abs=170)


def test_cross_resonance_comes_up_from_its_datasheet_and_stays(folder, run, gate_error):
    chip = folder("cross-resonance-2q", uncalibrated=True)
    done = run("bringup", chip)
    assert done.status == "ok"
    assert gate_error(chip, "ecr") < 1e-3
    recorded = done.changes["q0-q1.ecr.error"]
    true = gate_error(chip, "ecr", dissipation=True)
    assert recorded.new == pytest.approx(true, abs=3 * recorded.uncertainty + 1e-3)
    assert calibration.maintain(Platform.load(chip, seed=2)).updates == {}


@pytest.mark.parametrize(
    ("template", "word"),
    [("tunable-2q", None), ("cross-resonance-2q", "cross_resonance"), ("coupler-2q", "coupler")],
)
def test_a_chip_gets_only_the_steps_of_its_own_kind(folder, template, word):
    platform, card = Platform.load(folder(template, uncalibrated=True)), find_runcard("bringup")
    graph = Graph(card, platform, current_values(platform), None)
    for step, targets in zip(card.steps, graph.targets, strict=True):
        for kind in ("cross_resonance", "coupler"):
            if kind in step.name:
                assert targets == (("q0-q1",) if kind == word else ())
