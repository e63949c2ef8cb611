"""Resonators, against their closed-form response."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ndtr

from labos import Acquire, Delay, Pulse, PulseSequence, Samples, Sweeper

RESONATOR = {
    "frequency": 7e9,
    "coupling": 130e6,
    "linewidth": 2e6,
    "noise": 0,
    "punchout_amplitude": 0.4,
}
# The resonator with its transmon in each level, from χ = 8.450, 6.914 and 5.761 MHz.
DRESSED = 7e9 + 130e6**2 * np.array([1 / 2e9, 2 / 2.2e9 - 1 / 2e9, 3 / 2.4e9 - 2 / 2.2e9])
WEAK = 1e-3
# On a two-level transmon, this is an exact π pulse.
FLIP = PulseSequence([("q0.drive", Pulse(10, 0.5))])


def chip(transmon=(), **resonator):
    return {"q0": {"resonator": RESONATOR | resonator, **dict(transmon)}}


def reading(amplitude=WEAK, window=1000, settle=0, qubit="q0", weights=None):
    acquisition = [Delay(settle), Acquire(window, weights=weights)]
    steps = [(f"{qubit}.acquisition", instruction) for instruction in acquisition]
    return PulseSequence([(f"{qubit}.probe", Pulse(settle + window, amplitude)), *steps])


def notch(probe, resonance):
    return 1 - 1 / (1 + 2j * (probe - resonance) / 2e6)


def pole(probe, resonance):
    return 2e-9 * np.pi * (1e6 + 1j * (probe - resonance))


def ringing(probe, resonance, time):
    """The transmission `time` ns after the probe is switched on."""
    steady = notch(probe, resonance)
    return steady + (1 - steady) * np.exp(-pole(probe, resonance) * time)


def integrated(platform, sequence, *sweepers, **options):
    return platform.execute(sequence, sweepers, acquisition="integration", **options)["q0"].values


@pytest.mark.parametrize("engine", ["fast", "qutip"])
@pytest.mark.parametrize(("level", "shift"), [(0, 8.450e6), (1, 6.914e6), (2, 5.761e6)])
def test_each_level_moves_the_notch(twin, engine, level, shift):
    platform = twin(chip({"rabi_frequency": 1e6}), engine=engine)
    climbs = [("q0.drive", Pulse(1000, 0.5)), ("q0.drive12", Pulse(1000, 0.5 / np.sqrt(2)))]
    sequence = PulseSequence()
    for climb in climbs[:level]:
        sequence |= PulseSequence([climb])
    probes = 7e9 + shift + np.array([-1e6, 0, 3e6])
    sweep = Sweeper("q0.probe.frequency", probes)
    found = integrated(platform, sequence | reading(settle=4000), sweep, nshots=10**9)
    assert found / WEAK == pytest.approx(notch(probes, 7e9 + shift), abs=6e-4)


def test_a_raw_trace_rings_up_one_time_of_flight_late_with_the_cable_s_phase(twin):
    probe = DRESSED[0] + 0.7e6
    platform = twin(chip(time_of_flight=220, phase=1.1), values={"q0.probe.frequency": probe})
    trace = platform.execute(reading(), acquisition="raw")["q0"]
    since = np.arange(1000) + 0.5 - 220
    expected = WEAK * np.exp(1.1j) * ringing(probe, DRESSED[0], since) * (since > 0)
    assert trace.values == pytest.approx(expected, abs=1e-5 * WEAK)
    whole = integrated(platform, reading(), overrides={"q0.acquisition.delay": 220})
    mean = ringing(probe, DRESSED[0], np.arange(1000) + 0.5).mean()
    assert whole == pytest.approx(WEAK * np.exp(1.1j) * mean, rel=1e-5)


def test_shaped_probes_ring_down_and_weights_multiply_the_signal(twin):
    rng, probe = np.random.default_rng(1), DRESSED[0] - 1.3e6
    platform = twin(chip(), values={"q0.probe.frequency": probe})
    shape, weights = (rng.uniform(-0.7, 0.7, (n, 2)) @ [1, 1j] for n in (6, 5))
    pulses = [Pulse(240, WEAK, Samples(shape), 0.4), Delay(60), Pulse(100, WEAK)]
    window = [Delay(100), Acquire(500, weights=weights)]
    sequence = PulseSequence(
        [("q0.probe", pulse) for pulse in pulses] + [("q0.acquisition", step) for step in window]
    )
    # The input is a sum of steps, and so the output is a sum of step responses.
    played = np.r_[np.exp(0.4j) * shape.repeat(40), np.zeros(60), np.ones(100), np.zeros(200)]
    response = ringing(probe, DRESSED[0], np.arange(600) + 0.5)
    expected = WEAK * np.convolve(np.diff(played, prepend=0), response)[100:600]
    mean = (expected * weights.repeat(100)).mean()
    assert integrated(platform, sequence) == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(("amplitude", "least", "most"), [(0.133, 0.98, 1), (1, 0, 0.05)])
def test_the_shift_fades_past_the_punchout_amplitude(twin, amplitude, least, most):
    probes = np.linspace(6.999e9, 7.009e9, 501)
    sweep = Sweeper("q0.probe.frequency", probes)
    found = integrated(twin(chip()), reading(amplitude, settle=3000), sweep)
    assert least < (probes[np.abs(found).argmin()] - 7e9) / 8.45e6 < most


@pytest.mark.parametrize("acquisition", ["integration", "raw"])
def test_a_qubit_can_decay_during_the_window(twin, acquisition):
    probe, t1 = DRESSED[:2].mean(), 4000
    platform = twin(chip({"levels": 2, "t1": t1}), values={"q0.probe.frequency": probe})
    poles = pole(probe, DRESSED[:2])

    def slopes(time, fields):
        """Of the field in the shots that are in 0 and in 1, each times its share of the shots."""
        up = np.exp(-(time + 3.75) / t1)
        jumps = np.array([1, -1]) * fields[1] / t1
        return poles.real * np.array([1 - up, up]) - poles * fields + jumps

    fields = solve_ivp(slopes, (0, 1000), [0j, 0j], t_eval=np.arange(1000) + 0.5, rtol=1e-8).y
    expected = 1 - fields.sum(axis=0)
    data = platform.execute(FLIP | reading(), acquisition=acquisition, nshots=10**9)["q0"].values
    if acquisition == "raw":
        assert data / WEAK == pytest.approx(expected, abs=3e-3)
    assert data.mean() / WEAK == pytest.approx(expected.mean(), abs=3e-4)
    assert abs(expected.mean() - ringing(probe, DRESSED[1], np.arange(1000)).mean()) > 0.03


@pytest.mark.parametrize(("window", "spread"), [(1000, 0.016), (250, 0.032)])
def test_noise_falls_as_the_root_of_the_window(twin, window, spread):
    platform = twin(chip(noise=0.016))
    shots = integrated(platform, reading(window=window), nshots=40_000, average=False)
    assert [shots.real.std(), shots.imag.std()] == pytest.approx([spread] * 2, rel=0.015)
    traces = platform.execute(reading(window=window), nshots=1000, acquisition="raw", average=False)
    assert traces["q0"].mean("time").real.std() == pytest.approx(spread, rel=0.08)
    repeats = Sweeper("q0.probe.frequency", np.full(2000, 7e9))
    means = integrated(platform, reading(window=window), repeats, nshots=100)
    assert means.real.std() == pytest.approx(spread / 10, rel=0.06)


@pytest.mark.parametrize("average", [True, False])
def test_discrimination_uses_the_platform_s_angle_and_threshold(twin, average):
    probe, angles = DRESSED[0] + 1e6, np.array([-2, -0.7, 0, 1.5])
    values = {"q0.probe.frequency": probe, "q0.acquisition.threshold": 0.01}
    platform = twin(chip(noise=0.016), values=values)
    sweep = Sweeper("q0.acquisition.angle", angles)
    data = platform.execute(reading(0.03, settle=3000), [sweep], nshots=100_000, average=average)
    along = (0.03 * notch(probe, DRESSED[0]) * np.exp(1j * angles)).real
    found = data["q0"] if average else data["q0"].mean("shot")
    assert found.values == pytest.approx(ndtr((along - 0.01) / 0.016), abs=6e-3)


def test_a_feedline_carries_every_probe_past_every_resonator(twin):
    probes, other = DRESSED[0] + np.array([1e6, 12.3e6]), DRESSED[0] + 12e6
    second = {"frequency": 5.012e9, "resonator": RESONATOR | {"frequency": 7.012e9}}
    values = {"q0.probe.frequency": probes[0], "q1.probe.frequency": probes[1]}
    platform = twin(chip() | {"q1": second}, values=values)
    both = reading(settle=3000) & reading(settle=3000, qubit="q1")
    own, stray = WEAK * notch(probes, DRESSED[0]) * notch(probes, other)
    expected = own + stray * np.exp(2e-9j * np.pi * 11.3e6 * (np.arange(3000, 4000) + 0.5))
    trace = platform.execute(both, acquisition="raw")["q0"].values
    assert trace == pytest.approx(expected, abs=3e-4 * WEAK)
    assert integrated(platform, both) == pytest.approx(expected.mean(), rel=1e-4)


def test_every_window_on_a_feedline_records_the_same_signal(twin):
    second = RESONATOR | {"frequency": 7.08e9, "time_of_flight": 131, "phase": -2.3}
    probes, delays = DRESSED[0] + np.array([0.6e6, 80e6]), (40, 25)
    values = {f"q{k}.probe.frequency": probes[k] for k in (0, 1)}
    values |= {f"q{k}.acquisition.delay": delays[k] for k in (0, 1)}
    transmons = chip(time_of_flight=103, phase=1.1) | {"q1": {"resonator": second}}
    data = twin(transmons, values=values).execute(
        reading() & reading(qubit="q1"), acquisition="raw"
    )
    middles = np.arange(1000) + 0.5
    first, other = (
        data[f"q{k}"].values * np.exp(2e-9j * np.pi * probes[k] * (middles + delays[k]))
        for k in (0, 1)
    )
    # A sample is a mean over 1 ns, which takes 1% off a tone that is 80 MHz away.
    assert first[:-15] == pytest.approx(other[15:], abs=0.025 * WEAK)
    assert np.abs(first[:63]).max() == 0 < np.abs(first[63])


def test_raw_traces_of_different_lengths_in_one_batch_keep_their_time_axis(twin):
    platform = twin(chip(time_of_flight=100), values={"q0.probe.frequency": DRESSED[0]})
    readings = [reading(window=400), reading(window=800)]
    short, long = platform.execute(readings, acquisition="raw")["q0"].values
    since = np.arange(800) + 0.5 - 100
    expected = WEAK * ringing(DRESSED[0], DRESSED[0], since) * (since > 0)
    assert long == pytest.approx(expected, abs=1e-5 * WEAK)
    assert short[:400] == pytest.approx(expected[:400], abs=1e-5 * WEAK)


def test_each_probe_of_a_train_punches_out_on_a_line_that_blurs_them_together(twin):
    blur = {"q0.probe": [{"gaussian": {"width": 1}}]}
    platform = twin(chip(), lines=blur, values={"q0.probe.frequency": 7e9})
    pause, read = PulseSequence([("q0.probe", Delay(50))]), reading(1, settle=3000)
    data = platform.execute(read | read | pause | read | pause | read, acquisition="integration")
    expected = notch(7e9, 7e9 + 8.45e6 / (1 + 2.5**4))
    assert data.to_array().values == pytest.approx(np.full(4, expected), abs=2e-3)


def test_flux_moves_the_resonator_through_its_qubit(twin):
    platform = twin(chip({"flux": {}}), values={"q0.probe.frequency": 7.007e9})
    qubit = 5.2e9 * np.sqrt(np.cos(0.2 * np.pi)) - 200e6
    expected = WEAK * notch(7.007e9, 7e9 + 130e6**2 / (7e9 - qubit))
    read = reading(settle=3000)
    held = integrated(platform, read, overrides={"q0.flux.offset": 0.2})
    pulsed = integrated(platform, read & PulseSequence([("q0.flux", Pulse(4000, 0.2))]))
    assert [held, pulsed] == pytest.approx([expected] * 2, rel=1e-6)


def test_a_transmon_with_no_resonator_is_read_ideally(twin):
    platform = twin({"q0": {}})
    second = platform.gate("x", "q0") | platform.gate("x12", "q0")
    reads = [reading(), second | reading()]
    assert integrated(platform, reads, nshots=10**6) == pytest.approx([0, 1], abs=1e-3)
