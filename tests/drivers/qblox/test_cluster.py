"""Hardware mode, with the SDK's dummy cluster or q1simulator's in place of an instrument."""

import sys
from unittest.mock import Mock

import numpy as np
import pytest

from labos import InstrumentError, Platform, Sweeper


@pytest.fixture
def connect(rewired, monkeypatch, tmp_path):
    """Makes a platform in hardware mode whose cluster is this instrument."""
    import qblox_instruments as sdk

    monkeypatch.chdir(tmp_path)

    def load(instrument, qubits=None, **options):
        folder = rewired(qubits, address="nowhere", **options)
        file = folder / "platform.yml"
        file.write_text(file.read_text("utf-8").replace("twin", "hardware"), "utf-8")
        monkeypatch.setattr(sdk, "Cluster", lambda name, address: instrument)
        return Platform.load(folder)

    return load


@pytest.fixture
def cluster(dummy):
    """The dummy cluster, with nothing left on in the module that the template does not use."""
    for sequencer in dummy.module4.sequencers:
        sequencer.sync_en(False)
    yield dummy
    dummy.delete_dummy_binned_acquisition_data(18)


def answer(cluster, monkeypatch, results, shots):
    """Have the first sequencer of the readout module fill its bins with these sums."""
    from qblox_instruments import DummyBinnedAcquisitionData as Bin

    sequencer = cluster.module18.sequencer0
    arm = sequencer.arm_sequencer

    def armed():
        bins = [Bin((z.real, z.imag), 1, shots) for z in results]
        sequencer.set_dummy_binned_acquisition_data("data", bins)
        arm()

    monkeypatch.setattr(sequencer, "arm_sequencer", armed)


def report(cluster, monkeypatch, text):
    monkeypatch.setattr(cluster, "_get_sequencer_state", lambda slot, index: text)


def test_settings_and_results_pass_through_the_sdk(connect, cluster, monkeypatch):
    cluster.module8.sequencer5.sync_en(True)
    cluster.module2.out0_exp0_config("enabled")
    cluster.module18.sequencer0.nco_prop_delay_comp_en(True)
    cluster.module18.sequencer0.thresholded_acq_trigger_en(True)
    answer(cluster, monkeypatch, [100 + 50j, -20 + 10j], 7)
    values = {"q0.flux.offset": 0.2, "q0.measure.duration": 500, "q0.drive.mixer.offset_q": 0.004}
    with connect(cluster, reference="external") as platform:
        platform.parameters.update(values, source="test")
        sequence = platform.gate("x", "q0") | platform.gate("measure", "q0")
        sweepers = [Sweeper("q0.x.amplitude", [0.1, 0.2])]
        data = platform.execute(sequence, sweepers, nshots=7, acquisition="integration")
        np.testing.assert_allclose(data.q0, [0.2 + 0.1j, -0.04 + 0.02j], atol=1e-6)
        drive, flux, readout = cluster.module8, cluster.module2, cluster.module18
        assert (drive.out0_lo_freq(), drive.out0_lo_en(), drive.out0_att()) == (6e9, True, 10)
        assert (readout.out0_in0_lo_freq(), readout.out0_att()) == (7.22e9, 30)
        assert (flux.out0_offset(), drive.out0_offset_path1()) == pytest.approx((0.5, 4))
        assert [each.sync_en() for each in drive.sequencers] == [True] + [False] * 5
        assert (flux.out0_exp0_config(), cluster.reference_source()) == ("bypassed", "external")
        assert not readout.sequencer0.nco_prop_delay_comp_en()
        assert not readout.sequencer0.thresholded_acq_trigger_en()
    assert (flux.out0_offset(), drive.out0_lo_en(), readout.out0_in0_lo_en()) == (0, False, False)
    assert (drive.sequencer0.marker_ovr_value(), drive.sequencer0.sync_en()) == (0, False)


def test_a_kept_bias_and_lo_stay_on(connect, cluster, monkeypatch):
    answer(cluster, monkeypatch, [1j], 7)
    with connect(cluster, on_disconnect="keep", ramp={"step": 0.05, "rate": 100}) as platform:
        overrides = {"q0.acquisition.angle": -np.pi / 6, "q0.acquisition.threshold": 0.1}
        platform.parameters.update(overrides | {"q0.measure.duration": 500}, source="test")
        platform.execute(platform.gate("measure", "q0"), nshots=7)
    readout = cluster.module18
    volts = 2.5 * platform.parameters["q0.flux.offset"]
    assert (cluster.module2.out0_offset(), readout.out0_in0_lo_en()) == (pytest.approx(volts), True)
    assert readout.sequencer0.thresholded_acq_threshold() == pytest.approx(50)
    # Re[z · exp(−iπ/6)] is I · cos 30° + Q · sin 30°.
    matrix = cluster._get_sequencer_config(18, 0)["acq"][0]["th_acq"]
    row = matrix["rotation_matrix_a11"], matrix["rotation_matrix_a12"]
    assert row == pytest.approx((3**0.5 / 2, 0.5))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (
            "ERROR;STOPPED;;;SEQUENCE_PROCESSOR_RT_EXEC_COMMAND_UNDERFLOW,;",
            r"cluster, slot 18, sequencer 0 \(q0.probe and q0.acquisition\), reports .*UNDERFLOW",
        ),
        ("WARNING;STOPPED;ACQ_BINNING_DONE,;OUTPUT_OVERFLOW,;;", "OUTPUT_OVERFLOW"),
        ("OKAY;RUNNING;;;;", "cluster timed out"),
        ("OKAY;STOPPED;;;;", "cluster timed out"),
        ("OKAY;STOPPED;ACQ_BINNING_DONE,;;;", "q0.acquisition holds 6 shots instead of 7"),
    ],
)
def test_a_run_that_goes_wrong_is_an_error_and_leaves_the_outputs_safe(
    connect, cluster, monkeypatch, state, message
):
    answer(cluster, monkeypatch, [1j], 6)
    report(cluster, monkeypatch, state)
    platform = connect(cluster, timeout="20 ms")
    with pytest.raises(InstrumentError, match=message):
        platform.execute(platform.gate("measure", "q0"), nshots=7)
    assert (cluster.module2.out0_offset(), cluster.module18.out0_in0_lo_en()) == (0, False)
    # A sequencer that was stopped within a flat pulse would go on playing it.
    last = cluster.module18.sequencer0.sequence.cache.get()["program"]
    assert last.startswith("set_awg_offs 0,0") == ("shots" not in message)


@pytest.mark.parametrize(
    ("port", "message"),
    [("6/out1", "no module in slot 6"), ("4/out1", "QRM in slot 4, but .* needs a QCM-RF")],
)
def test_the_modules_must_be_those_of_the_wiring(connect, cluster, port, message):
    platform = connect(cluster, {"q0": {"drive": f"cluster/{port}"}})
    with pytest.raises(InstrumentError, match=message):
        platform.connect()


def test_a_sequencer_that_would_hold_up_every_run_is_named(connect, cluster):
    cluster.module4.sequencer3.sync_en(True)
    with pytest.raises(InstrumentError, match="sync_en on in slot 4, sequencer 3 of cluster"):
        connect(cluster).connect()


def test_after_ctrl_c_within_a_query_a_new_connection_shuts_down(connect, cluster, monkeypatch):
    """The answer that was never read would be taken for that of the next query."""
    unread, stop = [], cluster.module18.sequencer0.stop_sequencer

    def interrupted(slot, index):
        unread.append("OKAY;RUNNING;;;;")
        raise KeyboardInterrupt

    monkeypatch.setattr(cluster, "_get_sequencer_state", interrupted)
    monkeypatch.setattr(cluster, "close", unread.clear)
    monkeypatch.setattr(
        cluster.module18.sequencer0, "stop_sequencer", lambda: int(unread[0]) if unread else stop()
    )
    platform = connect(cluster)
    with pytest.raises(KeyboardInterrupt) as caught:
        platform.execute(platform.gate("measure", "q0"))
    assert not hasattr(caught.value, "__notes__")
    assert cluster.module18.sequencer0.sequence.cache.get()["program"].startswith("set_awg_offs 0")
    assert cluster.module2.out0_offset() == 0


def test_a_bias_that_the_cluster_does_not_zero_is_an_error(connect, cluster, monkeypatch):
    answer(cluster, monkeypatch, [1j], 7)
    platform, errors = connect(cluster), ['-240,"Hardware error"']
    platform.execute(platform.gate("measure", "q0"), nshots=7)
    monkeypatch.setattr(cluster, "get_num_system_error", errors.__len__, raising=False)
    monkeypatch.setattr(cluster, "get_system_error", errors.pop, raising=False)
    with pytest.raises(InstrumentError, match=r"cluster refused out0_offset in slot 2: -240"):
        platform.disconnect()


def test_a_cluster_that_lost_its_clock_is_not_used(connect, cluster, monkeypatch):
    monkeypatch.setattr(cluster._scpi, "_get_system_state", lambda: "ERROR;PLL_UNLOCKED,")
    with pytest.raises(InstrumentError, match=r"(?s)not in working order.*PLL_UNLOCKED"):
        connect(cluster).connect()


@pytest.mark.parametrize("average", [True, False], ids=["averaged", "shots"])
def test_every_shot_runs_in_q1simulator_s_own_cluster(connect, monkeypatch, average):
    """Loopback plays two shots and infers the others' bins. Here all are played, in threads."""
    # Its program browser needs Qt.
    monkeypatch.setitem(sys.modules, "q1simulator.gui.program_browser", Mock())
    import q1simulator
    from q1simulator.q1sequencer import Q1Sequencer

    monkeypatch.setattr(Q1Sequencer, "clear_sequencer_flags", lambda self: None, raising=False)
    simulator = q1simulator.Cluster("whole", {2: "QCM", 8: "QCM-RF", 18: "QRM-RF"}, (1, 0))
    simulator.config("max_render_time", 0)
    sums = np.arange(5 * 2 * 3 * 2) * (1 - 2j)
    simulator.module18.sequencer0.set_acquisition_mock_data([sums], "data")
    with connect(simulator) as platform:
        measure = platform.gate("measure", "q0")
        sweepers = [Sweeper("q0.flux.offset", [0, 0.1]), Sweeper("q0.x.amplitude", [0, 0.1, 0.2])]
        data = platform.execute(
            measure | platform.gate("x", "q0") | measure,
            sweepers,
            nshots=5,
            overrides={"q0.measure.duration": 500},
            acquisition="integration",
            average=average,
        )
    expected = sums.reshape(5, 2, 3, 2) / 500
    expected = expected.mean(axis=0) if average else expected
    np.testing.assert_allclose(np.stack([data.q0, data.q0_1], axis=-1), expected)
