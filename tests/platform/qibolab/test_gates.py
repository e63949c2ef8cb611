"""Imported gates play the samples that Qibolab would."""

import copy
import shutil

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.signal.windows import gaussian

from labos import InputError, Platform
from tests.platform.qibolab.sources import FIXTURES, imported, noted, played, same


def drag(count, sigma, beta):
    return gaussian(count, sigma) * (
        1 - 1j * beta * (np.arange(count) - (count - 1) / 2) / sigma**2
    )


def test_single_qubit_gates_play_qibolabs_samples(new):
    platform = new[0]
    same(played(platform, "x", "q0")["q0.drive"], 0.3 * drag(40, 10, -0.4))
    same(played(platform, "sx", "q0")["q0.drive"], 0.15 * drag(40, 10, -0.4))
    same(played(platform, "sx", "q1")["q1.drive"], 0.27 * drag(24, 4.8, -0.3))
    same(played(platform, "x12", "q0")["q0.drive12"], 0.15 * gaussian(60, 12))
    same(played(platform, "sy", "q2")["q2.drive"], [0.06 * np.exp(0.3j - 0.5j * np.pi)] * 50)
    same(played(platform, "measure", "q0")["q0.probe"], [0.1] * 800 + [0] * 200)
    edge = gaussian(22, 4)[:11]
    edge = ((edge - edge[0]) / (1 - edge[0]))[1:]
    same(played(platform, "measure", "q2")["q2.probe"], 0.1 * np.r_[edge, [1] * 980, edge[::-1]])
    k = np.arange(30)
    decay = (np.exp(-k / 90) + 0.15 * np.exp(-k / 6)) / 1.15
    same(played(platform, "cp", "c0")["c0.flux"], 0.1 * decay)


def test_two_qubit_gates_keep_their_spectators_timing_and_phases(new):
    platform = new[0]
    samples = platform.render(platform.gate("cz", "q0", "D1") | platform.gate("x", "q0"))
    net_zero = np.r_[[1] * 11, 0.6, 0, 0, 0, -0.6, [-1] * 11]
    same(samples["D1.flux"], np.pad(0.15 * net_zero, (0, 48)))
    same(samples["q1.flux"], np.pad([0.05] * 23, (2, 50)))
    same(samples["q0.drive"], np.pad(0.3 * np.exp(2.2j) * drag(40, 10, -0.4), (35, 0)))
    same(played(platform, "cz", "q1", "D1")["D1.flux"], [-0.1, -0.25, -0.24, -0.1])
    samples = played(platform, "cnot", "q1", "q2")
    same(samples["q1-q2.cross"][60], 0.6 * np.exp(1.2j))
    same(samples["q1.drive"][120:], 0.4 * np.exp(0.8j) * gaussian(40, 8))
    with pytest.raises(InputError):
        platform.gate("cnot", "q2", "q1")


def test_flux_filters_have_qibolabs_taps(new):
    expected = lfilter([0.98, 0.03, -0.01], [1], [0.19] * 44)
    for a, tau in ((-0.04, 12), (0.02, 300)):
        pole = np.exp(-1 / (tau * (1 + a)))
        k = a / ((1 + a) * pole if a < 0 else a + pole)
        expected = lfilter([1 - k * pole, -(1 - k) * pole], [1, -pole], expected)
    samples = played(new[0], "cz", "q0", "q1")
    same(samples["q0.flux"], expected)
    same(samples["c0.flux"], [-0.1] * 44)


def test_recalibrated_values_take_effect(tmp_path):
    platform, _ = imported(FIXTURES / "layout02", tmp_path)
    changes = {
        "q1.x.amplitude": 0.5,
        "q1.x.beta": -0.6,
        "q2.x.amplitude": 0.2,
        "q2.measure.amplitude": 0.3,
        "q1-D1.cz.amplitude": -0.5,
        "q1-D1.cz.phase_first": 1.0,
    }
    platform.parameters.update(changes, source="test")
    same(played(platform, "x", "q1")["q1.drive"], 0.5 * drag(32, 6.4, -0.6))
    same(abs(played(platform, "sx", "q2")["q2.drive"]), [0.1] * 50)
    same(played(platform, "measure", "q2")["q2.probe"][500], 0.3)
    samples = platform.render(platform.gate("cz", "q1", "D1") | platform.gate("x", "q1"))
    same(samples["D1.flux"][:4], [-0.2, -0.5, -0.48, -0.2])
    same(samples["q1.drive"][4:], 0.5 * np.exp(1j) * drag(32, 6.4, -0.6))
    # That was a rehearsal, so the laboratory's value stands.
    assert Platform.load(tmp_path).parameters["q1.x.amplitude"] == 0.4


def test_the_older_layout(old):
    platform, result = old
    expected = {
        "q0.drive.frequency": 5.1e9,
        "q0.drive12.frequency": 4.88e9,
        "q1-q0.cross.frequency": 5.1002e9,
        "q1.probe.lo": 7.3e9,
        "q1.probe.attenuation": 30,
        "q1.acquisition.delay": 250,
        "q1.measure.window": 900,
        "q0.anharmonicity": -2.2e8,
        "q0.readout_fidelity": 0.94,
        "q1.flux.offset": -0.18,
        "q1.flux.period": 0.8,
        "c0.flux.offset": 0.3,
        "q1.t1": 15_000,
        "twpa_pump.frequency": 6.5e9,
    }
    assert {path: platform.parameters[path] for path in expected} == expected
    assert noted(result, "dropped", "0.drive_frequency")
    same(played(platform, "x", "q0")["q0.drive"], 0.3 * drag(40, 8, -0.2))
    samples = platform.render(platform.gate("cz", "q0", "q1") | platform.gate("x", "q1"))
    k = np.arange(30)
    decay = (np.exp(-k / 5000) + 0.1 * np.exp(-k / 12)) / 1.1
    same(samples["q1.flux"], np.pad(0.14 * decay, (2, 50)))
    same(samples["q1.drive"][34:], 0.25 * np.exp(-1.5j) * gaussian(48, 12))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("SNZ(2, 0.1)", [1, 1, 0.5, 0, 0, -0.5, -1, -1]),
        ("GaussianSquare(2, 0.5)", [*gaussian(4, 2)[:2], 1, 1, 1, 1, *gaussian(4, 2)[2:]]),
        ("Custom([1, 2, 3, 4, 3, 2, 1, 0, 9], [0 0 0 0 0 0 0 0 0])", [1, 2, 3, 4, 3, 2, 1, 0]),
        ("IIR([1, -0.5], [1, 0], Rectangular())", [1] + [0.5] * 7),
    ],
)
def test_the_older_layouts_shapes(edited, shape, expected):
    pulse = {"duration": 8, "amplitude": 0.2, "shape": shape, "qubit": 1, "type": "qf"}
    platform, _ = edited(
        "layout01", lambda d: d["native_gates"]["two_qubit"]["0-1"].update(CZ=pulse)
    )
    same(played(platform, "cz", "q0", "q1")["q1.flux"], 0.2 * np.array(expected))


def test_the_older_layouts_kernels(tmp_path):
    source = shutil.copytree(FIXTURES / "layout01", tmp_path / "source")
    np.savez(source / "kernels.npz", **{"1": [1, 0.5j]})
    same(imported(source, tmp_path / "chip")[0].parameters["q1.acquisition.kernel"], [1, 0.5j])


def test_x_from_rx90_and_a_gate_for_each_direction(edited):
    def change(data):
        gates = data["native_gates"]
        gates["single_qubit"]["1"]["RX"] = None
        gates["two_qubit"]["D1-1"] = {"CZ": copy.deepcopy(gates["two_qubit"]["0-1"]["CZ"][:1])}
        gates["two_qubit"]["D1-1"]["CZ"][0][0] = "1/flux"

    platform, _ = edited("layout02", change)
    same(played(platform, "x", "q1")["q1.drive"], 0.54 * drag(24, 4.8, -0.3))
    same(played(platform, "cz", "D1", "q1")["q1.flux"], [0.19] * 44)
    same(played(platform, "cz", "q1", "D1")["D1.flux"], [-0.1, -0.25, -0.24, -0.1])


def test_an_opx_filter_is_a_cascade_of_poles(edited):
    taps = {"feedforward": [1.1, -1.0], "feedback": [0.9, 0.2]}
    platform, _ = edited("layout02", lambda d: d["configs"]["D1/flux"].update(filter=taps))
    expected = lfilter([1], [1, -0.2], lfilter([1.1, -1], [1, -0.9], [-0.1, -0.25, -0.24, -0.1]))
    same(played(platform, "cz", "q1", "D1")["D1.flux"], expected)


@pytest.mark.parametrize("order", [("0-1", "1-0"), ("1-0", "0-1")])
def test_each_direction_of_a_pair_keeps_its_own_cz(edited, order):
    def change(data):
        pulse = {"duration": 30, "shape": "Rectangular()", "type": "qf"}
        data["native_gates"]["two_qubit"] = {
            key: {"CZ": [pulse | {"qubit": int(key[0]), "amplitude": 0.1 + 0.1 * int(key[0])}]}
            for key in order
        }

    platform, _ = edited("layout01", change)
    same(played(platform, "cz", "q0", "q1")["q0.flux"], [0.1] * 30)
    same(played(platform, "cz", "q1", "q0")["q1.flux"], [0.2] * 30)
