"""Several instruments together: wiring, what is sent, and shutting down."""

import io
import json
import os
import socketserver
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from labos import InputError, InstrumentError, Platform, Pulse, PulseSequence, Sweeper
from labos.execution import Range, _progress
from labos.platform import check

SECOND_BOX = (
    ("qubits:", "  other: {driver: pulsebox}\nqubits:"),
    (
        "q1: {drive: box/rf2, flux: box/dc2, probe: box/rf3, acquisition: box/in1}",
        "q1: {drive: other/rf1, flux: other/dc1, probe: other/rf2, acquisition: other/in1}",
    ),
)
SECOND_LOS = {"q1.probe.lo": 7e9, "q1.acquisition.lo": 7e9}


def test_each_sequence_of_a_batch_runs_on_its_own_controller(wired):
    bench = wired(*SECOND_BOX)
    bench.set(SECOND_LOS)
    batch = [bench.gate("x", 1) | bench.gate("measure", 1), bench.gate("measure")]
    data, _ = bench.play(batch)
    np.testing.assert_array_equal([data["q0"], data["q1"]], [[np.nan, 0], [1, np.nan]])


def test_one_sequence_cannot_span_two_controllers(wired):
    bench = wired(*SECOND_BOX)
    with pytest.raises(InputError, match=r"q0.drive on box and q1.probe on other.*synchronised"):
        bench.platform.execute(bench.gate("x") | bench.gate("measure", 1))


def test_another_controller_s_offset_is_swept_on_the_host(wired):
    bench = wired(*SECOND_BOX)
    sweepers = [Sweeper("q1.flux.offset", [0.1, 0.2])]
    assert bench.platform.plan(bench.gate("measure"), sweepers).sweeps == {"q1.flux.offset": "host"}
    bench.play(bench.gate("measure"), sweepers)
    assert bench.loopback.biases["q1.flux"] == 0


def test_a_swept_offset_holds_while_another_controller_plays(wired):
    bench = wired(*SECOND_BOX)
    bench.set(SECOND_LOS)
    batch = [bench.gate("measure"), bench.gate("measure", 1)]
    _, shots = bench.play(batch, [Sweeper("q1.flux.offset", [0.1, 0.2])])
    assert [shot.offsets["q1.flux"] for shot in shots] == [0.1, 0.2, 0.1, 0.2]


def test_an_overridden_setting_cannot_linger_into_later_calls(bench):
    port, measure = bench.ports["q0.probe"], bench.gate("measure")
    bench.ports["q0.probe"] = replace(port, settings={**port.settings, "gain": Range(0, 30)})
    with pytest.raises(InputError, match=r"q0.probe.gain .* has no value to return to"):
        bench.platform.execute(measure, overrides={"q0.probe.gain": 20})
    bench.set({"q1.probe.gain": 6})
    bench.platform.execute(measure, overrides={"q0.probe.gain": 20})
    assert bench.driver.box.settings["q0.probe.gain"] == 6


def test_a_failure_shuts_the_others_down_and_says_what_to_check(wired):
    bench = wired(*SECOND_BOX)
    bench.set({"q0.flux.offset": 0.1, "q1.flux.offset": 0.2})
    bench.play(bench.gate("measure"))

    def unplugged(*_):
        raise ConnectionResetError("cable")

    bench.driver.box.ask = unplugged
    with pytest.raises(InstrumentError) as caught:
        bench.platform.execute(bench.gate("measure"))
    lines = str(caught.value).splitlines()
    assert lines[0] == "box failed while running a program: ConnectionResetError: cable"
    assert lines[1].startswith("Check the outputs by hand: box failed")
    assert len(lines) == 2
    assert bench.loopback.biases == {"q0.flux": 0.1, "q1.flux": 0}


def test_an_instrument_with_no_driver_is_refused_only_when_used(wired):
    bench = wired(("qubits:", "  dc: {driver: null}\nqubits:"), ("box/dc2", "dc/1"))
    bench.play(bench.gate("x", 1) | bench.gate("measure", 1))
    pulse = PulseSequence([("q1.flux", Pulse(40, 0.1))])
    for sequence, offset in [(pulse, 0), (PulseSequence(), 0.1)]:
        with pytest.raises(InputError, match=r"q1.flux is wired to dc, which has no driver"):
            bench.platform.execute(
                sequence | bench.gate("measure"), overrides={"q1.flux.offset": offset}
            )


def test_a_shared_lo_is_sent_again_after_another_channel_moved_it(bench):
    bench.play(bench.gate("measure") & bench.gate("measure", 1))
    bench.set({"q0.probe.lo": 7.3e9})
    bench.play(bench.gate("measure"))
    bench.set({"q0.probe.lo": 7.25e9})
    bench.driver.box.settings.pop("q1.probe.lo")
    bench.play(bench.gate("measure", 1))


def test_an_overridden_offset_lasts_for_its_call_only(wired):
    bench = wired(("external_clock: true", "ramp: {step: 0.1}"))
    bench.set({"q0.flux.offset": 0.1})
    history = bench.loopback.history = []
    bench.play(bench.gate("measure"), overrides={"q0.flux.offset": 0.3})
    held = [value for name, value in history if name == "q0.flux"]
    assert held == pytest.approx([0.1, 0.2, 0.3, 0.2, 0.1])


def test_a_dc_source_and_a_controller_share_a_flux_line(wired):
    dac = "dac: {driver: qcodes, class: a.B, paths: {q0.flux.offset: voltage}}"
    bench = wired(("qubits:", f"  {dac}\nqubits:"))
    bench.set({"q0.flux.offset": 0.05})
    sequence = PulseSequence([("q0.flux", Pulse(40, 0.1))]) | bench.gate("measure")
    bench.play(sequence, [Sweeper("q0.flux.offset", [0.1, 0.2])])
    assert (bench.loopback.biases["q0.flux"], bench.loopback.external["q0.flux"]) == (0, 0.05)


def test_check_lists_bad_options_and_ports_with_their_lines(bench):
    file = bench.folder / "platform.yml"
    text = file.read_text("utf-8").replace("box/rf2", "box/rf9").replace("box/in1", "box/rf4", 1)
    file.write_text(
        text.replace("qubits:", "  spare: {driver: pulsebox, clock: 1}\nqubits:"), "utf-8"
    )
    with pytest.raises(InputError) as caught:
        check(bench.folder)
    assert [line[:55] for line in str(caught.value).splitlines()][1:] == [
        "platform.yml:7: q0.acquisition is wired to box/rf4. Tha",
        "platform.yml:8: q1.drive is wired to box/rf9. A PulseBo",
    ]
    assert str(caught.value).startswith("platform.yml:5:")


@pytest.fixture
def served(bench):
    """The folder in hardware mode, at a fake PulseBox on a loopback address; and its requests."""
    requests = []

    class Box(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                requests.append(json.loads(line))
                answer = {"done": True, "fetch": [[[1024 * 512, 0]]]}.get(requests[-1][0])
                self.wfile.write(json.dumps(answer).encode() + b"\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Box) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        file = bench.folder / "platform.yml"
        text = file.read_text("utf-8").replace("values: twin", "values: hardware")
        file.write_text(text.replace("null", f"127.0.0.1:{server.server_address[1]}"), "utf-8")
        bench.set({"q0.flux.offset": 0.2})
        yield bench.folder, requests
        server.shutdown()


def test_the_example_driver_talks_to_its_instrument_and_holds_the_lock(served):
    folder, requests = served
    with Platform.load(folder) as platform:
        assert (
            platform.execute(platform.gate("measure", "q0"), acquisition="integration")["q0"] == 0.5
        )
        with pytest.raises(Exception, match="in use by"):
            Platform.load(folder).connect()
    assert requests[-3:] == [["stop"], ["set", {"q0.flux.offset": 0}], ["rf", False]]


def test_a_script_that_never_disconnects_leaves_the_outputs_safe(served, pulsebox):
    folder, requests = served
    script = (
        "import sys, labos; p = labos.Platform.load(sys.argv[1]); "
        "p.execute(p.gate('measure', 'q0'), acquisition='integration')"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, folder], check=True, env=environment)
    assert requests[-2:] == [["set", {"q0.flux.offset": 0}], ["rf", False]]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("mode", ["platform", "reference"])
def test_a_long_run_draws_a_bar_on_a_terminal_only(bench, monkeypatch, mode):
    platform = getattr(bench, mode)
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")

    def drawn(stream):
        monkeypatch.setattr(sys, "stderr", stream)
        platform.execute(bench.gate("measure"))
        return "Executing" in stream.getvalue()

    run = platform._twin.run
    monkeypatch.setattr(platform._twin, "run", lambda program: time.sleep(0.05) or run(program))
    assert drawn(Terminal())
    assert not drawn(io.StringIO())
