"""What is particular to Q1ASM and to the cluster's memories."""

import re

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
    Samples,
    Sweeper,
    VirtualZ,
)
from labos.platform import check
from labos.testing._bench import Bench


def readout(*pulses, window=512, weights=None):
    probe = [("q0.probe", pulse) for pulse in pulses]
    return PulseSequence([*probe, ("q0.acquisition", Acquire(window, weights=weights))])


def test_a_program_does_not_grow_with_its_sweep_or_its_lengths(bench, assembled):
    wait, length = Parameter("wait"), Parameter("length")
    sequence = PulseSequence([("q0.drive", Pulse(length, 0.1)), ("q0.drive", Delay(wait))])
    sweepers = [
        Sweeper(wait, 1000 + 1e5 * np.arange(300)),
        Sweeper(length, 100 + 1e4 * np.arange(200)),
    ]
    plan = bench.platform.plan(sequence | bench.gate("measure"), sweepers, relaxation_time=1e9)
    assert (plan.uploads, set(plan.sweeps.values())) == (1, {"real time"})
    assert len(plan.programs[0].splitlines()) < 150
    assert "play" not in plan.programs[0]


@pytest.mark.parametrize("wait", [65_531, 65_535, 65_536, 65_539, 131_068, 400_001])
def test_waits_around_the_longest_instruction(bench, wait):
    x, swept = bench.gate("sx"), Parameter("swept")
    sequence = x | PulseSequence([("q0.drive", Delay(swept))]) | x | bench.gate("measure")
    bench.play(sequence, overrides={"swept": wait - 40}, nshots=2)
    if wait == 65_536:
        bench.play(sequence, [Sweeper(swept, wait + np.arange(-1, 7))], nshots=2)


@pytest.mark.parametrize("shaped", [False, True], ids=["flat", "shaped"])
def test_a_window_may_open_at_any_instant_of_its_probe(bench, shaped):
    """They share a sequencer, whose instructions must be 4 ns apart."""
    last = Pulse(40, 0.3, Gaussian(10) if shaped else Samples([1, 0.5j]), phase=1)
    first = Pulse(120, 0.2, Gaussian(30), 2) if shaped else Pulse(120, 0.2, phase=2)
    sequence = readout(first, Delay(8), Pulse(110, -0.1), last)
    delays = np.r_[0:6, 114:134, 233:243, 276:280]
    bench.play(sequence, [Sweeper("q0.acquisition.delay", delays)], nshots=2)
    bench.play(sequence, [Sweeper("q0.acquisition.delay", np.arange(110, 140, 3))], nshots=2)


def test_the_probe_s_phase_turns_the_result(bench):
    phase = Parameter("phase")
    sweepers = [Sweeper(phase, [0, 1, 2])]
    data, _ = bench.play(readout(Pulse(512, 0.3, phase=phase)), sweepers, acquisition="integration")
    turned = data.q0.values / data.q0.values[0]
    np.testing.assert_allclose(turned, np.exp(1j * np.arange(3)), atol=2e-3)


def test_more_swept_values_than_registers_stay_in_one_upload(bench):
    turn = Parameter("turn")
    steps = [Pulse(20, 0.1, Gaussian(4)), VirtualZ(turn)] * 70
    sequence = PulseSequence([("q0.drive", step) for step in steps]) | bench.gate("measure")
    sweepers = [Sweeper(turn, [0.1, 0.2, 0.3])]
    plan = bench.platform.plan(sequence, sweepers)
    assert (plan.uploads, plan.sweeps["turn"]) == (1, "unrolled")
    bench.play(sequence, sweepers, nshots=2)


def test_short_pulses_and_short_waits_do_not_starve_the_processor(bench):
    """q1simulator counts the processor's cycles, and flags an underrun."""
    rng, turn = np.random.default_rng(0), Parameter("turn")
    for duration in (4, 12):
        pulses = [
            Pulse(duration, rng.uniform(0.1, 0.2), Gaussian(3), n % 15 * turn) for n in range(90)
        ]
        sequence = PulseSequence([("q0.drive", p) for p in pulses]) | readout(window=4)
        sweepers = [Sweeper("settings.relaxation_time", [0, 3000]), Sweeper(turn, [1, 2])]
        bench.play(sequence, sweepers, nshots=2, acquisition="integration")


@pytest.mark.parametrize("weights", [[0.5, 3.0], [0.2j, 2.0, 0.6 + 0.6j, -0.5j]])
def test_weighted_shots_are_thresholded_on_board(bench, assembled, weights):
    sequence = readout(Pulse(512, 0.3), weights=weights)
    signal = complex(bench.expected(sequence, acquisition="integration"))
    angles = Sweeper("q0.acquisition.angle", -np.angle(signal) + np.array([0.5, 2.5]))
    thresholds = Sweeper("q0.acquisition.threshold", abs(signal) * np.array([-0.83, 0.85, 0.9]))
    data, _ = bench.play(sequence, [angles, thresholds])
    assert data.q0.values.tolist() == [[1, 1, 0], [1, 0, 0]]
    # A threshold is a parameter, and needs no upload. An angle turns complex weights.
    assert len(assembled) == (2 if np.iscomplexobj(weights) else 1)
    assert "acquire_weighed" in assembled[0]


def test_two_traces_come_from_one_scope(bench):
    both = bench.gate("measure") & bench.gate("measure", 1)
    bench.set({"q0.acquisition.delay": 260})
    data, _ = bench.play(both, acquisition="raw")
    expected = bench.reference.execute(both, acquisition="integration")
    for qubit in ("q0", "q1"):
        assert data[qubit].mean() == pytest.approx(complex(expected[qubit]), abs=1e-3)


def test_one_module_reads_six_qubits_and_refuses_a_seventh(rewired, tmp_path):
    feedline = {"probe": "cluster/18/out1", "acquisition": "cluster/18/in1"}
    folder = rewired({f"q{n}": {"drive": "cluster/8/out2", **feedline} for n in range(2, 7)})
    values = {f"q{n}.probe.frequency": 6.9e9 + n * 3e7 for n in range(2, 7)}
    values |= {f"q{n}.drive.frequency": 5e9 + n * 3e7 for n in range(2, 7)}
    Platform.load(folder).parameters.update(values, source="test")
    bench, six = Bench(folder, tmp_path / "bench"), PulseSequence()
    for position in range(6):
        six &= bench.gate("measure", position)
    with bench.platform:
        data, _ = bench.play(bench.gate("x", 4) | six)
        assert [data[f"q{n}"] for n in range(6)] == [0, 0, 0, 0, 1, 0]
        with pytest.raises(InputError, match=r"slot 18: 7 are needed, and the limit is 6\."):
            bench.platform.plan(six & bench.gate("measure", 6))


def test_sequences_that_measure_different_qubits_share_an_upload(bench):
    first, second = bench.gate("measure"), bench.gate("measure", 1)
    batch = [first, bench.gate("x", 1) | second, first & second]
    assert bench.platform.plan(batch).uploads == 1
    assert bench.platform.plan([*batch, readout(window=100)]).uploads == 2
    data, _ = bench.play([*batch, readout(Pulse(512, 0.1), window=500)])
    np.testing.assert_array_equal([data.q0, data.q1], [[0, np.nan, 0, 0], [np.nan, 1, 0, np.nan]])


def test_a_batch_is_split_where_the_instructions_run_out(bench):
    rng = np.random.default_rng(0)
    sx, turns = bench.gate("sx"), [bench.gate("rz", angle=a) for a in (1, 2, 3)]
    batch = []
    for _ in range(10):
        batch.append(PulseSequence())
        for turn in rng.choice(3, 1000):
            batch[-1] |= sx | turns[turn]
        batch[-1] |= bench.gate("measure")
    plan = bench.platform.plan(batch)
    # Each gate is a phase and a play.
    assert plan.uploads == 2
    assert sum(program.count("\nplay ") for program in plan.programs) == 10_000


@pytest.mark.parametrize(
    ("pulse", "values", "message"),
    [
        (
            None,
            {"q0.drive.lo": 19e9},
            "q0.drive.lo is 19 GHz, but cluster/8/out1 takes 2 GHz to 18",
        ),
        (None, {"q0.drive.attenuation": 11}, "q0.drive.attenuation is 11 dB, .* steps of 2 dB"),
        (None, {"q0.acquisition.attenuation": 32}, "cluster/18/in1 takes 0 dB to 30 dB"),
        (None, {"q0.drive.mixer.offset_i": 0.1}, "q0.drive.mixer.offset_i is 0.1, but"),
        (None, {"q0.drive.power": 3}, "q0.drive.power has a value, but cluster/8/out1 has no"),
        (None, {"q0.measure.duration": 2e7}, "The window on q0.acquisition is 20 ms"),
        (Pulse(17_000, 0.1, Gaussian(5000)), {}, "samples of q0.drive: 17,000 .* 16,384"),
        (Pulse(9_000, 0.1, detuning=1e6), {}, "of q0.drive, with I and Q apart: 18,000"),
        (Pulse(40, 0.95), {"q0.drive.mixer.gain": -0.1}, "mixer correction, q0.drive reaches 1.05"),
    ],
)
def test_what_the_sdk_would_take_and_the_cluster_cannot_play_is_refused(
    bench, assembled, pulse, values, message
):
    bench.set(values)
    drive = bench.gate("x") if pulse is None else PulseSequence([("q0.drive", pulse)])
    with pytest.raises(InputError, match=message):
        bench.platform.execute(drive | bench.gate("measure"))
    assert assembled == []


def test_an_offset_beyond_the_sequencer_s_reach_is_refused(bench):
    bench.set({"q0.flux.offset": 0.5})
    with pytest.raises(InputError, match=r"q0\.flux goes 1\.2 away from its stored offset"):
        bench.platform.plan(bench.gate("measure"), [Sweeper("q0.flux.offset", [-0.7, 0.0])])


@pytest.mark.parametrize(
    ("roles", "options", "message"),
    [
        ({"drive": "cluster/out1"}, {}, "A Qblox port is a slot"),
        ({"drive": "cluster/21/out1"}, {}, "a slot from 1 to 20"),
        ({"drive": "cluster/8/out3"}, {}, "The QCM-RF in slot 8 has 2 outputs."),
        ({"drive": "cluster/2/out3"}, {}, "two outputs for I and Q, such as 2/out1+2"),
        ({"drive": "cluster/2/out2+3"}, {}, "overlaps with cluster/2/out2 of q1.flux"),
        ({"flux": "cluster/6/out1"}, {"modules": {6: "QCM-RF"}}, "needs one output of a QCM"),
        ({"acquisition": "cluster/8/in1"}, {"modules": {8: "QCM-RF"}}, "has no inputs"),
        ({"drive": "cluster/18/in1"}, {}, "That is an input."),
        ({}, {"modules": {2: "QTM"}}, "modules"),
        ({}, {"reference": "gps"}, "reference"),
    ],
)
def test_bad_wiring_is_reported_with_its_line(rewired, roles, options, message):
    with pytest.raises(InputError, match=rf"platform\.yml:\d+: .*{re.escape(message)}"):
        check(rewired({"q0": roles}, **options))


def test_random_sweeps_play_as_rendered(bench):
    """Any number of any channel may follow either of two nested sweeps."""
    rng = np.random.default_rng(0)

    def number(start, steps):
        return sum((Parameter(n) * rng.choice(steps) for n in "ab" if rng.random() < 0.25), start)

    for _ in range(10):
        steps = [("q0.acquisition", Delay(number(float(rng.choice([0, 2, 30, 125])), [1, 9])))]
        for name in rng.choice(["q0.drive", "q0.flux", "q0.probe"], rng.integers(2, 7)).tolist():
            time = number(float(rng.choice([0, 3, 16, 40, 130])), [1, 4, 48])
            phase = 0 if name == "q0.flux" else number(rng.uniform(-3, 3), [0.7, -2.9])
            height = number(rng.choice([0, 0.1, -0.2]), [0.03, -0.02])
            pulses = [Pulse(time, height, phase=phase), Pulse(24, height, Gaussian(5), phase)]
            steps.append((name, [Delay(time), *pulses][rng.integers(3)]))
        sequence = PulseSequence([*steps, ("q0.acquisition", Acquire(100))])
        sequence |= PulseSequence([("q0.drive", Pulse(20, 0.1 + Parameter("a") / 100))])
        drive = bench.platform.parameters["q0.drive.frequency"]
        outer = (
            Sweeper("a", np.arange(3)[:: rng.choice([1, -1])]),
            Sweeper("q0.flux.offset", [0.1, 0, -0.1]),
            Sweeper("q0.drive.frequency", drive + 1234567.8 * np.arange(3)),
        )
        inner = [Sweeper("b", [0, 2])] if "b" in sequence.parameters else []
        bench.set({"q0.acquisition.delay": 0})
        bench.play(sequence, [outer, *inner], nshots=2, acquisition="integration")
