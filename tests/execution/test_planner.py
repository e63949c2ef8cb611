"""How jobs are cut up, and that the data does not depend on it."""

from dataclasses import replace

import numpy as np
import pytest

from labos import (
    Acquire,
    Gaussian,
    InputError,
    InstrumentError,
    Pulse,
    PulseSequence,
    Sweeper,
)
from labos.execution import Range, TooLarge, Unroll

AMPLITUDES = Sweeper("q0.measure.amplitude", np.linspace(0.1, 0.4, 4))
FREQUENCIES = Sweeper("q0.probe.frequency", 7.4e9 + np.linspace(-5e6, 5e6, 3))


def declare(bench, channel=None, **changes):
    if channel is None:
        bench.driver.capabilities = replace(bench.driver.capabilities, **changes)
    else:
        bench.ports[channel] = replace(bench.ports[channel], **changes)


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize(
    ("channel", "limits", "uploads", "hows"),
    [
        (None, {}, (1, 1), ["real time", "real time"]),
        (None, {"loops": 1}, (1, 1), ["unrolled", "real time"]),
        (None, {"loops": 0, "blocks": 5}, (3, 3), ["unrolled", "unrolled"]),
        (None, {"shots": 4}, (3, 3), ["real time", "real time"]),
        ("q0.probe", {"loops": frozenset({"amplitude"})}, (1, 1), ["real time", "unrolled"]),
        ("q0.probe", {"loops": frozenset(), "events": 6}, (2, 2), ["unrolled", "unrolled"]),
        ("q0.probe", {"loops": frozenset(), "fixed": {"frequency"}}, (3, 3), ["unrolled", "host"]),
        ("q0.acquisition", {"results": 48}, (1, 3), ["real time", "real time"]),
        ("q0.acquisition", {"results": 6}, (2, 20), ["real time", "real time"]),
        ("q0.acquisition", {"results": 1}, (12, 120), ["host", "host"]),
    ],
)
def test_the_data_is_the_same_however_it_runs(bench, channel, limits, uploads, hows, average):
    declare(bench, channel, **limits)
    arguments = bench.gate("measure"), [AMPLITUDES, FREQUENCIES]
    options = {"acquisition": "integration", "nshots": 10, "average": average}
    plan = bench.platform.plan(*arguments, **options)
    assert (plan.uploads, list(plan.sweeps.values())) == (uploads[not average], hows)
    data, expected = (p.execute(*arguments, **options) for p in (bench.platform, bench.reference))
    np.testing.assert_allclose(data["q0"], expected["q0"], atol=2e-5)
    assert plan.qpu_seconds == data.attrs["qpu_seconds"] == pytest.approx(120 * 4512e-9)


def test_an_upload_that_the_driver_finds_too_large_is_split(bench):
    compile_ = bench.driver.compile

    def limited(upload):
        if (points := sum(block.points for block in upload.blocks)) > 5:
            raise TooLarge("Instructions", points, 5)
        return compile_(upload)

    bench.driver.compile = limited
    batch = [bench.gate("measure"), bench.gate("x") | bench.gate("measure")]
    data, _ = bench.play(batch, [AMPLITUDES, FREQUENCIES], acquisition="integration")
    expected = bench.reference.execute(batch, [AMPLITUDES, FREQUENCIES], acquisition="integration")
    np.testing.assert_allclose(data["q0"], expected["q0"], atol=2e-5)


def test_a_loop_that_the_driver_cannot_step_is_unrolled(bench):
    bench.driver.can_sweep = lambda channel, quantity, value: quantity != "amplitude"
    plan = bench.platform.plan(bench.gate("measure"), [AMPLITUDES, FREQUENCIES])
    assert plan.reasons == {
        AMPLITUDES.name: "the driver cannot step the amplitude of q0.probe exactly"
    }


def test_a_loop_that_the_driver_finds_in_the_way_is_unrolled(bench):
    def check_loops(block):
        if len(block.loops) == 2:
            raise Unroll("tones overlap", block.frequencies["q0.probe"])

    bench.driver.check_loops = check_loops
    plan = bench.platform.plan(bench.gate("measure"), [AMPLITUDES, FREQUENCIES])
    assert plan.reasons == {FREQUENCIES.name: "tones overlap"}
    assert plan.sweeps[AMPLITUDES.name] == "real time"


def test_a_plan_shows_the_program_in_emulator_mode_too(bench):
    sweepers = [Sweeper("q0.probe.lo", [7.2e9, 7.3e9]), AMPLITUDES]
    plan = bench.reference.plan(bench.gate("measure"), sweepers, nshots=1000)
    assert str(plan).startswith(
        "2 uploads, 0.0361 s on the chip\n"
        "  q0.probe.lo: host (q0.probe.lo cannot change within a program)\n"
        "  q0.measure.amplitude: real time\n\nThe first program:\n"
    )
    assert ['"q0.probe": [200000000.0' in text for text in plan.programs] == [True, False]


def test_coordinates_are_on_the_grids_of_the_electronics(bench):
    for path, values, played in [
        ("q0.measure.window", [101, 203, 305], [100, 204, 304]),
        ("q0.acquisition.delay", [1, 103], [0, 104]),
        ("settings.relaxation_time", [1001, 2003], [1000, 2004]),
        ("q0.measure.duration", [101.2, 203], [101, 203]),
    ]:
        data = bench.platform.execute(bench.gate("measure"), [Sweeper(path, values)])
        assert data[path].values.tolist() == played


def test_a_static_delay_and_one_window_split_the_uploads(bench):
    declare(bench, "q0.acquisition", one_window=True, delay=Range(0, 1000, 4))
    sweepers = [
        Sweeper("q0.acquisition.delay", [8, 16]),
        Sweeper("q0.measure.window", [96, 128]),
    ]
    plan = bench.platform.plan(bench.gate("measure"), sweepers)
    assert (plan.uploads, set(plan.sweeps.values())) == (4, {"host"})


def readout(*instructions):
    return PulseSequence([("q0.acquisition", instruction) for instruction in instructions])


@pytest.mark.parametrize(
    ("sequence", "values", "limits", "message"),
    [
        (None, {"q0.probe.frequency": 7.7e9}, {}, "q0.probe is at 7.7 GHz, which is 450 MHz from"),
        (None, {"q0.probe.lo": 13e9}, {}, "q0.probe.lo is 13 GHz, but box/rf3 takes 2 GHz to 12"),
        (None, {"q1.probe.lo": 7.3e9}, {}, "q0.probe.lo and q1.probe.lo differ"),
        (None, {"q0.probe.attenuation": 6}, {}, "box/rf3 has no such setting"),
        (None, {"q0.acquisition.latency": -240}, {}, "would open 40 ns before its shot begins"),
        (readout(Acquire(70_000)), {}, {}, "The window on q0.acquisition is 70 us, but box/in1"),
        (readout(Acquire(100), Acquire(100)), {}, {"spacing": 300}, "100 ns apart, but .* 300"),
        (readout(Acquire(100), Acquire(200)), {}, {"one_window": True}, "differ in length"),
        (
            PulseSequence([("q0.drive", Pulse(20_000, 0.1, Gaussian(5000)))])
            | readout(Acquire(96)),
            {},
            {},
            "even alone. Waveform samples of q0.drive: 20,000 are needed, and the limit is 16,384",
        ),
    ],
)
def test_what_is_beyond_the_electronics_is_refused(bench, sequence, values, limits, message):
    declare(bench, "q0.acquisition", **limits)
    bench.set(values)
    with pytest.raises(InputError, match=message):
        bench.platform.execute(sequence or bench.gate("measure"))
    assert bench.driver.box is None


def test_an_unset_lo_is_refused(bench):
    bench.platform.parameters.unset("q0.probe.lo")
    with pytest.raises(InputError, match=r"q1.probe.lo is needed but not set: box/rf3 has an LO"):
        bench.platform.execute(bench.gate("measure", 1))


def test_an_lo_that_no_instrument_sets_cannot_be_swept(bench):
    declare(bench, "q0.probe", settings={})
    assert bench.platform.plan(bench.gate("measure"), overrides={"q0.probe.lo": 7.3e9}).uploads
    with pytest.raises(InputError, match=r"q0.probe.lo is swept, but box/rf3 has no LO"):
        bench.platform.plan(bench.gate("measure"), [Sweeper("q0.probe.lo", [7.2e9, 7.3e9])])


def test_an_idle_channel_s_value_is_swept_only_if_its_port_shares_it(bench):
    measure = bench.gate("measure")
    assert bench.platform.plan(measure, [Sweeper("q1.probe.lo", [7.2e9, 7.3e9])]).uploads == 2
    with pytest.raises(InputError, match="nothing in this run uses it"):
        bench.platform.plan(measure, [Sweeper("q1.probe.mixer.gain", [0, 0.1])])


def test_an_unstable_filter_is_refused_and_an_integrator_is_not(bench):
    pulse = PulseSequence([("q0.flux", Pulse(4000, 1e-4))])
    bench.set({"q0.flux.filter.feedback": [1.0]})
    np.testing.assert_allclose(bench.platform.render(pulse)["q0.flux"], 1e-4 * np.arange(1, 4001))
    bench.set({"q0.flux.filter.feedback": [1.5]})
    with pytest.raises(InputError, match=r"q0.flux.filter.feedback is unstable"):
        bench.platform.render(pulse)


def test_windows_that_touch_stay_apart_on_a_coarser_clock(bench):
    sequence = readout(Acquire(102), Acquire(102), Acquire(102))
    assert len(bench.platform.execute(sequence, acquisition="integration")) == 3


def test_a_later_point_that_cannot_play_stops_the_whole_call(bench):
    with pytest.raises(InputError, match="reaches only"):
        bench.platform.execute(bench.gate("measure"), [Sweeper("q0.probe.lo", [7.2e9, 7.9e9])])
    assert bench.driver.box is None


def test_results_of_the_wrong_shape_are_an_error(bench):
    bench.driver.decode = lambda program, data: [{"q0.acquisition": [np.zeros((3, 4))]}]
    with pytest.raises(InstrumentError, match=r"box returned the shape \(3, 4\) for q0"):
        bench.platform.execute(
            bench.gate("measure"), [AMPLITUDES, FREQUENCIES], acquisition="integration"
        )


def test_a_sequence_with_no_acquisition_gives_nan(bench):
    data = bench.platform.execute([bench.gate("x"), bench.gate("x") | bench.gate("measure")])
    np.testing.assert_array_equal(data["q0"], [np.nan, 1])
