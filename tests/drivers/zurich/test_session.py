"""The options in platform.yml, and the hardware path with the SDK's emulation behind it."""

import asyncio
import logging
import signal
import threading

import pytest

from labos import InputError, InstrumentError, Platform

SERIALS = {"SHFQC/QC6CH": "dev12001", "HDAWG8": "DEV8001", "PQSC": "dev10001"}


def edit(chip, *changes):
    text = (file := chip / "platform.yml").read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    file.write_text(text, "utf-8")
    return chip


@pytest.fixture
def servers(monkeypatch):
    """Makes a session that is meant for devices an emulated one, and notes its data server."""
    from laboneq.dsl.session import Session

    asked, connect = [], Session.connect

    def emulated(session, do_emulation, **options):
        (server,) = session.device_setup.servers.values()
        asked.append((server.host, int(server.port), do_emulation))
        return connect(session, do_emulation=True, **options)

    monkeypatch.setattr(Session, "connect", emulated)
    return asked


@pytest.fixture
def laboratory(folder, servers):
    """The template with the address and serials that a laboratory would give it."""
    serials = [(f"{k}, serial: null", f"{k}, serial: {serial}") for k, serial in SERIALS.items()]
    changes = [("values: twin", "values: hardware"), ("address: null", "address: 127.0.0.1:8005")]
    return edit(folder("zurich-2q"), *changes, *serials, ("range: 1", "range: 2"))


def devices_of(platform):
    state = platform._instruments().rack.instruments["zi"]._session.controller._devices
    return [state.emulator_state.get_device_by_serial(s.lower()) for s in SERIALS.values()]


def node(device, path):
    return device.get(path)["value"][0]


def test_the_hardware_path_configures_the_devices_and_shuts_them_down(laboratory, servers):
    threads = threading.active_count()
    with Platform.load(laboratory) as platform:
        platform.execute(platform.gate("x", "q1") | platform.gate("measure", "q1"))
        qc, hd, _ = devices_of(platform)
        offset = platform.parameters["q0.flux.offset"]
        assert node(hd, "sigouts/0/offset") == pytest.approx(2 * offset)
        assert node(qc, "synthesizers/2/centerfreq") == 5e9
        ranges = ("sgchannels/2/output", "qachannels/0/output", "qachannels/0/input")
        assert [node(qc, f"{port}/range") for port in ranges] == [0, -20, -10]
        assert [node(qc, f"{port}/on") for port in ranges] == [1, 1, 1]
    assert servers == [("127.0.0.1", 8005, False)]
    assert [node(qc, f"{port}/on") for port in ranges[:2]] == [0, 0]
    assert node(hd, "sigouts/0/offset") == 0
    assert threading.active_count() <= threads + 1


def test_a_missing_start_trigger_times_out_and_halts_the_sequencers(laboratory):
    edit(laboratory, ("    devices:", "    timeout: 300 ms\n    devices:"))
    with Platform.load(laboratory) as platform:
        platform.connect()
        qc, _, sync = devices_of(platform)
        sync._emulator_state.send_trigger = lambda: None
        with pytest.raises(InstrumentError, match="zi timed out"):
            platform.execute(platform.gate("measure", "q0"), nshots=1)
    assert node(qc, "qachannels/0/generator/enable") == 0


def test_a_flux_pulse_that_was_never_played_is_an_error(laboratory):
    """The readout gives all its results, and LabOne Q only logs that the HDAWG still waits."""
    with Platform.load(laboratory) as platform:
        platform.connect()
        _, hd, _ = devices_of(platform)
        hd.trigger = lambda: None
        with pytest.raises(InstrumentError, match=r"(?s)zi failed to play.*dev8001.*didn't stop"):
            platform.execute(platform.gate("cz", "q0", "q1") | platform.gate("measure", "q0"))
    assert node(hd, "awgs/0/enable") == 0


def test_an_overloaded_input_is_an_error_though_the_log_is_silenced(laboratory, caplog):
    caplog.set_level(logging.CRITICAL, "laboneq")
    with Platform.load(laboratory) as platform:
        platform.connect()
        qc, _, _ = devices_of(platform)
        qc._dev_opts["qachannels/0/input/overrangecount"] = "INC_ON_RUN"
        with pytest.raises(InstrumentError, match=r"(?s)Input overrange.*Raise that port's power"):
            platform.execute(platform.gate("measure", "q0"))


def test_ctrl_c_within_a_call_to_the_sdk_stays_an_interrupt(laboratory):
    async def interrupted(nodes):
        del hd.set_async
        signal.raise_signal(signal.SIGINT)
        await asyncio.sleep(10)

    with Platform.load(laboratory) as platform:
        platform.connect()
        hd = platform._instruments().rack.instruments["zi"]._session.controller.devices["hd"]
        hd.set_async = interrupted
        with pytest.raises(KeyboardInterrupt):
            platform.execute(platform.gate("measure", "q0"))


def test_filters_that_another_program_left_on_are_turned_off(laboratory):
    edit(laboratory, ("HDAWG8", "HDAWG8/PC"))
    with Platform.load(laboratory) as platform:
        platform.connect()
        _, hd, _ = devices_of(platform)
        hd.set("sigouts/0/precompensation/enable", 1)
        platform.execute(platform.gate("cz", "q0", "q1") | platform.gate("measure", "q0"))
        assert node(hd, "sigouts/0/precompensation/enable") == 0


@pytest.mark.parametrize(
    ("disabled", "words"),
    [(logging.NOTSET, "does not match the number"), (logging.ERROR, "results of q0.* not arrive")],
    ids=["logging", "no logging"],
)
def test_results_that_are_cut_short_are_an_error(laboratory, request, disabled, words):
    logging.disable(disabled)
    request.addfinalizer(lambda: logging.disable(logging.NOTSET))
    with Platform.load(laboratory) as platform:
        platform.connect()
        qc, _, _ = devices_of(platform)
        qc._make_measurement_properties = lambda job: {
            "jobid": job,
            "firstSampleTimestamp": 0,
            "numsamples": 1,
        }
        with pytest.raises(InstrumentError, match=words):
            platform.execute([platform.gate("measure", "q0")] * 2)


def test_a_clamped_bias_is_an_error(laboratory):
    with Platform.load(laboratory) as platform:
        platform.connect()
        _, hd, _ = devices_of(platform)
        offset = hd._get_node("sigouts/0/offset")
        offset.handler = lambda held: setattr(held, "value", min(held.value, 1.25))
        with pytest.raises(InstrumentError, match=r"1\.6 V, but hd/out1 of zi holds 1\.25 V"):
            platform.execute(platform.gate("measure", "q0"), overrides={"q0.flux.offset": 0.8})
    assert offset.value == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("serial: DEV8001", "serial: null", r"platform.yml:12: hd of zi has no serial"),
        ("127.0.0.1:8005", "http://127.0.0.1", "as HOST or HOST:PORT"),
        ("DEV8001", "dev12001", "one serial twice"),
        ("DEV8001", "hdawg", 'a serial is "dev" and a number'),
        ("SHFQC/QC6CH", "SHFQC", "channel option"),
        ("SHFQC/QC6CH", "UHFQA", "must begin with one of SHFQC"),
        ("SHFQC/QC6CH", "SHFSG8", "must have an SHFQC or an SHFQA"),
        ("type: PQSC", "type: SHFSG4", "must have one PQSC"),
        ("range: 2", "range: 1.5", "range must be one of 0.2, 0.4"),
        ("type: PQSC", "range: 1, type: PQSC", "only an HDAWG has a range"),
        ("QC6CH", "QC2CH", "q1.drive is wired to zi/qc/sg3. For drive, qc has sg1, sg2"),
        ("zi/hd/out2", "zi/qc/out1", "flux needs an HDAWG"),
        ("zi/hd/out2", "zi/hdd/out2", 'no "hdd" among its devices. Did you mean'),
        ("zi/qc/sg3", "zi/qc/sg2", "q1.drive.lo and q0.drive.lo differ"),
    ],
)
def test_a_mistake_is_named_before_anything_connects(laboratory, servers, old, new, words):
    edit(laboratory, (old, new))
    with pytest.raises(InputError, match=words), Platform.load(laboratory) as platform:
        platform.execute(platform.gate("x", "q1") | platform.gate("measure", "q1"))
    assert servers == []
