"""The kit passes the twin and the manual's driver, and fails drivers that are broken."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from labos.execution import Range
from labos.testing import Conformance
from labos.testing._bench import Bench

pytestmark = pytest.mark.usefixtures("pulsebox")
PULSEBOX = Path(__file__).parents[2] / "examples" / "plugin" / "platform"


class TestEmulator(Conformance):
    folder = "tunable-2q"
    _mode = "emulator"
    tolerance = 1e-5


class TestPulseBox(Conformance):
    folder = PULSEBOX
    tolerance = 1e-4


def each_play(change):
    """A fault that alters each [channel, wave, start, duration, amplitude, phase]."""

    def fault(program):
        for block in program["blocks"]:
            for play in block["plays"]:
                change(play)

    return fault


def negate(number):
    number[:] = -number[0], [(loop, -step) for loop, step in number[1]]


def late(play):
    play[2][0] += play[0] == "q0.probe"


def truncated(play):
    play[4][1] = [(loop, int(step * 2**15) / 2**15) for loop, step in play[4][1]]


def lower_sideband(program):
    for block in program["blocks"]:
        negate(block["tones"]["q0.drive"])


def late_window(program):
    program["blocks"][0]["records"][0][2][0] += 4


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        (each_play(lambda play: negate(play[5])), "test_a_virtual_z_has_the_sign_of_rz"),
        (each_play(late), "test_measure_x_measure_gives_zero_then_one"),
        (each_play(truncated), "test_a_fine_sweep_reaches_its_last_value"),
        (lower_sideband, "test_a_virtual_z_ends_with_its_shot"),
        (late_window, "test_measure_x_measure_gives_zero_then_one"),
    ],
    ids=["phase", "delay", "step", "sideband", "window"],
)
def test_a_broken_compiler_fails(tmp_path, fault, test):
    bench = Bench(PULSEBOX, tmp_path / "bench")
    compile_ = bench.driver.compile
    bench.driver.compile = lambda upload: (program := compile_(upload), fault(program))[0]
    with bench.platform, pytest.raises(AssertionError, match="In sequence"):
        getattr(Conformance(), test)(bench)


@pytest.mark.parametrize(
    "fault", [np.conj, np.flip, lambda z: 2 * z], ids=["sign", "order", "unit"]
)
def test_broken_decoding_fails(tmp_path, fault):
    bench = Bench(PULSEBOX, tmp_path / "bench")
    decode = bench.driver.decode
    bench.driver.decode = lambda *arguments: [
        {name: list(map(fault, arrays)) for name, arrays in block.items()}
        for block in decode(*arguments)
    ]
    with bench.platform, pytest.raises(AssertionError, match="Not equal"):
        Conformance().test_the_inner_sweep_changes_fastest(bench)


def test_a_declared_limit_must_be_refused_in_those_words(tmp_path):
    class Limited(Conformance):
        cannot: ClassVar = {"test_integration_is_per_unit_time": "box/in1 takes"}

    bench = Bench(PULSEBOX, tmp_path / "bench")
    with bench.platform, pytest.raises(pytest.fail.Exception, match="DID NOT RAISE"):
        Limited().test_integration_is_per_unit_time(bench)
    bench.ports["q0.acquisition"] = replace(bench.ports["q0.acquisition"], window=Range(16, 600))
    Limited().test_integration_is_per_unit_time(bench)


def test_the_manual_shows_the_driver_that_is_tested():
    manual = (PULSEBOX.parents[2] / "docs" / "writing-a-driver.md").read_text("utf-8")
    assert (PULSEBOX.parent / "pulsebox.py").read_text("utf-8") in manual
