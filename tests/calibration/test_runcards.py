from pathlib import Path

import pytest

from labos import InputError, Platform
from labos.calibration import Procedure, find_protocol
from labos.calibration._registry import BUILT_IN
from labos.calibration._running._runcard import find_runcard
from labos.files._bundled import bundled


def test_options_take_units_and_reach_the_experiment(folder, run, runcard):
    card = runcard("""
steps:
  - protocol: t1
    name: slow
    options: {stop: 160 µs, points: 11, shots: 3000, relaxation_time: 0.4 ms}
""")
    (data,) = run(card, folder()).data("slow", "q0", attempt=0)
    assert list(data["wait"]) == [16e3 * step for step in range(11)]
    assert (data.nshots, data.relaxation_time) == (3000, 400e3)


def test_every_mistake_is_listed_with_its_line_before_anything_plays(folder, run, runcard):
    card = runcard("""steps:
  - t1
  - ramsy
  - protocol: t1
    options: {stpo: 1 us}
  - protocol: echo
    options: {stop: 5 MHz, shots: 0}
  - protocol: t1
    option: {}
  - protocol: t1
    options: {stop: 50e-6}
""")
    with pytest.raises(InputError) as refused:
        run(card, folder())
    lines = str(refused.value).splitlines()
    assert [line.split(":")[1] for line in lines] == ["3", "5", "7", "7", "9", "11"]
    for line, hint in zip(
        lines, ['"ramsey"', '"stop"', "", "", '"options"', "a unit"], strict=True
    ):
        assert hint in line
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("steps: []", "card.yml:1"),
        ("step: [t1]", 'Did you mean "steps"'),
        ("steps: [5]", "card.yml:1"),
        ("format: 2\nsteps: [t1]", "format 2"),
        (
            "steps:\n- t1\n- {protocol: t1, targets: [q7]}",
            'card.yml:3: .* no qubit, pair or coupler "q7"',
        ),
        ("targets: [q9]\nsteps: [t1]", 'card.yml:1: .* "q9"'),
        ("steps:\n- {protocol: t1, name: ../up}", "a name is"),
        ("steps:\n- {protocol: t1, only: flux}", "does not apply"),
        ("steps:\n- t1:\n    shots: 5", "card.yml:2"),
        (
            "steps:\n- {protocol: t1, check: {tolerance: {t2: 1 us}}}",
            'card.yml:2: t1 gives no "t2"',
        ),
        ("steps:\n- {protocol: t1, check: {tolerance: {t1: 1 Hz}}}", "must be a time"),
        ("steps:\n- {protocol: t1, check: {restart: echo}}", 'no earlier step "echo"'),
    ],
)
def test_a_wrong_runcard_is_refused(folder, run, runcard, text, message):
    with pytest.raises(InputError, match=message):
        run(runcard(text), folder())


def test_a_step_that_could_never_start_is_refused(folder, run):
    chip = folder()
    Platform.load(chip).parameters.unset("q0.x.amplitude")
    with pytest.raises(InputError, match=r"t1 needs q0\.x\.amplitude"):
        run(["t1", "rabi_amplitude"], chip)
    assert run(["rabi_amplitude", "t1"], chip).status == "ok"


def test_an_unknown_name_gets_a_suggestion(folder, run):
    with pytest.raises(InputError, match='Did you mean "rabi_amplitude" or "rabi_duration"'):
        run("rabi", folder())
    with pytest.raises(InputError, match='Did you mean "bringup"'):
        run("bring-up", folder())


def test_a_steps_targets_narrow_those_of_the_run(folder, run, runcard):
    card = runcard("steps:\n- {protocol: time_of_flight, targets: [q1]}\n- time_of_flight")
    chip = folder("tunable-2q")
    assert [list(step.outcomes) for step in run(card, chip)._records] == [["q1"], ["q0", "q1"]]
    assert [list(step.outcomes) for step in run(card, chip, targets=["q0"])._records] == [["q0"]]


def test_the_bundled_runcards_read():
    names = [path.stem for path in bundled("runcards").glob("*.yml")]
    assert "bringup" in names
    assert all(find_runcard(name).steps for name in names)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_manual_has_each_protocol_with_its_options(name):
    pages = (Path(__file__).parents[2] / "docs").glob("*.md")
    text = "".join(filter(lambda t: f"`{name}`" in t, (p.read_text("utf-8") for p in pages)))
    options = find_protocol(name).model_fields.keys() - Procedure.model_fields.keys()
    assert f"`{name}`" in text
    assert [option for option in options if f"`{option}`" not in text] == []


def test_a_runcard_includes_the_steps_of_a_bundled_one(folder, run, runcard):
    card = runcard("steps: [t1, {runcard: single-qubit}]")
    names = [step.name for step in find_runcard(card).steps]
    assert names[:2] == ["t1", "time_of_flight"]
    assert "t1-2" in names
    with pytest.raises(InputError, match=r'card\.yml:1: .*Did you mean "bringup"'):
        run(runcard("steps: [{runcard: bringpu}]"), folder())
