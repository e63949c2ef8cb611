import json
from shutil import copy, copytree

import pytest

from labos import Platform, calibration
from labos.cli import main
from labos.emulator._device_file import read_device


@pytest.fixture
def labos(capsys, tmp_path, monkeypatch):
    """Runs `labos learn` into model.yml, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(run, chip, *more):
        words = ["learn", run, "--platform", chip, "--output", "model.yml", *more]
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, words)))
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def refused(labos, tmp_path):
    def message(run, chip, *more, status=2):
        code, _, errors = labos(run, chip, *more)
        assert code == status
        assert not (tmp_path / "model.yml").exists()
        return errors

    return message


def test_a_twin_is_learned_from_calibrated_values_alone(lab, labos, tmp_path):
    chip = copytree(lab.chip, tmp_path / "chip")
    (chip / "device.yml").write_text("not: [to be read")
    status, output, errors = labos(lab.run, chip)
    assert (status, errors) == (0, "")
    assert "left as they were" in output

    found, true = (read_device(file).transmons["q0"] for file in ("model.yml", lab.truth))
    assert found.frequency == pytest.approx(true.frequency, abs=3e3)
    assert found.rabi_frequency == pytest.approx(true.rabi_frequency, rel=0.015)
    assert (found.t1, found.t2) == pytest.approx((true.t1, true.t2), rel=0.1)
    assert found.thermal_population == pytest.approx(true.thermal_population, abs=0.004)
    assert found.resonator.noise == pytest.approx(true.resonator.noise, rel=0.03)
    page = (tmp_path / "model.yml.report.html").read_text("utf-8")
    assert all(part in page for part in ("Error budget", "x on q0", "ramsey: reduced"))


def test_an_existing_file_is_replaced_only_when_asked(lab, labos, tmp_path):
    (model := tmp_path / "model.yml").write_text("mine")
    options = ["--start", lab.truth, "--free", "q0.t1=10us..90us", "--exclude", "ramsey"]
    status, _, errors = labos(lab.run, lab.chip, *options)
    assert (status, model.read_text()) == (2, "mine")
    assert "--overwrite" in errors

    status, output, _ = labos(lab.run, lab.chip, *options, "--overwrite", "--json", "--scan", "all")
    assert status == 0
    assert json.loads(output)["values"] == {
        "q0.t1": pytest.approx(read_device(model).transmons["q0"].t1)
    }
    assert 'id="sensitivity"' in (tmp_path / "model.yml.report.html").read_text("utf-8")


def test_a_scan_of_what_was_not_fitted_does_not_lose_the_fit(lab, labos, tmp_path):
    options = ["--start", lab.truth, "--free", "q0.t1", "--exclude", "ramsey", "--scan", "q0.T1"]
    status, _, errors = labos(lab.run, lab.chip, *options)
    assert status == 0
    assert 'q0.T1: it was not fitted, so it has no scan. Did you mean "q0.t1"' in errors
    assert "(simulated)" in (tmp_path / "model.yml").read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("run.json", "cut"),
        ("steps/003-t1/step.json", "lost"),
        ("steps/003-t1/call-001.json", "cut"),
        ("steps/003-t1/call-001.json", "emptied"),
        ("steps/003-t1/call-001.nc", "cut"),
        ("steps/003-t1/call-001.nc", "lost"),
        ("steps/003-t1/call-001.nc", "swapped"),
    ],
)
def test_a_damaged_run_is_refused(lab, refused, tmp_path, file, damage):
    run = copytree(lab.run, tmp_path / "run")
    target = run / file
    if damage == "cut":
        target.write_bytes(target.read_bytes()[:200])
    elif damage == "lost":
        target.unlink()
    elif damage == "emptied":
        target.write_text(json.dumps(json.loads(target.read_text()) | {"sequences": {}}))
    else:
        copy(run / "steps/002-rabi_amplitude/call-001.nc", target)
    message = refused(run, lab.chip)
    assert str(run) in message
    assert "damaged" in message or "missing" in message


def test_a_run_of_a_chip_with_other_parts_is_refused(lab, refused, folder):
    assert "is a run of another chip" in refused(lab.run, folder("tunable-2q"))


def test_a_run_of_a_chip_with_other_frequencies_is_refused(lab, refused, folder):
    other = Platform.load(folder())
    other.parameters.update({"q0.drive.frequency": 4.99e9}, source="test")
    message = refused(lab.run, other.folder)
    assert "another chip" in message
    assert "q0.drive.frequency" in message


def test_a_model_far_from_the_data_is_not_written(lab, refused, alter, tmp_path):
    copy(lab.truth, start := tmp_path / "other.yml")
    alter(start, {"q0.frequency": 4.9e9})
    options = ["--start", start, "--free", "q0.t1", "--search", "local", "--points", "8"]
    assert "far from most of the data" in refused(lab.run, lab.chip, *options, status=1)


def test_a_run_with_no_usable_data_is_refused(refused, folder, tmp_path):
    chip = folder()
    calibration.run("time_of_flight", Platform.load(chip, seed=1), output=tmp_path / "run")
    assert "no data to learn from (time_of_flight: raw traces" in refused(tmp_path / "run", chip)
    assert "not a run folder" in refused(chip, chip)


def test_bounds_that_are_not_a_range_are_refused(lab, refused):
    assert "LOW..HIGH" in refused(lab.run, lab.chip, "--free", "q0.t1=30us")
