"""Conformance: sweeps, and jobs that outgrow the memory."""

from __future__ import annotations

import numpy as np
import pytest

from labos.pulses import Delay, Gaussian, Parameter, Pulse, PulseSequence, Sweeper
from labos.testing._bench import Bench


def _readout_sweeps(bench: Bench, amplitudes: int, frequencies: int) -> list[Sweeper]:
    """Every point of these has a signal of its own."""
    qubit = bench.qubits[0]
    probe = bench.platform.parameters[f"{qubit}.probe.frequency"]
    return [
        Sweeper(f"{qubit}.measure.amplitude", np.linspace(0.1, 0.5, amplitudes)),
        Sweeper(f"{qubit}.probe.frequency", probe + np.linspace(-7e6, 7e6, frequencies)),
    ]


class SweepTests:
    def test_the_inner_sweep_changes_fastest(self, bench: Bench) -> None:
        measure, sweepers = bench.gate("measure"), _readout_sweeps(bench, 3, 5)
        data, _ = bench.play(measure, sweepers, acquisition="integration")
        assert data[bench.qubits[0]].shape == (3, 5)
        expected = bench.expected(measure, sweepers, acquisition="integration")
        np.testing.assert_allclose(data[bench.qubits[0]], expected, atol=4 * bench.tolerance)

    def test_unaveraged_shots_lie_at_their_own_points(self, bench: Bench) -> None:
        measure, sweepers = bench.gate("measure"), _readout_sweeps(bench, 5, 8)
        data, _ = bench.play(measure, sweepers, acquisition="integration", nshots=50, average=False)
        assert data[bench.qubits[0]].shape == (50, 5, 8)
        expected = np.tile(bench.expected(measure, sweepers, acquisition="integration"), (50, 1, 1))
        np.testing.assert_allclose(data[bench.qubits[0]], expected, atol=4 * bench.tolerance)

    @pytest.mark.parametrize("shaped", [False, True], ids=["flat", "shaped"])
    def test_the_readout_follows_a_swept_duration(self, bench: Bench, shaped: bool) -> None:
        length, lengths = Parameter("length"), bench.times([20, 60, 100])
        pulse = Pulse(length, 0.2, Gaussian(length / 5)) if shaped else Pulse(length, 0.2)
        sequence = PulseSequence([(bench.drive, pulse)]) | bench.gate("measure")
        _, shots = bench.play(sequence, [Sweeper(length, lengths)])
        probes = [bench.samples(shot, f"{bench.qubits[0]}.probe") for shot in shots]
        starts = [np.argmax(np.abs(samples) > 0.05) * step for samples, step in probes]
        np.testing.assert_allclose(starts, lengths, atol=probes[0][1] / 2 + 1e-6)

    def test_a_flux_pulse_takes_each_swept_length(self, bench: Bench) -> None:
        length, lengths = Parameter("length"), bench.times([40, 80, 120])
        sequence = PulseSequence([(bench.flux, Pulse(length, -0.2))]) | bench.gate("measure")
        _, shots = bench.play(sequence, [Sweeper(length, lengths)])
        played = [bench.samples(shot, bench.flux) for shot in shots]
        found = [np.count_nonzero(samples.real < -0.1) * step for samples, step in played]
        np.testing.assert_allclose(found, lengths, atol=played[0][1] / 2 + 1e-6)

    def test_an_offset_with_no_pulse_is_swept_and_comes_back(self, bench: Bench) -> None:
        path, values = f"{bench.flux}.offset", [-0.2, -0.1, 0.0, 0.1]
        bench.set({path: 0.05})
        _, shots = bench.play(bench.gate("measure"), [Sweeper(path, values)])
        played = [shot.offsets[bench.flux] for shot in shots]
        assert played == pytest.approx(values, abs=bench.tolerance)
        if bench.ports:
            assert bench.loopback.biases[bench.flux] == pytest.approx(0.05, abs=bench.tolerance)
        bench.play(bench.gate("measure"))

    def test_a_tone_stays_put_while_its_neighbour_is_swept(self, bench: Bench) -> None:
        path = f"{bench.drive}12.frequency"
        sequence = bench.gate("x") | bench.gate("x12") | bench.gate("measure")
        values = bench.platform.parameters[path] + np.linspace(-5e6, 5e6, 3)
        bench.play(sequence, [Sweeper(path, values)])

    @pytest.mark.parametrize(
        "steps", [[0, 1, 5, 2], [5, 4, 3, 2], [3]], ids=["uneven", "descending", "single"]
    )
    def test_values_are_played_as_given(self, bench: Bench, steps: list[int]) -> None:
        amplitude, phase, wait = map(Parameter, ("amplitude", "phase", "wait"))
        pulse = Pulse(bench.time(32), amplitude, Gaussian(6), phase)
        sequence = PulseSequence([(bench.drive, i) for i in (pulse, Delay(wait), pulse)])
        counts, path = np.array(steps), f"{bench.drive}.frequency"
        for name, values in {
            "amplitude": 0.15 * counts - 0.4,
            "phase": 1.9 * counts - 3,
            "wait": bench.time(48) * counts,
            path: bench.platform.parameters[path] + 3e6 * counts,
        }.items():
            fixed = {"amplitude": 0.3, "phase": 0.4, "wait": bench.time(16)}
            fixed.pop(name, None)
            sweepers = [Sweeper(name, values)]
            data, _ = bench.play(sequence | bench.gate("measure"), sweepers, overrides=fixed)
            np.testing.assert_allclose(data[name], values, rtol=1e-12)

    def test_zipped_and_nested_sweeps_of_a_batch(self, bench: Bench) -> None:
        first, second = bench.qubits[:2]
        wait, phase = Parameter("wait"), Parameter("phase")
        idle = PulseSequence([(bench.drive, Delay(wait))])
        ramsey = bench.gate("sx") | idle | bench.gate("rz", angle=phase) | bench.gate("sx")
        both = bench.gate("measure") & bench.gate("measure", 1)
        batch = [(ramsey & bench.gate("x", 1)) | both, bench.gate("x") | both]
        waits = Sweeper(wait, bench.time(64) * np.arange(4)), Sweeper(phase, 2.2 * np.arange(4))
        amplitudes = tuple(Sweeper(f"{q}.x.amplitude", [0.1, 0.2, 0.3]) for q in (first, second))
        data, _ = bench.play(batch, [amplitudes, waits])
        assert data[second].shape == (2, 3, 4)

    def test_one_quantity_follows_two_sweeps(self, bench: Bench) -> None:
        outer, inner = Parameter("outer"), Parameter("inner")
        pulse = Pulse(bench.time(32), 0.1 * outer - 0.05 * inner, Gaussian(6), outer + inner)
        wait = Delay(bench.time(96) * outer + bench.time(32) * inner)
        sequence = PulseSequence([(bench.drive, i) for i in (pulse, wait, pulse)])
        sweepers = [Sweeper(outer, [1, 2, 3]), Sweeper(inner, [1, 2])]
        bench.play(sequence | bench.gate("measure"), sweepers)

    def test_a_sweep_in_single_time_steps_starts_from_zero(self, bench: Bench) -> None:
        length = Parameter("length")
        sweepers = [Sweeper(length, bench.driver.capabilities.time_step * np.arange(20))]
        for instruction in (Delay(length), Pulse(length, 0.1)):
            middle = PulseSequence([(bench.drive, instruction)])
            bench.play(
                bench.gate("sx") | middle | bench.gate("sy") | bench.gate("measure"), sweepers
            )

    def test_a_fine_sweep_reaches_its_last_value(self, bench: Bench) -> None:
        sweepers = [Sweeper(f"{bench.qubits[0]}.x.amplitude", np.linspace(0.003, 0.5, 101))]
        bench.play(bench.gate("x") | bench.gate("measure"), sweepers, nshots=2)

    def test_an_lo_is_swept_under_a_fixed_frequency(self, bench: Bench) -> None:
        path = f"{bench.drive}.lo"
        if path not in bench.platform.parameters:
            pytest.skip(f"{bench.drive} has no LO")
        limits = bench.ports[bench.drive].settings.get("lo") if bench.ports else None
        if bench.ports and not limits and not bench.rack.source_of(bench.drive, "lo"):
            pytest.skip(f"no instrument sets the LO of {bench.drive}")
        lo, step = bench.platform.parameters[path], (limits and limits.step) or 20e6
        step *= np.sign(bench.platform.parameters[f"{bench.drive}.frequency"] - lo) or 1
        sequence = bench.gate("x") | bench.gate("measure")
        data, _ = bench.play(sequence, [Sweeper(path, [lo, lo + step])])
        assert data[bench.qubits[0]].values.tolist() == [1, 1]

    def test_more_results_than_memory_come_back_whole_and_in_order(self, bench: Bench) -> None:
        qubits, sequence = bench.qubits[:5], PulseSequence()
        for position, qubit in enumerate(qubits):
            sequence &= bench.gate("x", position) | bench.gate("measure", position)
            bench.shrink(f"{qubit}.acquisition", results=60_000)
        excited = np.random.default_rng(5).integers(2, size=(len(qubits), 150))
        paths = [f"{qubit}.x.amplitude" for qubit in qubits]
        sweepers = tuple(
            Sweeper(path, row * bench.platform.parameters[path])
            for path, row in zip(paths, excited, strict=True)
        )
        data = bench.platform.execute(sequence, [sweepers], nshots=1000, average=False)
        for qubit, row in zip(qubits, excited, strict=True):
            assert data[qubit].shape == (1000, 150)
            assert np.mean(data[qubit].values != row) < 1e-3

    def test_durations_that_fit_singly_but_not_together_all_run(self, bench: Bench) -> None:
        bench.shrink(bench.drive, samples=2**16)
        port = bench.ports.get(bench.drive)
        longest = port.samples * port.step / 4 if port else 4000
        length = Parameter("length")
        pulse = Pulse(length, 0.01, Gaussian(longest / 3))
        sequence = PulseSequence([(bench.drive, pulse)]) | bench.gate("measure")
        sweepers = [Sweeper(length, bench.times(np.linspace(0.6, 1, 10) * longest))]
        assert not port or bench.platform.plan(sequence, sweepers).uploads > 1
        bench.play(sequence, sweepers, nshots=2)
