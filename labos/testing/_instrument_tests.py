"""Conformance: limits, biases, shutdown and time-outs."""

from __future__ import annotations

import math
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pytest

from labos.errors import InputError, InstrumentError
from labos.platform import Platform
from labos.pulses import Delay, Parameter, Pulse, PulseSequence, Sweeper
from labos.testing._bench import Bench, rack_of


class InstrumentTests:
    @pytest.mark.parametrize("keep", [False, True], ids=["off", "keep"])
    @pytest.mark.parametrize("ending", [None, RuntimeError, KeyboardInterrupt])
    def test_leaving_zeroes_the_bias_unless_it_is_kept(
        self, bench: Bench, ending: type[BaseException] | None, keep: bool
    ) -> None:
        biases = bench.loopback.biases
        bench.set({f"{bench.flux}.offset": 0.2})
        for instrument in bench.rack.instruments.values():
            if instrument is not None:
                object.__setattr__(
                    instrument.connection, "on_disconnect", "keep" if keep else "off"
                )
        with pytest.raises(ending) if ending else nullcontext(), bench.platform:
            bench.platform.execute(bench.gate("measure"))
            assert biases[bench.flux] == pytest.approx(0.2, abs=bench.tolerance)
            if ending:
                raise ending
        assert biases[bench.flux] == pytest.approx(0.2 * keep, abs=bench.tolerance)

    def test_ctrl_c_during_a_run_leaves_the_outputs_safe(self, bench: Bench) -> None:
        loopback, measure = bench.loopback, bench.gate("measure")
        bench.set({f"{bench.flux}.offset": 0.2})
        play = bench.driver.play

        def interrupted(program: object) -> None:
            play(program)
            raise KeyboardInterrupt

        with mock.patch.object(bench.driver, "play", interrupted), pytest.raises(KeyboardInterrupt):
            bench.platform.execute(measure, [Sweeper(f"{bench.flux}.offset", [0.1, 0.3])])
        assert loopback.biases[bench.flux] == pytest.approx(0, abs=bench.tolerance)
        bench.play(measure)

    def test_the_bias_holds_between_executions(self, bench: Bench) -> None:
        loopback, path = bench.loopback, f"{bench.flux}.offset"
        bench.set({path: 0.2})
        bench.play(bench.gate("measure"))
        history = loopback.history = []
        pulse = PulseSequence([(bench.flux, Pulse(bench.time(200), 0.1))])
        bench.play(bench.gate("x", 1) | pulse | bench.gate("measure", 1))
        bench.set({path: 0.25})
        bench.play(bench.gate("measure"))
        held = np.array([0.2, *(value for name, value in history if name == bench.flux)])
        assert np.diff(held).min(initial=0) > -bench.tolerance, f"The bias went through {held}."
        assert held[-1] == pytest.approx(0.25, abs=bench.tolerance)

    def test_only_changed_settings_are_sent_over_one_connection(self, bench: Bench) -> None:
        driver, sequence = bench.driver, bench.gate("x") | bench.gate("measure")
        assert bench.loopback
        bench.play(sequence)
        with mock.patch.object(driver, "connect") as connect:
            with mock.patch.object(driver, "apply") as apply:
                bench.play(sequence)
            assert not connect.called
            assert not apply.called

    def test_an_earlier_program_leaves_nothing_behind(self, bench: Bench) -> None:
        both = bench.gate("measure") & bench.gate("measure", 1)
        bench.play((bench.gate("x") & bench.gate("x", 1)) | both)
        data, _ = bench.play(bench.gate("measure", 1))
        assert data[bench.qubits[1]] == 0
        data, _ = bench.play(bench.gate("x") | both)
        assert [data[qubit] for qubit in bench.qubits[:2]] == [1, 0]

    def test_silence_is_a_time_out_that_names_the_instrument(self, bench: Bench) -> None:
        loopback, measure = bench.loopback, bench.gate("measure")
        lines = [name for name in bench.platform.channels if name == f"{bench.qubits[0]}.flux"]
        bench.set({f"{name}.offset": 0.2 for name in lines})
        bench.play(measure)
        loopback.silent = True
        with pytest.raises(InstrumentError, match=f"{bench.driver.connection.name} timed out"):
            bench.platform.execute(measure)
        assert all(abs(loopback.biases[name]) <= bench.tolerance for name in lines)
        loopback.silent = False
        bench.play(measure)

    def test_a_frequency_out_of_reach_is_refused(self, bench: Bench) -> None:
        assert bench.loopback
        band = bench.ports[bench.drive].band
        assert math.isfinite(band.high - band.low), "The port declares no band."
        lo = bench.platform.parameters.get(f"{bench.drive}.lo", 0.0)
        beyond = {f"{bench.drive}.frequency": lo + band.high + 1e6}
        with pytest.raises(InputError, match=rf"{bench.drive} is at .* reaches only"):
            bench.platform.plan(bench.gate("x") | bench.gate("measure"), overrides=beyond)

    def test_a_missing_address_is_an_error(self, bench: Bench) -> None:
        assert bench.loopback
        if not bench.driver.needs_address:
            pytest.skip("the driver needs no address, so it would reach for its instrument")
        file = bench.folder / "platform.yml"
        file.write_text(
            file.read_text("utf-8").replace("values: twin", "values: hardware"), "utf-8"
        )
        hardware = Platform.load(bench.folder, "hardware")
        for instrument in rack_of(hardware).instruments.values():
            if instrument is not None:
                object.__setattr__(instrument.connection, "address", None)
        with pytest.raises(InputError, match="has no address"):
            hardware.execute(bench.gate("measure"))

    def test_what_is_declared_runs_in_real_time(self, bench: Bench) -> None:
        assert bench.loopback
        amplitude, phase, length, wait = map(Parameter, ("amplitude", "phase", "duration", "delay"))
        port, frequency = bench.ports[bench.drive], f"{bench.drive}.frequency"
        tick = port.clock * math.ceil(256 / port.clock)
        steps: list[Pulse | Delay] = [Pulse(length, amplitude, phase=phase), Delay(wait)]
        sequence = PulseSequence([(bench.drive, step) for step in steps]) | bench.gate("measure")
        sweeps = {
            "amplitude": np.arange(1, 5) / 16,
            "phase": np.arange(4) * np.pi / 4,
            "duration": np.arange(1, 5) * tick,
            "delay": np.arange(1, 5) * tick,
            frequency: bench.platform.parameters[frequency] + np.arange(4) * 1e6,
        }
        for name, values in sweeps.items():
            fixed = {other: found[1] for other, found in sweeps.items() if other != name}
            plan = bench.platform.plan(sequence, [Sweeper(name, values)], overrides=fixed)
            if name.rpartition(".")[2] in port.loops | port.tables:
                assert (plan.uploads, plan.sweeps[name]) == (1, "real time"), plan.reasons
            assert plan.programs[0].strip()
            bench.play(sequence, [Sweeper(name, values)], overrides=fixed)
