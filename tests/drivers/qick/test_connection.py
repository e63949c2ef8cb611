"""Hardware mode, against servers of our own on the loopback address."""

import json
import pickle
import socket
from contextlib import ExitStack, closing
from unittest import mock

import numpy as np
import pytest

from labos import InputError, InstrumentError, Platform, Sweeper
from labos.drivers.qick._compiler import import_sdk
from labos.drivers.qick._connection import Address, Board
from labos.drivers.qick._loopback import SimulatedBoard
from labos.drivers.qick._server import Server


class Echo:
    """In place of a chip: each window gives a quarter of the flux offset, on the Q axis."""

    silent = False

    def __init__(self):
        self.biases = {}

    def hold(self, channel, offset):
        self.biases[channel] = offset

    def respond(self, shots):
        return [[np.array([0.25j * shot.offsets["q0.flux"]])] for shot in shots[: len(shots) // 2]]


@pytest.fixture
def served(rewired):
    """A board that is served as QICK's own server does it, and a platform with its address."""
    with ExitStack() as stack:

        def serve(firmware=lambda board: None, name="", **wiring):
            own, echo = rewired(**wiring), Echo()
            description = json.loads((own / "board.json").read_text("utf-8"))
            description["sw_version"] = import_sdk("qick").__version__
            firmware(description)
            plugged = Platform.load(own, "loopback")._instruments().rack.instruments["board"]
            board = SimulatedBoard(description, plugged._wiring, echo)
            server = stack.enter_context(closing(Server(board)))
            server._daemon._pyroHmacKey, port = None, server.address.port
            options = f"address: '127.0.0.1:{port}{name}', {wiring.pop('options', '')}"
            platform = Platform.load(rewired(**wiring, options=options, values="hardware"))
            driver = platform._instruments().rack.instruments["board"]
            play = driver.play
            driver.play = lambda program: board.expect(program) or play(program)
            return stack.enter_context(platform), board, echo

        yield serve


def test_a_board_is_found_by_its_name_and_gives_its_data(served, capsys):
    platform, _, echo = served(name="/myqick")
    sweepers = [Sweeper("q0.flux.offset", [-0.4, 0.2])]
    data = platform.execute(platform.gate("measure", "q0"), sweepers, acquisition="integration")
    np.testing.assert_allclose(data["q0"], [-0.1j, 0.05j], atol=1e-5)
    assert echo.biases["q0.flux"] == pytest.approx(platform.parameters["q0.flux.offset"], abs=4e-5)
    platform.disconnect()
    assert echo.biases == {"q0.flux": 0, "q1.flux": 0}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "wiring", [{}, {"q0": (0, 2, 7, 2), "q1": (1, 3, 7, 3), "options": "mixers: {gen7: 7.25 GHz}"}]
)
def test_nothing_of_numpy_is_sent(benches, wiring):
    """A board's NumPy is older, and cannot read what this one pickles."""
    platform = benches(**wiring).platform
    sequence = platform.gate("x", "q0") | platform.gate("measure", "q0")
    with mock.patch.object(Board, "_call", autospec=True, side_effect=Board._call) as call:
        for kind in ("integration", "raw"):
            sweepers = [Sweeper("q0.x.amplitude", [0.1, 0.2])]
            platform.execute(sequence, sweepers, acquisition=kind, nshots=2)
    assert {"load_bin_program", "get_decimated"} < {each.args[1] for each in call.call_args_list}
    for each in call.call_args_list:
        assert b"numpy" not in pickle.dumps((each.args[1:], each.kwargs)), each.args[1]


@pytest.mark.parametrize(
    ("firmware", "problem"),
    [
        (
            lambda board: board["tprocs"][0].update(type="axis_tproc64x32_x8"),
            "board: the board runs tProc v1 firmware.* needs tProc v2.* bitfile=",
        ),
        (
            lambda board: board["gens"][3].update(fs=6881.28),
            r"board.json does not describe the firmware that board runs: .* gens\.3\.fs",
        ),
    ],
    ids=["tProc v1", "another clock"],
)
def test_other_firmware_is_refused_before_anything_is_sent(served, firmware, problem):
    platform, _, echo = served(firmware)
    with pytest.raises(InputError, match=problem):
        platform.execute(platform.gate("measure", "q0"))
    assert echo.biases == {}


def test_a_board_whose_qick_restarts_its_mixers_is_refused_only_if_one_is_wired(served):
    def older(board):
        board["sw_version"] = "0.2.400"

    served(older)[0].connect()
    platform, *_ = served(older, q0=(0, 2, 6, 0), options="mixers: {gen6: 7.3 GHz}")
    with pytest.raises(
        InputError, match=r"board runs qick 0\.2\.400, .* mixer of gen6 a new phase"
    ):
        platform.connect()


def test_a_wrong_name_is_told_the_right_one(served):
    platform, *_ = served(name="/myquick")
    with pytest.raises(InstrumentError, match=r'knows no "myquick". Did you mean "myqick"'):
        platform.connect()


def test_a_server_that_never_answers_is_a_time_out(rewired):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        options = f"address: '127.0.0.1:{mute.getsockname()[1]}', timeout: 100 ms"
        with pytest.raises(InstrumentError, match="board timed out"):
            Platform.load(rewired(options=options, values="hardware")).connect()


def test_raw_traces_that_never_come_are_a_time_out(benches):
    bench = benches()
    bench.loopback.silent = True
    with pytest.raises(InstrumentError, match="board timed out"):
        bench.platform.execute(bench.gate("measure"), acquisition="raw")


def test_a_flux_line_that_is_stopped_within_a_pulse_goes_back(benches):
    bench = benches()
    bench.play(bench.gate("measure"))

    def interrupted(_):
        bench.driver._server.board._front.generators[2].level = 0.3
        bench.loopback.hold("q0.flux", 0.3)
        raise KeyboardInterrupt

    with mock.patch.object(Board, "poll_data", interrupted), pytest.raises(KeyboardInterrupt):
        bench.platform.execute(bench.gate("measure"))
    assert bench.loopback.biases["q0.flux"] == 0


def test_the_simulated_board_listens_on_loopback_and_only_to_its_driver(benches):
    bench = benches()
    bench.platform.connect()
    server = bench.driver._server
    assert server._daemon.sock.getsockname()[0] == "127.0.0.1"
    with pytest.raises(import_sdk("Pyro4").errors.PyroError, match="hmac"):
        Board(server.address, 30, bench.driver.timed_out)
    bench.platform.disconnect()
    assert not server._thread.is_alive()


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("localhost", ("localhost", 8888, "myqick")),
        ("127.0.0.1:9000/fridge", ("127.0.0.1", 9000, "fridge")),
        ("[::1]/fridge", ("[::1]", 8888, "fridge")),
    ],
)
def test_an_address_has_qicks_defaults(text, address):
    assert Address.parse(text, "here") == address


@pytest.mark.parametrize("text", [":8888", "localhost:99999", "PYRO:x@localhost:1", "a b"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(InputError, match=r"here: the address .* must be HOST"):
        Address.parse(text, "here")
