"""Names, settings and measured facts, as they are imported."""

import math
import shutil

import pytest

from labos import Platform
from labos.cli import main
from labos.platform import check
from tests.platform.qibolab.sources import FIXTURES, noted, same


def test_names_pairs_and_the_mark_of_hardware(new):
    platform, result = new
    assert list(platform.qubits) == ["q0", "q1", "q2", "D1"]
    assert list(platform.pairs) == ["q0-q1", "D1-q0", "q1-D1", "q1-q2"]
    assert platform.pairs["q0-q1"].coupler == "c0"
    assert "q2.flux" not in platform.channels
    assert check(result.folder).mode == "hardware"


def test_settings_of_the_electronics(new):
    expected = {
        "settings.nshots": 500,
        "q0.drive.frequency": 5.2e9,
        "q0.drive12.frequency": 4.99e9,
        "q1-q2.cross.frequency": 4.7503e9,
        "q0.flux.offset": 0.12,
        "c0.flux.offset": 0.2,
        "q0.acquisition.delay": 224,
        "q0.acquisition.angle": 1.1,
        "q0.acquisition.threshold": 0.002,
        "q0.measure.window": 1000,
        "q0.drive.lo": 5e9,
        "q0.drive.gain": -4,
        "q0.drive.mixer.gain": 1 / 1.02 - 1,
        "q0.drive.mixer.phase": 0.03,
        "D1.probe.lo": 7.1e9,
        "twpa.power": -7.5,
        "qibolab.qcm_rf0_o2.lo": 4.8e9,
        "qibolab.qcm_rf0_o2.attenuation": 12,
        "qibolab.qcm_rf0_o2.mixer.phase": -math.pi / 20,
        "qibolab.qcm_rf0_o2.mixer.offset_i": -0.0035,
    }
    parameters = new[0].parameters
    assert {path: parameters[path] for path in expected} == pytest.approx(expected, rel=1e-15)
    same(parameters["q1.acquisition.kernel"], [0.5 + 0.1j, 1, 1, 0.9 - 0.1j])


def test_facts_come_with_their_uncertainties(new):
    expected = {
        "q0.t1": (40_000, 1500),
        "q0.t2_ramsey": (21_000, 900),
        "q0.t2": (35_000, None),
        "q0.gate_error": (0.002 / 1.875, 0.0002 / 1.875),
        "q0.readout_fidelity": (0.95, None),
        "q0.anharmonicity": (-2.1e8, None),
        "q0.thermal_population": (1 / (1 + math.exp(5.2 / 20.836619 / 0.05)), None),
        "q0.flux.period": (1.25, None),
        "q0.flux.crosstalk.q1": (0.02, None),
        "q0-q1.coupling": (5e6, 1e5),
        "q0-q1.cz.error": (0.015, 0.003),
        "q0-q1.clifford_error": (0.04, 0.005),
    }
    parameters = new[0].parameters
    for path, pair in expected.items():
        assert (parameters[path], parameters.uncertainty(path)) == pytest.approx(pair), path


def test_placeholders_are_left_unset_and_listed(new):
    platform, result = new
    for path in ("q1.drive12.frequency", "q2.acquisition.threshold"):
        assert path not in Platform.load(result.folder).parameters
        assert noted(result, "unset", path)
    for path in ("q1.readout_fidelity", "q1.gate_error", "q1.resonator.coupling"):
        assert path not in platform.parameters
    for place in (
        "1.readout.fidelity",
        "1.rb_fidelity",
        "1.readout.coupling",
        "box/bounds",
        "1-2.CZ",
    ):
        assert noted(result, "dropped", place)
    assert (result.folder / "import.txt").read_text("utf-8") == f"{result}\n"


def test_offsets_in_volts_keep_their_voltage(edited):
    def change(data):
        data["configs"]["0/flux"]["kind"] = "opx-output"
        data["configs"]["1/flux"] |= {"kind": "opx-output", "output_mode": "amplified"}
        data["configs"]["D1/flux"]["offset"] = -0.9

    platform, result = edited("layout02", change)
    expected = {
        "q0.flux.offset": 0.12 / 0.5,
        "q0.flux.sweet_spot": 0.11 / 0.5,
        "q0.flux.period": 1.25 / 0.5,
        "q0.flux.crosstalk.q1": 0.02 * 5,
        "q1.flux.offset": -0.05 / 2.5,
        "D1.flux.offset": -0.9,
    }
    assert {path: platform.parameters[path] for path in expected} == pytest.approx(expected)
    assert noted(result, "changed", "q0.flux.offset: 0.12 V of 0.5 V")
    assert noted(result, "changed", "q1-D1.cz on D1.flux")


def test_the_command_needs_neither_qibolab_nor_platform_py(tmp_path, capsys):
    source = shutil.copytree(FIXTURES / "layout02", tmp_path / "source")
    (source / "platform.py").write_text("raise SystemExit(9)", "utf-8")
    file = source / "parameters.json"
    file.write_bytes(file.read_text("utf-8").replace("\n", "\r\n").encode("utf-16"))
    for status in (0, 2):
        with pytest.raises(SystemExit) as stopped:
            main(["import", "qibolab", str(source), str(tmp_path / "chip")])
        assert (stopped.value.code or 0) == status
    output = capsys.readouterr()
    assert "Not carried over" in output.out
    assert "not an empty folder" in output.err


def test_a_qblox_gain_is_not_taken_for_decibels(edited):
    platform, result = edited(
        "layout01", lambda d: d["instruments"]["qrm_rf0"]["o1"].update(gain=0.6)
    )
    assert "q0.probe.gain" not in platform.parameters
    assert noted(result, "dropped", "o1.gain")
