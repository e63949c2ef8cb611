"""What the SDK would accept and the electronics cannot play is refused, by name."""

import json
import os
import subprocess
import sys
from contextlib import nullcontext

import pytest

from labos import Acquire, Delay, Gaussian, InputError, Platform, Pulse, PulseSequence

MEASURE = [("q0.probe", Pulse(512, 0.1)), ("q0.acquisition", Acquire(512))]
X = [("q0.drive", Pulse(40, 0.95))]


@pytest.mark.parametrize(
    ("family", "steps", "values", "words"),
    [
        ("OPX+", X, {"q0.drive.gain": 20.5}, "q0.drive.gain is 20.5 dB, but qm/oct1/out2 takes"),
        ("OPX+", X, {"q0.drive.gain": 0.3}, "in steps of 0.5 dB"),
        ("OPX+", X, {"q0.drive.power": 3}, "qm/oct1/out2 has no such setting"),
        ("OPX+", X, {"q0.drive.lo": 1.9e9, "q0.drive.frequency": 2e9}, "takes 2 GHz to 18 GHz"),
        ("OPX+", X, {"q0.drive.mixer.gain": -0.1}, "mixer corrections, q0.drive.* reaches 1.056"),
        ("OPX+", X, {"q0.drive.mixer.offset_q": 0.1}, "on oct1/out2 reaches 1.05"),
        ("OPX+", [("q0.drive", Pulse(70e6, 0.1))], {}, "q0.drive lasts 70 ms, but the longest is"),
        ("OPX+", [("q0.drive", Delay(9e9)), *X], {}, "waits for 9 s, but the longest wait is"),
        ("OPX+", [("q0.drive", Pulse(70e3, 1, Gaussian(2e4)))], {}, "Waveform samples of q0.drive"),
        ("OPX+", [("q1.acquisition", Acquire(8))], {}, "window on q1.acquisition is 8 ns"),
        ("OPX1000", X, {"q0.drive.power": 17}, "takes -11 dBm to 16 dBm"),
        ("OPX1000", X, {"q0.drive.mixer.gain": 0.1}, "has no such setting"),
        ("OPX1000", [], {"q0.probe.frequency": 7.214e9}, "q0.acquisition comes within 3.3 MHz"),
    ],
)
def test_a_value_beyond_the_electronics(benches, family, steps, values, words):
    with pytest.raises(InputError, match=words):
        benches[family].platform.plan(PulseSequence(steps + MEASURE), overrides=values)


def test_coupled_ports_must_agree_on_band_2(rig):
    sequence = PulseSequence([*X, ("q1.drive", Pulse(40, 0.1)), *MEASURE])
    coupled = ("con1/1/out4", "con1/1/out3")
    with pytest.raises(InputError, match=r"out[23] is in band .* only together. Set bands"):
        rig("OPX1000", coupled).platform.plan(sequence)
    bench = rig("OPX1000", coupled, ("address: null", "bands: {con1/1/out3: 2}"))
    bench.play(sequence)
    with pytest.raises(InputError, match=r"LO of con1/1/out3 is 4\.4 GHz, but band 2 takes"):
        bench.platform.plan(sequence, overrides={"q1.drive.lo": 4.4e9, "q1.drive.frequency": 4.5e9})


@pytest.mark.parametrize("family", ["OPX+", "OPX1000"])
def test_only_an_octave_ties_an_iswap_to_the_los(rig, family):
    bench = rig(family)
    values = {"amplitude": 0.1, "duration": 32, "phase_first": 0, "phase_second": 0}
    bench.set({f"q0-q1.iswap.{key}": value for key, value in values.items()})
    bench.set({"q1.drive.lo": 5.01e9})
    sequence = bench.gate("sx") | bench.platform.gate("iswap", "q0", "q1") | bench.gate("sx", 1)
    refusal = pytest.raises(InputError, match="a multiple of 250 MHz apart")
    with refusal if family == "OPX+" else nullcontext():
        bench.play(sequence | bench.gate("measure", 1))


def test_more_elements_than_pulse_processors(folder):
    chip = folder("tunable-5q")
    wiring = {
        "values": "twin",
        "libraries": ["flux-tunable-transmon"],
        "instruments": {"qm": {"driver": "qm", "modules": {"con1/1": "MW", "con1/2": "LF"}}},
        "qubits": {
            f"q{n}": {
                "drive": f"qm/con1/1/out{n + 2}",
                "flux": f"qm/con1/2/out{n + 1}",
                "probe": "qm/con1/1/out1",
                "acquisition": "qm/con1/1/in2",
            }
            for n in range(5)
        },
        "pairs": {f"q{n}-q{n + 1}": {} for n in range(4)},
    }
    (chip / "platform.yml").write_text(json.dumps(wiring), "utf-8")
    platform = Platform.load(chip, "loopback")
    values = {f"q{n}.drive.{key}": 5e9 for n in range(5) for key in ("lo", "frequency")}
    values |= {f"q{n}.measure.amplitude": 0.1 for n in range(5)}
    values |= {f"q{n}.probe.frequency": 7.1e9 + 5e7 * n for n in range(5)}
    platform.parameters.update(values | {"q0.probe.lo": 7e9}, source="test")
    readout = PulseSequence()
    for qubit in platform.qubits:
        readout &= platform.gate("measure", qubit)
    drives = [(f"q{n}.drive", Pulse(41, 0.1)) for n in range(4)]
    assert platform.plan(PulseSequence(drives[:3]) | readout).uploads == 1
    with pytest.raises(InputError, match=r"Pulse processors of con1/1: 9 are needed.* limit is 8"):
        platform.plan(PulseSequence(drives) | readout)


@pytest.mark.parametrize(
    ("family", "old", "new", "words"),
    [
        ("OPX+", ", octaves: {oct1: con1}", "", "qm needs either octaves"),
        ("OPX+", "{oct1: con1}", "{oct1: con1, oct2: con1}", "an OPX. of its own"),
        ("OPX+", "octaves", "octave", 'Did you mean "octaves"'),
        ("OPX+", "oct1/out4", "oct1/out6", "q1.drive is wired to .* no such port"),
        ("OPX+", "con1/out9", "con1/out3", "cabled to the Octave, for oct1/out2"),
        ("OPX+", "con1/out9", "oct1/out5", "Flux lines go to the OPX"),
        ("OPX+", "oct1/out1", "oct1/out5", "q0.probe must then be on oct1/out1"),
        ("OPX+", "oct1/in1", "oct1/out1", "That is an output"),
        ("OPX1000", "con1/1: MW", "con1/9: MW", "not a chassis and a slot"),
        ("OPX1000", "[con1/5/out2]", "[con1/1/out2]", "not a port of an LF module"),
        ("OPX1000", "con1/1/out4", "con1/5/out4", "all others to an MW module"),
    ],
)
def test_wiring_that_cannot_work(wired, family, old, new, words):
    with pytest.raises(InputError, match=rf"platform\.yml:\d+: .*{words}"):
        Platform.load(wired(family, (old, new)), "loopback").connect()


def test_the_sdk_says_nothing_and_uploads_no_logs(tmp_path):
    """Even where its own settings ask for both. The uploader is a stand-in that only tells."""
    (settings := tmp_path / ".qm").mkdir()
    asked = {"upload_logs": True, "datadog_token": "x", "quantumMachinesManager_user_token": "x"}
    (settings / "config.json").write_text(json.dumps(asked), "utf-8")
    script = """
import logging.handlers, sys, types
class DatadogHandler(logging.handlers.BufferingHandler):
    def __init__(self, **names):
        super().__init__(100)
        print("made")
    def flush(self):
        print("sent")
sys.modules["qm.datadog_api"] = types.SimpleNamespace(DatadogHandler=DatadogHandler)
from labos.drivers.qm._sdk import sdk
sdk()
logging.getLogger("qm").warning("anything")
"""
    home = os.environ | {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=home, capture_output=True, text=True, check=True
    )
    assert done.stdout == "made\n"
