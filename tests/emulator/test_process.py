"""The map that `process` gives, on lines that are early, late or slow."""

import numpy as np
import pytest
import qutip

from labos import Delay, LabosError, Pulse, PulseSequence
from labos.emulator import process

TURN = 2e-9 * np.pi
QUBIT = {"levels": 2, "flux": {}}
X = np.array([[0, 1], [1, 0]])
engines = pytest.mark.parametrize("engine", ["fast", "qutip"])


def on(channel, *instructions):
    return PulseSequence([(f"q0.{channel}", instruction) for instruction in instructions])


def z_turn(angle):
    return np.diag([1, np.exp(-1j * angle)])


def shift(bias):
    return 5.2e9 * (np.sqrt(np.cos(np.pi * bias)) - 1)


@engines
@pytest.mark.parametrize("delay", [-7, 6, 30])
def test_a_pulse_counts_whole_on_an_early_or_late_line(twin, engine, delay):
    late = [{"gaussian": {"width": 0, "delay": delay}}]
    platform = twin({"q0": QUBIT}, lines={"q0.flux": late, "q0.drive": late}, engine=engine)
    turned = process(platform, on("flux", Pulse(20, 0.1)), ["q0"])
    assert turned.error(z_turn(TURN * 20 * shift(0.1))) == pytest.approx(0, abs=1e-7)
    assert process(platform, on("drive", Pulse(10, 0.5)), "q0").error(X) == pytest.approx(
        0, abs=1e-7
    )


def test_a_late_cz_is_the_prompt_one_and_loses_no_more(twin):
    lossy = {"t1": 2e4, "t2": 1e4}
    pair = {"q0": {"frequency": 5.85e9, "flux": {}, **lossy}, "q1": {"frequency": 5.1e9, **lossy}}
    cz, late = on("flux", Pulse(44, 0.1904)), {"q0.flux": [{"gaussian": {"width": 0, "delay": 8}}]}
    prompt, delayed = (twin(pair, {"q0-q1": 8e6}, lines) for lines in ({}, late))
    target = np.diag(np.exp(1j * np.angle(np.diag(process(prompt, cz, list(pair)).matrix))))
    for dissipation in (False, True):
        expected, found = (
            process(platform, cz, list(pair), dissipation=dissipation).error(target)
            for platform in (prompt, delayed)
        )
        assert found == pytest.approx(expected, rel=0.02)


def test_the_phase_of_a_slow_tail_belongs_to_its_gate(twin):
    overshoot = {"q0.flux": [{"exponential": {"amplitude": 0.02, "tau": 80}}]}
    values = {"q0.flux.offset": 0.1, "q0.drive.frequency": 5e9 + shift(0.1)}
    platform = twin({"q0": QUBIT}, lines=overshoot, values=values)
    time = np.arange(0.05, 1500, 0.1)
    steps = [(1 + 0.02 * np.exp(-t / 80)) * (t > 0) for t in (time, time - 30)]
    angle = TURN * 0.1 * (shift(0.1 + 0.05 * (steps[0] - steps[1])) - shift(0.1)).sum()
    assert process(platform, on("flux", Pulse(30, 0.05)), ["q0"]).error(z_turn(angle)) < 1e-7


@engines
def test_an_idle_qubit_turns_in_the_frame_of_its_drive(twin, engine):
    platform = twin({"q0": QUBIT}, values={"q0.drive.frequency": 5.001e9}, engine=engine)
    assert process(platform, on("drive", Delay(100)), ["q0"]).error(z_turn(-TURN * 1e8)) < 1e-9


def test_a_target_must_be_a_unitary(twin):
    gate = process(twin({"q0": QUBIT}), on("drive", Pulse(10, 0.5)), ["q0"])
    assert gate.error(qutip.sigmax()) == pytest.approx(0, abs=1e-9)
    for target, cause in (([[1, 1], [1, -1]], "unitary"), (np.eye(3), "2 × 2"), ("X", "numbers")):
        with pytest.raises(LabosError, match=cause):
            gate.error(target)
