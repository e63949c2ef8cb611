"""The QUA and the config, beside the SDK's serialiser and the vendor's documented conventions."""

import numpy as np
import pytest

from labos import Acquire, Delay, Gaussian, Parameter, Platform, Pulse, PulseSequence, Sweeper
from labos.drivers.qm._sdk import load_config

both_families = pytest.mark.parametrize("family", ["OPX+", "OPX1000"])


def built(platform, *arguments, **options):
    """What the text of a plan's only program defines."""
    (text,) = platform.plan(*arguments, **options).programs
    assert "SERIALIZATION" not in text
    names = {"text": text}
    exec(text, names)
    return names


def on(channel, *instructions):
    return PulseSequence([(channel, instruction) for instruction in instructions])


@both_families
@pytest.mark.parametrize("acquisition", ["discrimination", "integration", "raw"])
def test_the_serialiser_and_the_schema_take_every_statement(rig, family, acquisition):
    bench = rig(family)
    length, turn = Parameter("length"), Parameter("turn")
    sequence = bench.gate("sx") | on("q0.flux", Pulse(length, 0.1)) | bench.gate("rz", angle=turn)
    sequence |= bench.gate("x") | bench.gate("x") | bench.gate("measure")
    sweepers = [
        (Sweeper(length, [40, 80, 200]), Sweeper(turn, [0, 1, 2])),
        (Sweeper("q0.flux.offset", [0, 0.1]), Sweeper("q0.x.amplitude", [0.1, 0.2])),
        Sweeper("q0.probe.frequency", [7.4e9, 7.401e9]),
    ]
    options = {"acquisition": acquisition, "average": acquisition != "integration"}
    assert set(bench.platform.plan(sequence, sweepers, **options).sweeps.values()) == {"real time"}
    found = built(bench.platform, sequence, sweepers, **options)
    assert found["text"].count("play(") == 4
    assert found["prog"].qua_program.resultAnalysis.model
    assert load_config(found["config"], family == "OPX1000").ByteSize()


def test_the_config_of_an_opx_plus_is_in_the_vendors_terms(folder):
    platform = Platform.load(folder("qm-2q"), "loopback")
    values = {
        "q0.drive.frequency": 5.85e9,
        "q0.drive.gain": -3.5,
        "q0.flux.offset": -0.2,
        "q0.acquisition.delay": 222,
        "q0.acquisition.gain": 6,
    }
    platform.parameters.update(values, source="test")
    sequence = on("q0.drive", Pulse(40, 0.5, phase=np.pi / 2))
    sequence |= on("q0.probe", Pulse(1000, 0.1)) & on("q0.acquisition", Acquire(1000))
    config = built(platform, sequence, acquisition="integration")["config"]
    drive, probe = (config["elements"][name] for name in ("q0.drive", "q0.probe"))
    assert drive["intermediate_frequency"] == 100e6
    assert (drive["mixInputs"]["I"], drive["mixInputs"]["Q"]) == (("con1", 3), ("con1", 4))
    output = config["octaves"]["oct1"]["RF_outputs"][2]
    assert (output["LO_frequency"], output["gain"]) == (5.75e9, -3.5)
    ports = config["controllers"]["con1"]
    assert ports["analog_outputs"][9]["offset"] == pytest.approx(-0.1, rel=1e-4)
    assert ports["analog_inputs"] == {1: {"gain_db": 6}, 2: {"gain_db": 6}}
    (pulse,) = (config["pulses"][name] for name in drive["operations"].values())
    levels = [config["waveforms"][pulse["waveforms"][arm]]["sample"] for arm in "IQ"]
    assert levels == pytest.approx([0, 0.25], abs=1e-5)
    assert probe["time_of_flight"] == 224
    # The three sets with which the vendor's guide demodulates I and Q.
    assert config["integration_weights"] == {
        "cos0": {"cosine": [(1, 1000)], "sine": [(0, 1000)]},
        "sin0": {"cosine": [(0, 1000)], "sine": [(1, 1000)]},
        "minus_sin0": {"cosine": [(0, 1000)], "sine": [(-1, 1000)]},
    }


def test_listening_alone_does_not_raise_the_gain_of_the_feedline(folder):
    platform = Platform.load(folder("qm-2q"), "loopback")
    platform.parameters.update({"q0.probe.gain": -20}, source="test")
    config = built(platform, on("q0.acquisition", Acquire(1000)))["config"]
    assert config["octaves"]["oct1"]["RF_outputs"][1]["gain"] == -20


def test_the_modules_of_an_opx1000_are_delayed_to_the_slowest(rig):
    bench = rig("OPX1000")
    bench.set({"q0.flux.offset": 0.4, "q1.flux.offset": 0.4})
    sequence = (bench.gate("x") & bench.gate("x", 1)) | bench.gate("measure")
    modules = built(bench.platform, sequence)["config"]["controllers"]["con1"]["fems"]
    microwave, flux = (modules[slot]["analog_outputs"] for slot in (1, 5))
    bands = {number: (port["band"], port["delay"]) for number, port in microwave.items()}
    assert bands == {2: (2, 0), 4: (1, 20), 1: (3, 20)}
    assert microwave[2]["full_scale_power_dbm"] == 4
    assert [flux[number]["delay"] for number in (1, 2)] == [161, 161]
    assert [flux[number]["offset"] for number in (1, 2)] == pytest.approx([0.2, 1.0], rel=1e-4)


def test_a_probe_measures_for_itself_unless_its_phase_is_swept(rig):
    bench, turn = rig(), Parameter("turn")
    readout = on("q0.probe", Pulse(512, 0.3, phase=turn)) & on("q0.acquisition", Acquire(512))
    fixed = built(bench.platform, on("q0.drive", Delay(41)) | readout, overrides={"turn": 1})
    assert list(fixed["config"]["elements"]) == ["q0.probe"]
    sweepers = [Sweeper(turn, [0, 1, 2])]
    swept = built(bench.platform, readout, sweepers)
    assert list(swept["config"]["elements"]) == ["q0.probe", "q0.acquisition"]
    data, _ = bench.play(readout, sweepers, acquisition="integration")
    assert np.angle(data["q0"] / data["q0"][0]) == pytest.approx([0, 1, 2], abs=1e-3)


@both_families
@pytest.mark.parametrize("acquisition", ["integration", "raw"])
def test_a_delay_below_the_shortest_time_of_flight_is_played(rig, family, acquisition):
    bench = rig(family)
    for sequence in (bench.gate("measure"), on("q0.acquisition", Acquire(400))):
        sweepers = [Sweeper("q0.acquisition.delay", [0, 20, 28])]
        found, expected = (
            platform.execute(sequence, sweepers, acquisition=acquisition)["q0"]
            for platform in (bench.platform, bench.reference)
        )
        np.testing.assert_allclose(found, expected, atol=2e-4)


@pytest.mark.parametrize("probe", [True, False], ids=["with probes", "under one long probe"])
def test_windows_may_follow_each_other_at_any_distance(rig, probe):
    bench, wait = rig(), Parameter("wait")
    windows = on("q0.acquisition", Acquire(200), Delay(wait), Acquire(300))
    tones = (Pulse(200, 0.2), Delay(wait), Pulse(300, 0.1)) if probe else (Pulse(600, 0.2),)
    sequence = windows & on("q0.probe", *tones)
    bench.play(sequence, [Sweeper(wait, np.arange(0, 28, 4))], acquisition="integration")


def test_a_probe_off_the_clock_follows_its_swept_amplitude(rig):
    bench = rig()
    sequence = on("q0.drive", Pulse(41, 0.001)) | bench.gate("measure")
    sweepers = [Sweeper("q0.measure.amplitude", [0.0, -0.2, 0.4])]
    assert list(built(bench.platform, sequence, sweepers)["config"]["elements"]) == [
        "q0.drive",
        "q0.probe",
    ]
    bench.play(sequence, sweepers)


def test_a_long_window_does_not_overflow_fixed_point(rig):
    bench = rig()
    bench.set({"q0.probe.frequency": 7.5e9, "q0.measure.amplitude": 1.0})
    options = {"overrides": {"q0.measure.duration": 100_000}, "acquisition": "integration"}
    found, expected = (
        complex(platform.execute(bench.gate("measure"), nshots=1, **options)["q0"])
        for platform in (bench.platform, bench.reference)
    )
    # Unscaled, the sum would be 12, where fixed point ends at 8.
    assert abs(expected) > 0.99
    assert found == pytest.approx(expected, abs=3e-4)


def test_phases_go_into_the_frame_once_the_waveforms_are_too_many(rig):
    bench, rng = rig("OPX1000"), np.random.default_rng(0)
    shapes = rng.uniform(-0.5, 0.5, (90, 2)) * [1, 12]
    pulses = [Pulse(400, amplitude, Gaussian(80), phase) for amplitude, phase in shapes]
    few = built(bench.platform, on("q0.drive", *pulses[:3]) | bench.gate("measure"))
    assert "frame_rotation" not in few["text"]
    assert "amp" not in few["text"].partition("config = ")[0]
    # Stored once each, these would take 36,000 samples.
    bench.play(on("q0.drive", *pulses) | bench.gate("measure"), nshots=2)


def test_mixer_corrections_cancel_the_mixer(rig):
    bench = rig()
    faults = {"gain": 0.08, "phase": -0.1, "offset_i": 0.02, "offset_q": -0.01}
    bench.set({f"q0.drive.mixer.{key}": value for key, value in faults.items()})
    sequence = on("q0.drive", Pulse(40, 0.6)) | on("q0.drive12", Pulse(40, 0.6))
    frequencies = Sweeper("q0.drive.frequency", [5.7e9, 5.85e9])
    bench.play(sequence | bench.gate("measure"), [frequencies])
    config = built(bench.platform, sequence | bench.gate("measure"))["config"]
    assert config["controllers"]["con1"]["analog_outputs"][3]["offset"] == pytest.approx(0.01, 1e-4)
    (entry,) = config["mixers"]["q0.drive"]
    i, q = np.reshape(entry["correction"], (2, 2)) @ [0.3, 0.4]
    assert i + 1j * 1.08 * np.exp(-0.1j) * q == pytest.approx(0.3 + 0.4j)


def test_sweeps_that_outgrow_fixed_point_or_a_variable_are_still_right(rig):
    bench, turn = rig(), Parameter("turn")
    sequence = on("q0.drive", Pulse(40, 0.2, phase=turn)) | bench.gate("measure")
    bench.play(sequence, [Sweeper(turn, 3.0 * np.arange(24))], nshots=2)
    waits = Sweeper("settings.relaxation_time", [0, 40e6, 80e6])
    _, shots = bench.play(bench.gate("measure"), [waits])
    assert [shot.period for shot in shots] == pytest.approx(waits.values, abs=1000)


def test_a_batch_is_split_at_the_program_size(rig):
    bench = rig("OPX+", ("address: null", "address: null, program_size: 16"))
    batch = [bench.gate("x") | bench.gate("measure")] * 5
    assert bench.platform.plan(batch).uploads == 3
    assert bench.platform.execute(batch)["q0"].values.tolist() == [1] * 5
