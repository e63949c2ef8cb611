"""An imported calibration works on the twin that comes with it."""

import json

import numpy as np
import pytest

from labos import Platform
from labos.execution import mix
from labos.platform import import_qibolab
from tests.platform.qibolab.sources import FIXTURES, imported, played


def test_the_twin_meets_a_threshold_in_an_instruments_own_units(edited):
    platform, _ = edited("layout02", lambda d: d["configs"]["0/acquisition"].update(threshold=-4.7))
    assert_twin_flips(platform, "q0", 0.8)


def assert_twin_flips(platform, qubit, contrast):
    measure = platform.gate("measure", qubit)
    sequences = [measure, platform.gate("x", qubit) | measure]
    ground, excited = platform.execute(sequences, nshots=2000)[qubit].values
    assert excited - ground > contrast, qubit


@pytest.mark.parametrize(("layout", "qubits"), [("layout02", "q0 q1 q2 D1"), ("layout01", "q0 q1")])
def test_the_imported_calibration_works_on_the_twin(tmp_path, layout, qubits):
    folder = import_qibolab(FIXTURES / layout, tmp_path).folder
    with Platform.load(folder, mode="emulator", seed=1) as platform:
        for qubit in qubits.split():
            assert_twin_flips(platform, qubit, 0.8)
    lines = (folder / "device.yml").read_text("utf-8").splitlines()
    assert {line.partition("# ")[2] for line in lines if "linewidth" in line} == {"guess"}
    assert f"    t1: {'40' if layout == 'layout02' else '20'} us  # measured" in lines


@pytest.mark.parametrize(
    "name", ["qpu152", "qpu169", "qw11q", "qw5q_gold", "qw5q_platinum", "tuna5"]
)
def test_laboratories_platforms(shared_data, tmp_path, name):
    source = shared_data / "qibolab" / name
    platform, result = imported(source, tmp_path)
    natives = json.loads((source / "parameters.json").read_text("utf-8"))["native_gates"]
    for theirs, gates in natives["single_qubit"].items():
        qubit = f"q{theirs}" if theirs.isdigit() else theirs
        pulse = gates["RX"] if name == "qw5q_gold" else gates["RX"][0][1]
        assert platform.parameters[f"{qubit}.x.amplitude"] == pulse["amplitude"]
        assert len(played(platform, "x", qubit)[f"{qubit}.drive"]) == pulse["duration"]
    assert not [note for note in result.notes if note.why.startswith("It cannot be used")]
    assert_twin_flips(platform, "B2" if name == "qw11q" else "q1", 0.4)


def test_the_older_layouts_mixer_is_the_one_that_its_correction_cancels(edited):
    g, phi = 0.02, -0.03
    platform, _ = edited(
        "layout01",
        lambda d: d["characterization"]["single_qubit"]["0"].update(
            mixer_drive_g=g, mixer_drive_phi=phi
        ),
    )
    tone = np.exp(2j * np.pi * np.arange(16) / 16)
    i, q = (1 - g) * tone.real, (1 + g) * tone.imag
    corrected = i * np.cos(phi) + q * np.sin(phi) + 1j * (i * np.sin(phi) + q * np.cos(phi))
    mixer = {key: platform.parameters[f"q0.drive.{key}"] for key in ("mixer.gain", "mixer.phase")}
    assert abs(np.mean(corrected * tone)) > 0.03
    assert abs(np.mean(mix(corrected, mixer) * tone)) < 1e-3
