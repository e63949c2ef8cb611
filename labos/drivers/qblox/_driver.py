"""The driver: static values, and the course of a run from upload to results."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from labos.drivers.qblox._acquisition import from_bins, from_scope
from labos.drivers.qblox._capabilities import Connector, input_port, output_port
from labos.drivers.qblox._cluster import Cluster, open_instrument
from labos.drivers.qblox._compiler import Program, Sequencer, check_loops, compile_upload
from labos.drivers.qblox._q1asm import UNITS_PER_HZ
from labos.drivers.qblox._sequencer import REST
from labos.drivers.qblox._wiring import QbloxOptions, Wiring
from labos.errors import InstrumentError
from labos.execution import Capabilities, Controller, Input, Output

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from labos.drivers.qblox._loopback import SimulatedCluster
    from labos.execution import Acquired, Block, Channel, Connection, Swept, Upload

# What another program may have left in a sequencer, and would change every pulse.
_NEUTRAL = {
    "nco_phase_offs": 0,
    **{f"gain_awg_path{path}": 1.0 for path in (0, 1)},
    **{f"offset_awg_path{path}": 0.0 for path in (0, 1)},
    **{f"cont_mode_en_awg_path{path}": False for path in (0, 1)},
    **{f"upsample_rate_awg_path{path}": 0 for path in (0, 1)},
}
_RF_OFF: dict[str, Any] = {
    "marker_ovr_value": 0,
    **{f"{lo}_lo_en": False for lo in ("out0", "out1", "out0_in0")},
}
_IDLE = {"program": REST, "waveforms": {}, "weights": {}, "acquisitions": {}}


class Qblox(Controller[Program]):
    """One cluster."""

    capabilities = Capabilities(mixed_records=True)

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._options = connection.read(QbloxOptions)
        self._wiring = Wiring(connection.channels, self._options.modules)
        self._cluster: Cluster | SimulatedCluster | None = None
        self._sent: dict[tuple[int, int | None, str], Any] = {}
        self._running: Sequence[Sequencer] = ()

    def port(self, channel: Channel) -> Output | Input:
        connector = self._wiring.checked(channel)
        if connector.is_input:
            return input_port(connector, self._wiring.recording_on(connector.slot))
        return output_port(connector, channel.kind)

    def can_sweep(self, channel: str, quantity: str, value: Swept) -> bool:
        """A frequency's step is rounded, which must not add up to 1 Hz and 1% of a step."""
        for loop, step in value.steps.items() if quantity == "frequency" else ():
            error = abs(round(step * UNITS_PER_HZ) / UNITS_PER_HZ - step)
            if error * (len(value.moves[loop]) - 1) > max(1, abs(step) / 100):
                return False
        return True

    def check_loops(self, block: Block) -> None:
        check_loops(block, self._wiring)

    def compile(self, upload: Upload) -> Program:
        return compile_upload(upload, self._wiring)

    def describe(self, program: Program) -> str:
        return "\n\n".join(f"# {each}\n{each.sequence['program']}" for each in program.sequencers)

    def connect(self) -> None:
        self._sent, self._running = {}, ()
        if (loopback := self.connection.loopback) is None:
            self._cluster = Cluster(self.connection.name, partial(open_instrument, self.connection))
        else:
            from labos.drivers.qblox._loopback import SimulatedCluster

            self._cluster = SimulatedCluster(loopback, self._wiring)
        self._cluster.prepare(self._wiring.modules, self._options.reference)

    def apply(self, changes: Mapping[str, float]) -> None:
        for path, value in changes.items():
            element, role, key = path.split(".", 2)
            connector = self._wiring.connectors[f"{element}.{role}"]
            self._set(connector.slot, None, _static_parameters(connector, key, value))

    def read(self, path: str) -> float | None:
        slot, module, _, (number,) = self._wiring.connectors[path.removesuffix(".offset")]
        return float(self._open.get(slot, f"out{number}_offset")) / module.volts

    def play(self, program: Program) -> list[Any]:
        cluster, upload = self._open, program.upload
        for slot, trigger in program.scopes.items():
            scope: dict[str, Any] = {"scope_acq_sequencer_select": trigger.index}
            for path in (0, 1):
                scope[f"scope_acq_trigger_mode_path{path}"] = "sequencer"
                scope[f"scope_acq_avg_mode_en_path{path}"] = upload.average
            self._set(slot, None, scope)
        self._start(program.sequencers, upload.settings)
        pending = list(program.sequencers)

        def done() -> bool:
            while pending:
                status = cluster.status(pending[-1])
                if status.problems:
                    raise InstrumentError(
                        f"{self.connection.name}, {pending[-1]}, reports "
                        + " ".join(status.problems)
                    )
                if not status.done:
                    return False
                pending.pop()
            return True

        self.wait(done, program.seconds)
        self._running = ()
        cluster.check()
        return [
            cluster.fetch(each, program.scopes.get(each.slot) is each) if each.records else None
            for each in program.sequencers
        ]

    def decode(self, program: Program, data: list[Any]) -> Acquired:
        upload, found = program.upload, list(zip(program.sequencers, data, strict=True))
        results = {}
        for name in {each.records for each in program.sequencers if each.records}:
            if trigger := program.scopes.get(self._wiring.connectors[name].slot):
                scope = next(part for each, part in found if each is trigger)
                results[name] = from_scope(upload, name, scope, trigger.records or "")
            else:
                parts = [(each.factor, part) for each, part in found if each.records == name]
                results[name] = from_bins(upload, name, parts)
        return upload.unpack(results)

    def stop(self) -> None:
        """A stopped sequencer holds its last offset, so each then runs a program that ends it."""
        running, self._running = self._running, ()
        for each in running:
            self._open.stop(each)
        if running:
            alone = {"sync_en": False}
            self._start(
                [replace(s, records=None, sequence=_IDLE, parameters=alone) for s in running], {}
            )
            self._running = ()

    def disconnect(self) -> None:
        if self._cluster is None:
            return
        leaving = {"sync_en": False}
        if self.connection.on_disconnect == "off":
            leaving |= _RF_OFF
        try:
            for slot, index, name in list(self._sent):
                if name in leaving:
                    self._set(slot, index, {name: leaving[name]})
        finally:
            cluster, self._cluster = self._cluster, None
            cluster.close()

    @property
    def _open(self) -> Cluster | SimulatedCluster:
        assert self._cluster is not None
        return self._cluster

    def _start(self, sequencers: Sequence[Sequencer], settings: Mapping[str, Any]) -> None:
        used = {(each.slot, each.index) for each in sequencers}
        for slot, index, name in list(self._sent):
            # The others would wait for a sequencer that is left to synchronise.
            if name == "sync_en" and (slot, index) not in used:
                self._set(slot, index, {name: False})
        for each in sequencers:
            self._set(each.slot, each.index, _NEUTRAL | each.parameters)
            self._set(each.slot, each.index, {"sequence": each.sequence})
        self._running = sequencers
        self._open.start(sequencers, settings)

    def _set(self, slot: int, index: int | None, parameters: Mapping[str, Any]) -> None:
        """Send what has changed. A program that is still there is not uploaded again."""
        for name, value in parameters.items():
            if self._sent.get((slot, index, name)) != value:
                # If this is interrupted, nobody knows which value the cluster holds.
                self._sent[slot, index, name] = None
                self._open.set(slot, index, name, value)
                self._sent[slot, index, name] = value


def _static_parameters(connector: Connector, key: str, value: float) -> dict[str, Any]:
    """The module's parameters for a channel's key. Those of sequencers come with each program."""
    module, first = connector.module, connector.numbers[0]
    if key == "offset":
        return {f"out{first}_offset": value * module.volts}
    if key == "lo":
        return {f"{connector.lo}_freq": round(value), f"{connector.lo}_en": True}
    if key == "attenuation":
        return {f"{'in' if connector.is_input else 'out'}{first}_att": round(value)}
    if key == "gain":
        return {f"in{number}_gain": round(value) for number in connector.numbers}
    if key in ("mixer.offset_i", "mixer.offset_q"):
        path = int(key.endswith("q"))
        if module.rf:
            return {f"out{first}_offset_path{path}": 1e3 * value * module.volts}  # In mV.
        return {f"out{connector.numbers[path]}_offset": value * module.volts}
    return {}
