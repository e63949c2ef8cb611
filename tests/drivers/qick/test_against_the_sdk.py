"""Our compiler and our simulator were written together, so each is also held against the SDK."""

import json

import numpy as np
import pytest

from labos import (
    Acquire,
    Delay,
    InstrumentError,
    Parameter,
    Platform,
    Pulse,
    PulseSequence,
    Sweeper,
)
from labos.drivers.qick._compiler import import_sdk
from labos.drivers.qick._converters import Cable, SimulatedGenerator
from labos.drivers.qick._description import check_description
from labos.drivers.qick._processor import Processor
from labos.drivers.qick._words import signed


@pytest.fixture(params=["ours", "testbench", "16-generators"])
def chip(request, rewired):
    """One qubit on the first generator and the first readout, which all these boards have."""
    edit = None if request.param == "ours" else request.getfixturevalue("real_board")(request.param)
    folder = rewired(edit=edit)
    (folder / "platform.yml").write_text(
        "values: twin\nlibraries: [fixed-frequency-transmon]\n"
        "instruments: {board: {driver: qick}}\n"
        "qubits: {q0: {probe: board/gen0, acquisition: board/readout0}}\n",
        "utf-8",
    )
    (folder / "parameters.yml").write_text(
        "settings: {nshots: 100, relaxation_time: 10 us}\n"
        "q0: {probe: {frequency: 7.123456789 GHz}, measure: {amplitude: 0.3, duration: 1 us}}\n",
        "utf-8",
    )
    return folder


def described(chip):
    return json.loads((chip / "board.json").read_text("utf-8"))


def by_the_sdk(chip, initialize, body, reps=5):
    """A program as a user of qick writes it."""
    qick, asm = import_sdk("qick"), import_sdk("qick.asm_v2")
    methods = {"_initialize": lambda p, _: initialize(p, asm), "_body": lambda p, _: body(p, asm)}
    configuration = qick.QickConfig(described(chip) | {"sw_version": qick.__version__})
    return type("Program", (asm.AveragerProgramV2,), methods)(configuration, reps, 10, 0, 5)


def by_labos(chip, sequence=None, sweepers=()):
    """The driver, and the SDK's program that it makes."""
    platform = Platform.load(chip, "loopback")
    driver, made = platform._instruments().rack.instruments["board"], []
    compile_ = driver.compile
    driver.compile = lambda upload: made.append(compile_(upload)) or made[-1]
    measure = platform.gate("measure", "q0")
    played = measure if sequence is None else sequence | measure
    platform.plan(played, sweepers, acquisition="integration")
    (program,) = made
    return driver, program.sdk


def interpreted(chip, program):
    processor = Processor(check_description(described(chip), "").processor, program.binprog)
    processor.run()
    return processor


def words(processor, configuration):
    """Those that gen0 plays in the first repetition: the tick within its shot, and the fields."""
    shots = [span for span in processor.spans if span.reference is not None]
    return [
        (sent.time - span.reference, *map(signed, sent.what))
        for span in shots[: len(shots) // 2]
        for sent in span.sent
        if sent.port == 0 and not isinstance(sent.what, bool) and sent.what[5] == configuration
    ]


def test_the_simulator_plays_the_sdks_own_sweeps_as_the_sdk_says(chip):
    def initialize(program, asm):
        program.declare_gen(0)
        program.declare_readout(0, length=1)
        program.add_loop("outer", 3)
        program.add_loop("inner", 101)
        swept = {
            "freq": asm.QickSweep1D("outer", 100, 900),
            "gain": asm.QickSweep1D("inner", -0.5, 0.7),
            "length": asm.QickSweep1D("inner", 0.02, 0.3),
        }
        program.add_pulse(0, "pulse", style="const", phase=30, **swept)

    def body(program, asm):
        program.pulse(0, "pulse", t=asm.QickSweep1D("outer", 0.1, 0.5), tag="start")
        program.trigger(ros=[0], t=1)

    program, part = by_the_sdk(chip, initialize, body), described(chip)["gens"][0]
    processor = interpreted(chip, program)
    assert (processor.repetitions, processor.counter(1)) == (5, 5 * 3 * 101)
    time, frequency, _, _, gain, length, _ = np.reshape(words(processor, 0b1001), (3, 101, 7)).T
    for found, name in [
        (frequency[0] * part["f_dds"] / 2**32, "freq"),
        (gain[:, 2] / part["maxv"], "gain"),
        (length[:, 1] / part["f_fabric"], "length"),
    ]:
        np.testing.assert_allclose(found, program.get_pulse_param("pulse", name, as_array=True))
    starts = program.get_time_param("start", "t", as_array=True)
    np.testing.assert_allclose(program.cycles2us(time[7]), starts)
    # This is the truncation that labos must not have: 300 ns were asked for.
    assert length[-1, 0] / part["f_fabric"] < 0.23


def test_our_sweep_reaches_every_value(chip):
    length, asked = Parameter("length"), np.linspace(20, 300, 101)
    sequence = PulseSequence([("q0.probe", Pulse(length, 0.5)), ("q0.probe", Delay(100))])
    driver, program = by_labos(chip, sequence, [Sweeper(length, asked)])
    cycles = np.array(words(interpreted(chip, program), 0b1001))[::2, 5]
    cycle = 1e3 / described(chip)["gens"][0]["f_fabric"]
    tick = driver.capabilities.time_step
    assert np.abs(cycles * cycle - asked).max() <= tick / 2 + (cycle != tick) * cycle + 1e-9


def test_our_words_are_those_that_the_sdk_makes_for_the_same_pulse(chip):
    def initialize(program, _):
        program.declare_gen(0, nqz=2)
        program.declare_readout(0, length=1)
        tone = {"freq": 7123.456789, "phase": 0, "gain": 0.15, "length": 1, "ro_ch": 0}
        program.add_pulse(0, "pulse", style="const", **tone)
        program.add_readoutconfig(0, "tuning", freq=7123.456789, gen_ch=0)

    theirs, (_, ours) = by_the_sdk(chip, initialize, lambda *_: None), by_labos(chip)
    for expected in theirs.binprog["wmem"]:
        (found,) = (w for w in ours.binprog["wmem"] if w[0] == expected[0])
        assert found[3:5] == pytest.approx(expected[3:5], abs=1)
        assert found[5] & ~0b10000 == expected[5]
    assert (ours.gen_chs[0]["nqz"], ours.ro_chs[0]["length"]) == (2, theirs.ro_chs[0]["length"])


def test_a_drives_nyquist_zone_is_the_same_beside_its_drive12(rewired):
    chip = rewired()
    values = {"q0.drive.frequency": 4.05e9, "q0.drive12.frequency": 3.84e9}
    Platform.load(chip).parameters.update(values, source="test")
    for channels in (["q0.drive"], ["q0.drive", "q0.drive12"]):
        sequence = PulseSequence([(channel, Pulse(40, 0.1)) for channel in channels])
        assert by_labos(chip, sequence)[1].gen_chs[0]["nqz"] == 2


@pytest.mark.parametrize("frequency", [7.25e9, 7.25e9 + 15.625e6, 7.2501e9, 6.75e9])
def test_a_polyphase_readouts_offset_is_the_one_that_the_sdk_takes_away(benches, frequency):
    """It doubles in the middle of every second band, which would be a spike in a sweep."""
    bench, played = benches((0, 2, 7, 2), (1, 3, 7, 3), "mixers: {gen7: 7 GHz}"), []
    play = bench.driver.play
    bench.driver.play = lambda program: played.append(program.sdk) or play(program)
    silence = PulseSequence([("q0.acquisition", Acquire(512))])
    options = {"overrides": {"q0.probe.frequency": frequency}, "acquisition": "integration"}
    # Half a count on I and on Q would be 2.2e-5. The bench's noise is 1e-6.
    assert abs(bench.platform.execute(silence, **options)["q0"]) < 4e-6
    (sdk,), added = played, bench.driver._server.board._front.readouts[2].offset
    assert added == sdk._ro_offset(2, sdk.ro_chs[2]["ro_config"])


def test_the_sdks_flat_top_has_no_step_in_the_simulator(chip):
    """The SDK halves the gain of the flat part, so this fixes the scale of flats to envelopes."""

    def initialize(program, _):
        program.declare_gen(0)
        program.add_envelope(0, "ramp", idata=np.full(16 * 12, 32766))
        tone = {"freq": 100, "phase": 0, "gain": 0.4, "length": 0.1}
        program.add_pulse(0, "pulse", style="flat_top", envelope="ramp", **tone)

    program, wiring = by_the_sdk(chip, initialize, lambda *_: None), by_labos(chip)[0]._wiring
    generator = SimulatedGenerator(wiring.generators[0], wiring.tick)
    generator.memory[: 16 * 12] = 32766
    sent = [(1000 * n, tuple(word[:6])) for n, word in enumerate(program.binprog["wmem"])]
    bursts = list(generator.bursts(sent, 0, [Cable(1e8, 1e8, 0)]))
    assert [burst.carrier.frequency for burst in bursts] == pytest.approx([1e8] * 3, abs=2)
    np.testing.assert_allclose(np.concatenate([b.samples for b in bursts]), 0.4, atol=1e-4)


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (lambda p, _: p.read_input(0), "does not know the instruction"),
        (lambda p, _: p.call("reps"), "does not know the jump"),
        (lambda p, _: p.read_dmem("reps", 5), "where nothing was loaded"),
        (lambda p, _: (p.wait(3), p.trigger(ros=[0], t=1)), "would be late"),
    ],
    ids=["instruction", "jump", "memory", "late"],
)
def test_the_simulator_refuses_what_it_cannot_vouch_for(rewired, body, problem):
    chip = rewired()
    program = by_the_sdk(chip, lambda p, _: p.declare_readout(0, length=1), body)
    with pytest.raises(InstrumentError, match=problem):
        interpreted(chip, program)
