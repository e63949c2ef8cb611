import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from labos import InputError, InstrumentError, Platform
from labos.calibration import Run, refit
from labos.execution._assumed import Assumed

FORMAT_1 = Path(__file__).parent / "format-1"
STEPS = ["rabi_amplitude", "classification", "t1"]


def fitted(run):
    attempts = (a for s in run._records for o in s.outcomes.values() for a in o.attempts)
    return [{path: found.value for path, found in a.fit.values.items()} for a in attempts]


def test_it_holds_the_platform_before_and_after_and_never_the_device(brought_up):
    chip, run = brought_up
    before, after = (Platform.load(run.folder / name).parameters for name in ("before", "after"))
    assert before["q0.drive.frequency"] == run.changes["q0.drive.frequency"].old == 5e9
    assert dict(after) == dict(Platform.load(chip).parameters) == dict(run.after)
    assert not list(run.folder.rglob("device.yml"))


def test_raw_data_is_plain_netcdf(brought_up):
    _, run = brought_up
    stored = xr.load_dataset(next(run.folder.glob("steps/*-t1/call-001.nc")))
    ours = run.data("t1", "q0", attempt=0)[0]
    assert np.array_equal(stored["signal"].sel(acquisition="q0"), ours["q0"])
    assert np.array_equal(stored["values_0"].sel(parameter_0="wait"), ours["wait"])


def test_a_refit_needs_no_platform_and_ignores_later_edits(brought_up):
    chip, run = brought_up
    shutil.rmtree(chip)
    step = next(run.folder.glob("steps/*-t1/step.json"))
    stored = json.loads(step.read_text("utf-8"))
    stored["outcomes"]["q0"]["attempts"][-1]["fit"]["values"]["q0.t1"]["value"] = 1.0
    step.write_text(json.dumps(stored), "utf-8")
    assert fitted(Run.load(run.folder)) != fitted(run)
    refit(run.folder)
    assert fitted(Run.load(run.folder)) == fitted(run)


@pytest.mark.parametrize("update", [True, False])
def test_every_call_can_be_played_again_from_the_folder(folder, run, update):
    chip = folder("tunable-2q")
    Platform.load(chip).parameters.update({"q0.x.amplitude": 0.15}, source="test")
    start = shutil.copytree(chip, "start")
    done = run(["rabi_amplitude", "ramsey", "fine_amplitude"], chip, update=update)
    platform, seconds = Platform.load(start, seed=5), 0
    for call in Run.load(done.folder).calls():
        it, values = call.experiment, call.values
        stored = {path: values[path] for path in values if not values.is_derived(path)}
        again = platform.execute(
            it.sequence,
            it.sweepers,
            nshots=it.shots,
            relaxation_time=it.relaxation_time,
            overrides=Assumed(stored | it.overrides),
            acquisition=it.acquisition,
        )
        (name,) = again.data_vars
        assert again[name].dims == call.data[name].dims
        assert abs(again[name] - call.data[name]).max() < 0.25 * abs(again[name]).max()
        seconds += again.qpu_seconds
    assert seconds == pytest.approx(done.qpu_seconds)


def test_without_update_the_platform_stays_and_later_steps_see_the_results(folder, run, truth):
    chip = folder("transmon", uncalibrated=True)
    before = {path.name: path.read_bytes() for path in chip.iterdir()}
    done = run("bringup", chip, update=False)
    assert done.status == "ok"
    assert done.updates["q0.drive.frequency"] == pytest.approx(truth(chip).frequency, abs=5e3)
    assert {path.name: path.read_bytes() for path in chip.iterdir()} == before


@pytest.fixture
def interrupted(folder, monkeypatch, run):
    """A platform, after a run that stopped in its third step. It counts the calls from then on."""

    def start(error, **options):
        chip, execute, calls = folder(), Platform.execute, []
        Platform.load(chip).parameters.update({"q0.x.amplitude": 0.17}, source="test")

        def counted(platform, sequence, *arguments, **keywords):
            calls.append(keywords["overrides"])
            if len(calls) == 3:
                raise error
            return execute(platform, sequence, *arguments, **keywords)

        monkeypatch.setattr(Platform, "execute", counted)
        with pytest.raises(type(error)):
            run(STEPS, chip, **options)
        return chip, calls

    return start


@pytest.mark.parametrize("error", [KeyboardInterrupt(), InstrumentError("it stopped answering")])
@pytest.mark.parametrize("update", [True, False])
def test_a_resumed_run_does_not_measure_finished_steps_again(interrupted, run, error, update):
    chip, calls = interrupted(error, update=update)
    (place,) = Path("runs").iterdir()
    part = Run.load(place)
    assert (part.status, list(part.steps)) == ("interrupted", STEPS[:2])
    assert len(list((place / "steps").iterdir())) == 2
    done = run(STEPS, chip, resume=True, update=update)
    assert (done.status, done.folder) == ("ok", place)
    assert len(calls) == 3 + done._records[2].calls
    assert {"q0.x.amplitude", "q0.t1"} <= set(done.updates)
    assert calls[-1].get("q0.x.amplitude") == (None if update else done.updates["q0.x.amplitude"])
    assert Run.load(place).summary() == done.summary()


def test_only_the_same_request_is_resumed(interrupted, run, folder):
    chip, _ = interrupted(KeyboardInterrupt(), output="out")
    with pytest.raises(InputError, match="another runcard"):
        run(STEPS[:2], chip, output="out", resume=True)
    with pytest.raises(InputError, match="another platform folder"):
        run(STEPS, folder(), output="out", resume=True)
    with pytest.raises(InputError, match="already holds a run"):
        run(STEPS, chip, output="out")
    with pytest.raises(InputError, match="no interrupted run"):
        run(STEPS, chip, resume=True)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda run: (run / "run.json").unlink(), "not a run folder"),
        (lambda run: (run / "run.json").write_text('{"format": 2}'), "has format 2"),
        (lambda run: (run / "run.json").write_text('{"format": 1}'), "damaged"),
        (lambda run: (run / "run.json").write_text("[" * 10**5), "damaged"),
        (lambda run: shutil.rmtree(run / "steps/002-classification"), "step 2 is missing"),
        (lambda run: (run / "steps/003-t1/step.json").write_text("{"), "step.json is damaged"),
        (lambda run: (run / "steps/003-t1/call-001.nc").write_text("x"), "001.nc is damaged"),
        (lambda run: (run / "steps/003-t1/call-001.nc").unlink(), "001.nc is missing"),
    ],
)
def test_a_damaged_run_is_refused_and_not_rewritten(tmp_path, damage, message):
    run = shutil.copytree(FORMAT_1, tmp_path / "run")
    damage(run)
    before = {path: path.stat().st_mtime_ns for path in run.rglob("*.json")}
    with pytest.raises(InputError, match=message):
        refit(run)
    assert {path: path.stat().st_mtime_ns for path in run.rglob("*.json")} == before


def test_a_run_of_format_1_opens_whole(tmp_path):
    run = Run.load(FORMAT_1)
    assert list(run.steps) == [*STEPS, "relaxation_time"]
    assert (run.status, list(run.failures)) == ("failed", ["q1"])
    assert run.changes["q0.t1"].unit == "ns"
    assert run.updates["q0.t1"] == pytest.approx(54e3, rel=0.1)
    assert run.after["q0.drive12.frequency"] == pytest.approx(5.664e9, abs=1e6)
    figure = run._records[1].outcomes["q0"].attempts[0].fit.figures[0]
    assert [layer.kind for layer in figure.layers] == ["cloud", "cloud", "line"]
    assert [len(call.experiment.sequences) for call in run.calls()] == [1, 1, 2, 1]
    again = refit(shutil.copytree(FORMAT_1, tmp_path / "run"))
    assert fitted(again)[-2]["q0.t1"] == pytest.approx(run.updates["q0.t1"], rel=0.02)
