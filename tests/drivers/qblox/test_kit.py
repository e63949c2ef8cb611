"""The driver passes the kit, on RF and on baseband modules, and fails it once it is broken."""

import re

import pytest

from labos.drivers.qblox import _q1asm, _sequencer
from labos.errors import InstrumentError
from labos.testing import Conformance
from labos.testing._bench import Bench


class TestQblox(Conformance):
    folder = "qblox-2q"


@pytest.mark.parametrize(
    ("test", "arguments"),
    [
        ("test_random_sequences_play_as_rendered", [0]),
        ("test_a_virtual_z_has_the_sign_of_rz", []),
        ("test_multiplexed_readout_agrees_with_the_emulator", ["integration", False]),
        ("test_raw_traces_agree_with_the_emulator", [True]),
        ("test_an_lo_is_swept_under_a_fixed_frequency", []),
    ],
)
def test_baseband_modules_with_external_mixers(rewired, tmp_path, test, arguments):
    readout = {"probe": "cluster/4/out1+2", "acquisition": "cluster/4/in1+2"}
    folder = rewired({"q0": {"drive": "cluster/2/out4+3", **readout}, "q1": readout})
    file = folder / "parameters.yml"
    file.write_text(re.sub(r" *attenuation: .*\n", "", file.read_text("utf-8")), "utf-8")
    bench = Bench(folder, tmp_path / "bench")
    faults = {"gain": 0.08, "phase": -0.1, "offset_i": 0.01, "offset_q": -0.02}
    bench.set({f"q0.drive.mixer.{key}": value for key, value in faults.items()})
    bench.set({"q0.drive12.mixer.gain": -0.05, "q0.probe.mixer.phase": 0.2})
    bench.set({"q0.acquisition.gain": 6})
    with bench.platform:
        getattr(Conformance(), test)(bench, *arguments)


def rewritten(pattern, replacement):
    """A fault in the text of every program."""

    def fault(monkeypatch):
        program = _sequencer.Writer.program

        def broken(self, *arguments):
            return re.sub(pattern, replacement, "\n".join(program(self, *arguments))).splitlines()

        monkeypatch.setattr(_sequencer.Writer, "program", broken)

    return fault


def negated(kind):
    return lambda monkeypatch: monkeypatch.setitem(_q1asm._SCALES, kind, -_q1asm._SCALES[kind])


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        (negated("phase"), "test_a_virtual_z_has_the_sign_of_rz"),
        (rewritten("set_freq -", "set_freq "), "test_a_virtual_z_ends_with_its_shot"),
        (
            rewritten(r"upd_param 12(\n.*\nplay .*),40\n", r"upd_param 13\1,39\n"),
            "test_a_virtual_z_ends_with_its_shot",
        ),
        (rewritten(r"upd_param 200\n", "upd_param 204\n"), "test_integration_is_per_unit_time"),
        (rewritten("add R1,1,R1", "nop"), "test_measure_x_measure_gives_zero_then_one"),
    ],
    ids=["phase", "sideband", "delay", "window", "bin"],
)
def test_a_broken_driver_fails(bench, monkeypatch, fault, test):
    fault(monkeypatch)
    with pytest.raises((AssertionError, InstrumentError), match=r"In sequence|repetition|40 shots"):
        getattr(Conformance(), test)(bench)
