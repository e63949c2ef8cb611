"""What the kit does not reach: the analyser's slots and modes, the grid, and other racks."""

import numpy as np
import pytest
import yaml

from labos import Acquire, Delay, Gaussian, InputError, Parameter, Pulse, PulseSequence, Sweeper
from labos.platform import new
from labos.testing._bench import Bench


@pytest.fixture
def bench(tmp_path):
    bench = Bench("zurich-2q", tmp_path / "chip")
    with bench.platform:
        yield bench


def on(channel, *instructions):
    return PulseSequence([(channel, each) for each in instructions])


def agree(bench, sequence, sweepers=(), acquisition="integration", **options):
    """The samples are as rendered, and every result is the emulator's."""
    data, _ = bench.play(sequence, sweepers, acquisition=acquisition, **options)
    expected = bench.reference.execute(sequence, sweepers, acquisition=acquisition, **options)
    for name in expected:
        np.testing.assert_allclose(data[name], expected[name], atol=6e-4, err_msg=name)


def probes(bench, qubit, points):
    path = f"{qubit}.probe.frequency"
    return Sweeper(path, bench.platform.parameters[path] + np.linspace(-6e6, 6e6, points))


def test_tones_have_the_signs_of_the_sdks_own_oscillators(bench):
    """A tone above the LO, made by us in samples and by LabOne Q's software modulation."""
    driver, compile = bench.driver, bench.driver.compile
    programs = []
    driver.compile = lambda upload: programs.append(compile(upload)) or programs[-1]
    lo = bench.platform.parameters["q0.drive.lo"]
    tones = {"q0.drive.frequency": lo, "q0.probe.frequency": 7.25e9, "q0.acquisition.delay": 0}
    sequence = on("q0.drive", Pulse(40, 0.5, detuning=50e6)) | bench.gate("measure")
    bench.platform.plan(sequence, overrides=tones)

    from laboneq.simple import (
        Experiment,
        ExperimentSignal,
        ModulationType,
        Oscillator,
        SignalCalibration,
        compile_experiment,
        pulse_library,
    )

    setup = programs[0].compiled.device_setup
    signals = [
        ExperimentSignal(
            name,
            map_to=setup.logical_signal_groups["labos"].logical_signals[name],
            calibration=SignalCalibration(
                oscillator=Oscillator(name, 50e6, ModulationType.SOFTWARE),
                local_oscillator=Oscillator(f"{name}_lo", 6e9),
            ),
        )
        for name in ("qc_sg1", "qc_qa1_pulse0", "qc_qa1_window0")
    ]
    theirs, flat = Experiment(signals=signals), pulse_library.const(length=40e-9)
    with theirs.acquire_loop_rt(count=1):
        with theirs.section():
            theirs.play("qc_sg1", flat)
        with theirs.section():
            theirs.play("qc_qa1_pulse0", flat)
            theirs.acquire("qc_qa1_window0", "result", kernel=flat)

    def turns(compiled):
        """Per sample: of the drive, the probe and the weights, as they are uploaded."""
        waves = {k: w.samples for k, w in compiled.scheduled_experiment.artifacts.waves.items()}
        (i,), (q,) = ([w for k, w in waves.items() if k.endswith(f"_{p}.wave")] for p in "iq")
        others = [w for _, w in sorted(waves.items(), reverse=True) if np.iscomplexobj(w)]
        return [np.angle(wave[11] / wave[10]) for wave in (i + 1j * q, *others)]

    expected = turns(compile_experiment(setup, theirs, {"LOG_REPORT": False}))
    assert np.abs(expected) == pytest.approx([2 * np.pi * 50e6 / 2e9] * 3)
    assert turns(programs[0].compiled) == pytest.approx(expected)


def test_one_probe_is_swept_by_the_oscillator_in_one_upload(bench):
    sweepers = [probes(bench, "q0", 20)]
    plan = bench.platform.plan(bench.gate("measure"), sweepers, acquisition="integration")
    assert (plan.uploads, plan.sweeps) == (1, {"q0.probe.frequency": "real time"})
    assert "setSweepStep" in plan.programs[0]
    agree(bench, [bench.gate("measure"), bench.gate("x") | bench.gate("measure")], sweepers)


def test_two_probes_of_a_feedline_are_swept_through_the_slots(bench):
    both = bench.gate("measure") & bench.gate("measure", 1)
    sweepers = [(probes(bench, "q0", 7), probes(bench, "q1", 7))]
    assert bench.platform.plan(both, sweepers, acquisition="integration").uploads == 2
    agree(bench, both, sweepers)


def test_a_long_readout_of_one_qubit_is_integrated(bench):
    agree(bench, bench.gate("measure"), [Sweeper("q0.measure.duration", [1000, 3002])])


@pytest.mark.parametrize("average", [True, False], ids=["averaged", "shots"])
def test_readouts_off_the_grid_and_back_to_back(bench, average):
    bench.set({"q0.measure.duration": 302, "q1.acquisition.delay": 218})
    first, second = bench.gate("measure"), bench.gate("measure", 1)
    late = on("q0.drive", Delay(701)) | bench.gate("x")
    batch = [first | first | late | first, first | second, second | late | (first & second)]
    agree(bench, batch, average=average)


def test_a_window_after_its_pulse_keeps_the_carrier(bench):
    ringing = on("q0.probe", Pulse(104, 0.4)) | on("q0.acquisition", Delay(8), Acquire(32))
    agree(bench, ringing)


def test_weights_beyond_one_and_ranges_do_not_change_the_units(bench):
    bench.set({"q0.acquisition.power": -35, "q0.probe.power": 5})
    window = on("q0.acquisition", Acquire(512, weights=[3.0, -2j]))
    agree(bench, on("q0.probe", Pulse(512, 0.1)) & window)
    agree(bench, bench.gate("x") | bench.gate("measure"), acquisition="discrimination")


def test_a_frequency_sweep_whose_steps_differ(bench):
    """The readout is off the grid, so each frequency needs another phase. Blocks differ too."""
    path = "q0.drive.frequency"
    sweepers = [Sweeper(path, bench.platform.parameters[path] + np.array([-9e6, 0, 9e6]))]
    driven = bench.gate("x") | on("q0.drive", Delay(3)) | bench.gate("measure")
    batch = [driven, bench.gate("measure", 1), driven | bench.gate("measure")]
    assert bench.platform.plan(batch, sweepers).uploads == 1
    agree(bench, batch, sweepers, acquisition="discrimination", overrides={"q0.x.amplitude": 0})
    data, _ = bench.play(batch, sweepers, average=False)
    assert data["q0"].values[:, 0, 1].all()
    assert data["q0_1"].values[:, 2, 1].all()


@pytest.mark.parametrize("duration", [30, 40])
def test_a_train_of_gates_needs_few_waves_on_or_off_the_grid(bench, duration):
    """Stored whole, it would be twice the waveform memory."""
    rng = np.random.default_rng(0)
    pulses = [Pulse(duration, 0.2, Gaussian(6), k * np.pi / 2) for k in rng.integers(4, size=3300)]
    assert bench.platform.plan(on("q0.drive", *pulses) | bench.gate("measure")).uploads == 1
    spaced = on("q0.drive", Delay(24), *pulses[:20], Delay(48), *pulses[20:40])
    bench.play(spaced | bench.gate("measure"))


def test_a_full_command_table_is_split(bench):
    height = Parameter("height")
    pulses = [Pulse(16, height + 1e-3 * k) for k in range(100)]
    sweepers = [Sweeper(height, np.linspace(-0.8, 0.7, 12))]
    plan = bench.platform.plan(on("q0.flux", *pulses) | bench.gate("measure"), sweepers)
    assert plan.uploads == 2


def test_an_overflow_that_only_the_compiler_finds_is_split(bench, monkeypatch):
    monkeypatch.setattr("labos.drivers.zurich._segments.Cutter.check", lambda *_, **__: None)
    sweepers = [Sweeper(phase := Parameter("phase"), [0.1, 0.2])]
    sequence = on("q0.drive", Pulse(30_000, 0.1, Gaussian(9000), phase)) | bench.gate("measure")
    assert bench.platform.plan(sequence, sweepers).uploads == 2


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"q1.measure.duration": 2100}, "q1.probe lasts 2100 ns.*qc/out1 takes at most 2048 ns"),
        ({"q0.drive.lo": 5.9e9}, "q0.drive.lo is 5.9 GHz.*steps of 200 MHz"),
        ({"q0.drive.power": 3}, "q0.drive.power is 3 dBm.*steps of 5 dBm"),
        ({"q0.acquisition.power": -55}, "q0.acquisition.power is -55 dBm"),
        ({"q0.drive.attenuation": 10}, "zi/qc/sg1 has no such setting"),
    ],
)
def test_what_the_sdk_would_let_through_is_refused(bench, overrides, words):
    sequence = bench.gate("x") | (bench.gate("measure") & bench.gate("measure", 1))
    with pytest.raises(InputError, match=words):
        bench.platform.plan(sequence, overrides=overrides)


def test_more_distinct_readouts_than_slots_are_refused(bench):
    sequence = PulseSequence()
    for k in range(9):
        sequence |= on("q0.probe", Pulse(80, 0.1 + k / 20)) & on("q0.acquisition", Acquire(80))
    with pytest.raises(InputError, match=r"readout pulses or windows of qc/out1: 9 .* limit is 8"):
        bench.platform.plan(sequence)


def rewired(tmp_path, devices, wiring):
    folder = new(tmp_path / "source", "zurich-2q")
    content = yaml.safe_load((file := folder / "platform.yml").read_text("utf-8"))
    content["instruments"]["zi"]["devices"] = devices
    for qubit, ports in wiring.items():
        roles = ("drive", "probe", "acquisition", "flux")
        content["qubits"][qubit] = {r: f"zi/{p}" for r, p in zip(roles, ports.split(), strict=True)}
    file.write_text(yaml.safe_dump(content), "utf-8")
    with (folder / "parameters.yml").open("a", encoding="utf-8") as values:
        values.write("q1.probe.lo: 7 GHz\n")
    return Bench(folder, tmp_path / "chip")


def test_separate_generators_and_analysers_play_together(tmp_path):
    devices = {
        "sg": {"type": "SHFSG4"},
        "qa": {"type": "SHFQA2/16W"},
        "dc": {"type": "HDAWG4/MF", "range": 2},
        "sync": {"type": "PQSC"},
    }
    wiring = {"q0": "sg/sg1 qa/out2 qa/in2 dc/out4", "q1": "sg/sg2 qa/out1 qa/in1 dc/out1"}
    bench = rewired(tmp_path, devices, wiring)
    bench.set({"q0.flux.offset": 0.01})
    both = bench.gate("measure") & bench.gate("measure", 1)
    flux = on("q0.flux", Pulse(301, 0.2)) & on("q1.flux", Pulse(7, -0.1))
    with bench.platform:
        agree(bench, [bench.gate("x", 1) | flux | both, bench.gate("measure")])
        agree(bench, both, [(probes(bench, "q0", 17), probes(bench, "q1", 17))])
        with pytest.raises(InputError, match="qa has one scope"):
            bench.platform.plan(both, acquisition="raw")
        agree(bench, on("q1.probe", Pulse(200, 0.1)) | bench.gate("measure"))
        assert bench.driver._session.get("qa", "qachannels/0/input/range") == 10


def test_a_window_with_no_probe_and_a_probe_with_no_window(bench):
    bench.play(on("q0.acquisition", Acquire(64)), acquisition="integration")
    early = on("q1.probe", Pulse(64, 0.01), Delay(1000)) | bench.gate("x") | bench.gate("measure")
    agree(bench, early, acquisition="discrimination", average=False)
    data, _ = bench.play(early, acquisition="raw")
    assert data["q0"].shape == (1024,)


def test_raw_traces_of_a_feedline_hold_each_tone_at_rest(bench):
    """The neighbour's tone beats against it, and averages out."""
    bench.set({"q1.acquisition.delay": 210})
    both = bench.gate("measure") & bench.gate("measure", 1)
    batch = [both, bench.gate("x") | both]
    data, _ = bench.play(batch, acquisition="raw", average=False, nshots=2)
    expected = bench.reference.execute(batch, acquisition="integration")
    for qubit in ("q0", "q1"):
        np.testing.assert_allclose(data[qubit].mean("time")[1], expected[qubit], atol=1e-3)
