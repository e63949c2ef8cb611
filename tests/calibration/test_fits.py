import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from labos.calibration import Target, find_protocol, fit_curve
from labos.calibration._curves import fit_decay
from labos.calibration._qubits._clifford import CLIFFORDS, FLIP, completed, unitaries
from labos.calibration._running._verdict import conclude
from labos.calibration._signal import signal


def saved_fits(run):
    """Each step's protocol, target and data, as the last attempt on q0 had them."""
    for _, step, values in run._history():
        if "q0" in step.outcomes:
            attempt = step.outcomes["q0"].attempts[-1]
            target = Target("q0", ("q0",), run._header.chip, values.assuming(attempt.assumed))
            protocol = find_protocol(step.protocol)(**attempt.options)
            yield protocol, target, run.data(step.name, "q0"), attempt.fit


def test_no_fit_accepts_noise_or_constant_data(brought_up):
    random, accepted = np.random.default_rng(0), []

    def blank(data, noisy):
        shape, iq = data["q0"].shape, np.iscomplexobj(data["q0"])
        noise = noisy * 1e-3 * (random.normal(size=shape) + 1j * random.normal(size=shape))
        counted = random.binomial(data.nshots, 0.3 * noisy, shape) / data.nshots
        return data.assign(q0=(data["q0"].dims, 0.1 + noise if iq else counted))

    for protocol, target, data, _ in saved_fits(brought_up[1]):
        for noisy in (False, *[True] * 5):
            fit = conclude(protocol, target, [blank(part, noisy) for part in data])
            if "the protocol raised" in (fit.problem or "") or (fit.values and fit.retry is None):
                accepted.append((protocol.name, fit.problem))
    assert accepted == []


def test_a_fit_and_its_inputs_can_be_sent_to_another_process(brought_up):
    for *inputs, saved in saved_fits(brought_up[1]):
        fit = pickle.loads(pickle.dumps(conclude(*pickle.loads(pickle.dumps(inputs)))))
        assert {p: v.value for p, v in fit.values.items()} == {
            p: v.value for p, v in saved.values.items()
        }


@pytest.mark.parametrize("shift", [-0.5, 0.4])
def test_the_pi_amplitude_is_at_the_real_extremum_of_a_shifted_oscillation(brought_up, shift):
    protocol, target, (data,), _ = next(
        found for found in saved_fits(brought_up[1]) if found[0].name == "rabi_amplitude"
    )
    amplitudes = data["q0.x.amplitude"].values
    excited = np.sin((np.pi * amplitudes / 0.25 + shift) / 2) ** 2
    noise = np.random.default_rng(1).normal(0, 0.003, (2, len(excited)))
    data["q0"].values = (0.3 - 0.8j) * excited + noise[0] + 1j * noise[1]
    found = protocol.fit(replace(target), data).values["q0.x.amplitude"].value
    assert found == pytest.approx(0.25 * (1 - shift / np.pi), rel=0.005)


def test_points_of_exactly_0_and_1_can_be_fitted():
    times = np.linspace(0, 400, 25)
    data = signal(xr.DataArray(np.round(200 * np.exp(-times / 40)) / 200), 200)
    assert (data.y[0], data.y[-1]) == (1, 0)
    curve = fit_decay(times, data)
    assert curve.problem is None
    assert curve["time"] == pytest.approx(40, rel=0.02)


def test_uncertainties_match_the_scatter_of_repeated_fits():
    random, times = np.random.default_rng(2), np.linspace(0, 200, 25)
    shots = random.binomial(500, 0.03 + 0.9 * np.exp(-times / 50), (200, 25)) / 500
    curves = [fit_decay(times, signal(xr.DataArray(row), 500)) for row in shots]
    pulls = np.array([(curve["time"] - 50) / curve.errors["time"] for curve in curves])
    assert not any(curve.problem for curve in curves)
    assert abs(pulls.mean()) < 0.3
    assert 0.8 < pulls.std() < 1.15


def test_a_curve_says_when_the_model_is_wrong():
    x = np.linspace(0, 1, 40)
    curve = fit_curve(
        lambda x, a, b: a + b * x, x, x + 0.3 * np.sin(20 * x), 0.01, {"a": 0, "b": 1}
    )
    assert "do not follow the model" in curve.problem


def test_the_cliffords_are_the_24_that_permute_the_paulis():
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    group = unitaries()
    rotations = np.einsum("aij,cjk,bkl,cil->cab", paulis, group, paulis, group.conj()).real / 2
    assert np.allclose(rotations, rotations.round())
    assert len({tuple(r.round().astype(int).flat) for r in rotations}) == len(CLIFFORDS) == 24
    chain = completed(np.random.default_rng(3).integers(24, size=50).tolist(), to=FLIP)
    total = np.linalg.multi_dot(group[chain[::-1]])
    assert abs(np.trace(total @ paulis[0])) == pytest.approx(2)
