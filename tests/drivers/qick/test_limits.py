"""What a board cannot do is refused by name, and what only just fits is played."""

import numpy as np
import pytest

from labos import (
    Acquire,
    Delay,
    Gaussian,
    InputError,
    Parameter,
    Platform,
    Pulse,
    PulseSequence,
    Sweeper,
)

MULTIPLEXED = {"q0": (0, 2, 7, 2), "q1": (1, 3, 7, 3), "options": "mixers: {gen7: 7.25 GHz}"}
INTERPOLATED = {"q0": (6, 2, 4, 0), "options": "mixers: {gen6: 5.7 GHz}"}


def changed(kind, position, **values):
    return {"edit": lambda board: board[kind][position].update(values)}


def on(channel, *instructions):
    return PulseSequence([(channel, instruction) for instruction in instructions])


@pytest.mark.parametrize(
    ("wiring", "problem"),
    [
        (
            {"q0": (8, 2, 4, 0)},
            r"yml:6: q0.drive is wired to board/gen8. The board has gen0 to gen7",
        ),
        ({"q0": (6, 2, 4, 0)}, r"q0.drive .* has a digital mixer.* mixers: \{gen6: FREQUENCY\}"),
        ({"q0": (7, 2, 4, 0)}, "q0.drive .* plays only probe tones"),
        ({"q0": (0, 6, 4, 0)}, "q0.flux .* Flux needs a full-speed generator"),
        ({"q0": (0, 2, 0, 0)}, "q0.probe .* That plays q0.drive"),
        ({"q1": (1, 3, 5, 0)}, "q1.acquisition .* each qubit needs its own"),
        ({"q1": (1, 3, 5, 2)}, "q1.acquisition .* another rate than readout0"),
        ({"options": "mixers: {gen0: 5 GHz}"}, "yml:4: the board has no gen0 with a digital mixer"),
        ({"options": "mixers: {gen6: 5.7}"}, "yml:4: .*mixers.gen6"),
        ({"options": "description: other.json"}, "yml:4: there is no board description other.json"),
        (changed("gens", 0, type="axis_sg_int4_v1", b_dds=16), "32-bit oscillator"),
        (changed("gens", 1, tproc_ch=0), "shares a port of the tProc with gen0"),
        (changed("gens", 0, f_fabric=349.997), "no simple ratio"),
        (changed("readouts", 0, trigger_type="dport"), "needs a trigger port"),
        (changed("tprocs", 0, type="axis_tproc64x32_x8"), "tProc v1 firmware.* needs tProc v2"),
        (changed("tprocs", 0, f_time="fast"), r"board.json: tprocs\[0\].f_time is .fast."),
        ({"edit": lambda board: board.pop("refclk_freq")}, "board.json: refclk_freq is missing"),
        ({"edit": lambda board: board.clear()}, "board.json does not describe a QICK board"),
        (changed("tprocs", 0, revision=3), "cannot use this board's description: .* revisions"),
    ],
)
def test_wiring_that_cannot_work_is_refused(rewired, wiring, problem):
    def plan():
        platform = Platform.load(rewired(**wiring), "loopback")
        platform.plan(platform.gate("measure", "q0"))

    with pytest.raises(InputError, match=problem):
        plan()


def test_a_description_that_is_not_json_is_refused_with_its_line(rewired):
    (chip := rewired()).joinpath("board.json").write_text('{\n"gens": [,\n', "utf-8")
    with pytest.raises(InputError, match=r"board.json:2: this is not JSON.*dump_cfg"):
        Platform.load(chip, "loopback").connect()


@pytest.mark.parametrize(
    ("wiring", "sequence", "options", "problem"),
    [
        ({}, on("q0.drive", Pulse(9000, 0.1, Gaussian(2000))), {}, "72,000 .* limit is 65,536"),
        (
            {},
            on("q0.drive", Pulse(5000, 0.1, Gaussian(900)))
            | on("q0.drive12", Pulse(5000, 0.1, Gaussian(900))),
            {},
            "Samples of gen0: 80,000",
        ),
        (
            {},
            on("q0.drive", Pulse(9000, 0.1)) & on("q0.drive12", Pulse(9000, 0.1)),
            {},
            "q0.drive and q0.drive12 overlap on gen0. Samples of their sum: 72,000",
        ),
        (
            {},
            on("q0.drive", *(Pulse(40, 0.1, phase=n / 200) for n in range(1100))),
            {},
            "Distinct pulses in the tProc's wave memory: 1,10. .* limit is 1,024",
        ),
        (
            {},
            on("q0.drive", *[Pulse(40, 0.1)] * 2100) & on("q1.drive", *[Pulse(40, 0.1)] * 2100),
            {},
            "Words of the tProc's program: .* limit is 4,096",
        ),
        ({}, on("q0.drive", *[Pulse(10, 0.1)] * 2000), {}, "closer together than the tProc"),
        ({}, on("q0.drive", Delay(3e9)), {}, "lasts 3 s, but the tProc counts up to 2.15 s"),
        ({}, on("q0.acquisition", Acquire(40)), {}, "one window for a whole sequence"),
        ({}, on("q0.acquisition", Acquire(528)), {"acquisition": "raw"}, "needs 12 ns between"),
        ({}, on("q1.acquisition", Acquire(40_000)), {"acquisition": "raw"}, "to 32.764 us"),
        (MULTIPLEXED, on("q0.probe", Pulse(100, 0.1, Gaussian(20))), {}, "only Rectangular"),
        (MULTIPLEXED, on("q1.acquisition", Acquire(512, weights=[1, 0.5])), {}, "cannot apply any"),
        (
            MULTIPLEXED,
            on("q0.probe", Pulse(100, 0.1)) & on("q1.probe", Pulse(104, 0.1)),
            {},
            "4 ns apart, but the multiplexed gen7 switches its tones together or 10 ns apart",
        ),
        (
            MULTIPLEXED,
            on("q0.probe", *(Pulse(100, n / 20) for n in range(9))),
            {},
            "Distinct tones of gen7: 10 .* limit is 8",
        ),
        (
            INTERPOLATED,
            on("q0.drive", Pulse(40, 0.1)) & on("q0.drive12", Pulse(40, 0.1)),
            {},
            "MHz apart, but its envelopes span only 125 MHz",
        ),
        (
            INTERPOLATED,
            on("q0.drive", Pulse(40, 0.1)),
            {"overrides": {"q0.drive.frequency": 6.6e9}},
            "board/gen6 reaches only 4.5 GHz to 6.5 GHz",
        ),
        (
            {"q1": (1, 3, 4, 1)} | changed("readouts", 1, f_fabric=250.0),
            on("q0.probe", Pulse(100, 0.1)) & on("q1.probe", Pulse(100, 0.1)),
            {},
            "overlap on gen4, whose readouts could not follow",
        ),
    ],
)
def test_what_cannot_be_played_is_refused(rewired, wiring, sequence, options, problem):
    platform = Platform.load(rewired(**wiring), "loopback")
    platform.parameters.update({"q0.measure.duration": 528}, source="test")
    with pytest.raises(InputError, match=problem):
        platform.execute(sequence | platform.gate("measure", "q0"), **options)
    assert not platform._instruments().connected


@pytest.mark.parametrize(("generator", "channel"), [(1, "q1.drive"), (2, "q0.flux")])
def test_an_iswap_is_refused_off_the_tprocs_clock(rewired, generator, channel):
    """A flux pulse that is 1.6 ns late turns the gate's phases by more than a whole turn."""
    faster = changed("gens", generator, fs=9750.0, f_dds=9750.0, fs_mult=39, f_fabric=609.375)
    platform = Platform.load(rewired(**faster), "loopback")
    gate = platform.gate
    cz, iswap = (
        gate("sx", "q0") | gate(name, "q0", "q1") | gate("sx", "q1") | gate("measure", "q1")
        for name in ("cz", "iswap")
    )
    assert platform.plan(cz).uploads == 1
    with pytest.raises(InputError, match=f"gen{generator} .* up to 1.6 ns late.* Wire {channel} "):
        platform.plan(iswap)


def test_the_core_gets_a_head_start_when_there_is_no_relaxation(benches):
    """The simulator refuses a word that is queued after it is due."""
    bench = benches()
    dense = on("q0.drive", *[Pulse(10, 0.01)] * 200) & on("q1.drive", *[Pulse(10, 0.01)] * 200)
    _, (shot,) = bench.play(dense | bench.gate("measure"), relaxation_time=0)
    assert 400 * 20 < shot.period < 400 * 20 + 3000


def test_a_program_beyond_the_reach_of_a_direct_jump_and_of_the_queue_runs(benches):
    bench = benches()
    batch = [on("q0.drive", *[Pulse(40, 0.001 * n)] * 1200) | bench.gate("measure") for n in (1, 2)]
    sweepers = [Sweeper("q0.measure.amplitude", [0.1, 0.2])]
    assert bench.platform.plan(batch, sweepers).uploads == 1
    bench.play(batch, sweepers)


def test_a_flat_pulse_longer_than_a_word_is_played_in_parts(benches):
    bench, length = benches(), Parameter("length")
    sequence = on("q0.drive", Pulse(length, 0.001)) | bench.gate("measure")
    bench.play(sequence, [Sweeper(length, [100, 140_000])], nshots=2)


def test_windows_that_touch_give_up_the_readouts_dead_time(benches):
    bench, heard = benches(), []
    bench.loopback.heard = heard
    data = bench.platform.execute(bench.gate("x") | bench.gate("measure") | bench.gate("measure"))
    assert [data["q0"], data["q0_1"]] == [1, 1]
    assert [window.duration for window in heard[0].windows] == [500, 500]


def test_sweeps_beyond_the_data_memory_are_split(benches):
    bench = benches(**changed("tprocs", 0, dmem_size=16))
    measure = bench.gate("measure")
    sweepers = [Sweeper("q0.measure.amplitude", np.linspace(0.1, 0.5, 40))]
    assert bench.platform.plan(measure, sweepers).uploads == 3
    bench.play(measure, sweepers)


@pytest.mark.parametrize("average", [True, False])
def test_raw_shots_beyond_the_buffer_come_in_rounds(benches, average):
    """Two repetitions would fill the buffer exactly, and a board cannot send all of it."""
    bench = benches(**changed("readouts", 0, buf_maxlen=1024))
    batch = [bench.gate("measure"), bench.gate("sx") | bench.gate("measure")]
    data = bench.platform.execute(batch, acquisition="raw", nshots=41, average=average)["q0"]
    ends = (data if average else data.mean("shot")).values[:, -1]
    states = [bench.gate("measure"), bench.gate("x") | bench.gate("measure")]
    zero, one = bench.reference.execute(states, acquisition="raw")["q0"].values[:, -1]
    assert ends[0] == pytest.approx(zero, abs=3e-4)
    assert (ends[1] - zero) / (one - zero) == pytest.approx(0.5, abs=0.25)
