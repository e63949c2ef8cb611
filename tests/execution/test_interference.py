"""Gates that depend on the phase between two outputs play only where that phase is kept."""

from dataclasses import replace

import numpy as np
import pytest

from labos import InputError, Platform, Sweeper

ISWAP = {"amplitude": 0.1, "duration": 32, "padding": 0, "phase_first": 0, "phase_second": 0}
ONE_PORT = ("drive: box/rf2", "drive: box/rf1")


def swapping(bench, before="q0", after="q1"):
    bench.set({f"q0-q1.iswap.{key}": value for key, value in ISWAP.items()})
    gate = bench.platform.gate
    return (
        gate("sx", before) | gate("iswap", "q0", "q1") | gate("sx", after) | gate("measure", "q1")
    )


@pytest.mark.parametrize("apart", [500e6, 625e6, 750e6, 750e6 + 10, 800e6])
def test_an_iswap_needs_los_that_make_whole_turns_in_a_clock(bench, apart):
    sequence, los = swapping(bench), {"q0.drive.lo": 5.75e9, "q1.drive.lo": 5.75e9 - apart}
    if np.ptp(np.cos(2 * np.pi * apart * 4e-9 * np.arange(100_000))) < 1e-9:
        assert bench.platform.plan(sequence, overrides=los).uploads == 1
        return
    with pytest.raises(InputError, match=r"q0.drive and q1.drive.* a multiple of 250 MHz apart"):
        bench.platform.execute(sequence, overrides=los)
    assert not bench.platform._instruments().connected


def test_every_point_of_a_swept_lo_is_checked(bench):
    with pytest.raises(InputError, match="LOs are 650 MHz apart"):
        bench.platform.plan(swapping(bench), [Sweeper("q1.drive.lo", [5e9, 5.1e9, 5.25e9])])


def test_any_los_do_where_their_phase_is_kept_or_does_not_matter(bench):
    bench.set({"q1.drive.lo": 5.01e9})
    both = (bench.gate("sx") & bench.gate("sx", 1)) | bench.gate("measure")
    assert bench.platform.plan([both, swapping(bench, after="q0")]).uploads == 1
    bench.driver.capabilities = replace(bench.driver.capabilities, coherent_los=True)
    assert bench.platform.plan(swapping(bench)).uploads == 1


def test_cross_resonance_needs_the_same_of_its_target(wired):
    bench = wired(("flux-tunable-transmon", "flux-tunable-transmon, echoed-cross-resonance"))
    bench.set({"q0-q1.ecr.amplitude": 0.1, "q0-q1.ecr.duration": 96, "q1.drive.frequency": 5.6e9})
    sequence = bench.platform.gate("ecr", "q0", "q1") | bench.gate("measure", 1)
    assert bench.platform.plan(sequence, overrides={"q1.drive.lo": 5.5e9}).uploads == 1
    with pytest.raises(InputError, match=r"q0-q1.cross and q1.drive. Their LOs are 200 MHz apart"):
        bench.platform.plan(sequence, overrides={"q1.drive.lo": 5.55e9})


def test_instruments_warn_of_separate_los_but_not_of_one(wired):
    def plan(bench):
        sequence, file = swapping(bench), bench.folder / "platform.yml"
        file.write_text(file.read_text("utf-8").replace("twin", "hardware"), "utf-8")
        values = {"q1.drive.lo": 5.75e9, "q1.drive.frequency": 5.6e9}
        return Platform.load(bench.folder, "hardware").plan(sequence, overrides=values)

    with pytest.warns(UserWarning, match="q0.drive and q1.drive, which have separate LOs"):
        plan(wired())
    assert plan(wired(ONE_PORT)).uploads == 1
