"""The SDK's real manager, machines and jobs, over gRPC to a gateway of our own on 127.0.0.1.

The gateway runs what arrives in the simulator. Only the Octave's own client is a mock.
"""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from unittest import mock

import numpy as np
import pytest
import yaml

from labos import InputError, InstrumentError, Platform, Sweeper
from labos.drivers.qm import _driver
from labos.drivers.qm._sdk import sdk, server_capabilities
from labos.drivers.qm._simulator import Cluster
from labos.drivers.qm._simulator._machine import Machine

SERVICES = (
    "io.qualang.api.v1.info_service",
    "qm.pb.frontend",
    "qm.pb.job_results",
    "qm.pb.job_manager",
    "qm.grpc.v2.qmm_api",
    "qm.grpc.v2.qm_api",
    "qm.grpc.v2.job_api",
)


class Gateway:
    """Each method fills in the reply to the call of that name. Others get an empty success."""

    def __init__(self, wiring, loopback):
        self.cluster, self.new = Cluster(wiring, loopback), wiring.opx1000
        self.capabilities = {
            c.qop_name for c in server_capabilities(self.new).supported_capabilities
        }
        self.calls, self.config, self.keeps, self.results = [], None, False, {}
        self.finishes, self.error, self.hangs, self.lost = True, None, None, False
        self.released = threading.Event()

    def serve(self):
        import grpc
        from google.protobuf.message_factory import GetMessageClass

        server = grpc.server(ThreadPoolExecutor(4))
        for module in SERVICES:
            for service in import_module(
                f"qm.grpc.{module}_pb2"
            ).DESCRIPTOR.services_by_name.values():
                handlers = {}
                for method in service.methods:
                    asked, reply = map(GetMessageClass, (method.input_type, method.output_type))
                    streams = method.server_streaming
                    kind = getattr(
                        grpc, f"unary_{'stream' if streams else 'unary'}_rpc_method_handler"
                    )
                    answer = self.answering(method.name, reply, streams)
                    handlers[method.name] = kind(answer, asked.FromString, reply.SerializeToString)
                handler = grpc.method_handlers_generic_handler(service.full_name, handlers)
                server.add_generic_rpc_handlers([handler])
        self.port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        return server

    def answering(self, name, reply_type, streams):
        def answer(request, context):
            self.calls.append(name)
            if name == self.hangs:
                self.released.wait(20)
            reply = body = reply_type()
            for flag in ("ok", "success"):
                if isinstance(getattr(reply, flag, None), bool):
                    setattr(reply, flag, True)
                elif hasattr(reply, flag):
                    body = getattr(reply, flag)
                    body.SetInParent()
            self.reply = reply
            replies = getattr(self, name, lambda *_: None)(request, body) or [reply]
            return iter(replies) if streams else replies[0]

        return answer

    def machine(self, config=None):
        return Machine(config or self.config, self.cluster.wiring)

    def GetInfo(self, request, reply):
        reply.capabilities.extend(self.capabilities)
        reply.implementation.version = "3.7.0" if self.new else "2.6.0"

    def OpenQuantumMachine(self, request, reply):
        if self.config is not None and not (request.close_mode if self.new else request.always):
            failure = self.reply.error if self.new else reply
            errors = "physical_validation_errors" if self.new else "physicalValidationErrors"
            getattr(failure, errors).add(message="The ports are in use.")
            if not self.new:
                reply.success = False
            return
        self.config = request.config
        self.keeps = not self.new and request.keep_dc_offsets_when_closing
        self.cluster.hold(self.machine().offsets())
        setattr(reply, "quantum_machine_id" if self.new else "machineID", "machine")

    def Close(self, request, reply):
        self.cluster.hold({} if self.keeps else dict.fromkeys(self.machine().offsets(), 0.0))
        self.config = None

    CloseQuantumMachine = Close

    def ListOpenQuantumMachines(self, request, reply):
        reply.machine_ids.extend([] if self.config is None else ["machine"])

    def GetConfig(self, request, reply):
        reply.config.CopyFrom(self.config)

    def UpdateConfig(self, request, reply):
        for name, device in request.config.v2.controller_config.controlDevices.items():
            for slot, module in device.fems.items():
                held = self.config.v2.controller_config.controlDevices[name].fems[slot].octo_dac
                for number, port in module.octo_dac.analogOutputs.items():
                    held.analogOutputs[number].MergeFrom(port)
        self.cluster.hold(self.machine().offsets())

    def PerformQmRequest(self, request, reply):
        name, volts = request.setOutputDcOffset.qe.qe, request.setOutputDcOffset.I
        self.cluster.hold({name: volts / self.machine().element(name).scale})

    def AddToQueue(self, request, reply):
        self.program = request.high_level_program if self.new else request.highLevelProgram
        machine = self.machine(request.config if self.new else None)
        self.results, _ = self.cluster.run(self.program, machine)
        setattr(reply, "job_id" if self.new else "jobId", "job")

    def GetJobExecutionStatus(self, request, reply):
        reply.status.running.SetInParent()

    def GetJobStatusUpdates(self, request, reply):
        reply.status = 4 if self.finishes else 3

    def GetJobState(self, request, reply):
        reply.done = self.finishes

    GetJobResultState = GetJobState

    def GetErrors(self, request, reply):
        if self.error:
            reply.errors.add(message=self.error)

    GetJobErrors = GetErrors

    def stored(self, name):
        """A stream's items, as records with one field."""
        values = self.results[name]
        return (
            values
            if values.dtype.names
            else np.array([(values,)], [("value", float, values.shape)])
        )

    def GetJobResultSchema(self, request, reply):
        for name, values in self.results.items():
            single = {"is_single" if self.new else "isSingle": not values.dtype.names}
            reply.items.add(name=name, **single)

    def header(self, name):
        ((field, code, shape),) = self.stored(name).dtype.descr
        items = [field, code, {"__tuple__": True, "items": shape}]
        return len(self.stored(name)), json.dumps([{"__tuple__": True, "items": items}])

    def GetJobNamedResultHeader(self, request, reply):
        reply.countSoFar, reply.simpleDType = self.header(request.outputName)
        reply.hasDataloss = self.lost
        reply.shape.append(1)

    def GetJobNamedResultsHeaders(self, request, reply):
        for output in request.outputs:
            header = reply.headers.add(output_name=output.output_name, has_data_loss=self.lost)
            header.count_so_far, header.simple_dtype = self.header(output.output_name)
            header.shape.append(1)

    def GetJobNamedResult(self, request, reply):
        values = self.stored(request.outputName)[: request.limit]
        reply.data, reply.countOfItems = values.tobytes(), len(values)

    def GetNamedResults(self, request, reply):
        (output,) = request.outputs
        values = self.stored(output.output_name)[: output.range.to.value + 1]
        reply.output_name, reply.data_chunk.data = output.output_name, values.tobytes()
        last = type(self.reply)()
        last.success.output_name, last.success.data_summary.count = output.output_name, len(values)
        return [self.reply, last]


@pytest.fixture(params=["OPX+", "OPX1000"])
def remote(request, rig, monkeypatch, tmp_path):
    """A platform in hardware mode, the gateway that it dials, and the same folder's bench."""
    (working := tmp_path / "working").mkdir()
    monkeypatch.chdir(working)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    bench = rig(request.param)
    bench.set({"q0.flux.offset": 0.2})
    gateway = Gateway(bench.driver._wiring, bench.loopback)
    server = gateway.serve()
    qm = sdk()
    monkeypatch.setattr(qm.UserConfig, "create_from_file", qm.UserConfig)
    octaves = qm.octave.octave_manager.OctaveManager
    monkeypatch.setattr(octaves, "set_octaves_from_qua_config", mock.Mock())
    monkeypatch.setattr(
        qm._octaves_container.OctavesContainer, "_get_octave_client", mock.MagicMock()
    )
    gateway.octaves = octaves.set_octaves_from_qua_config
    # The twin behind the gateway has to be told which run is about to play.
    play = _driver.QuantumMachines.play
    chart = type(bench.platform._instruments())._chart

    def charting(station, request):
        found = chart(station, request)
        gateway.course = found[0]
        return found

    def playing(driver, program):
        runs = (run for stage in gateway.course.stages for _, run in stage.runs)
        bench.loopback.expect(gateway.course, next(r for r in runs if r.program is program))
        return play(driver, program)

    monkeypatch.setattr(type(bench.platform._instruments()), "_chart", charting)
    monkeypatch.setattr(_driver.QuantumMachines, "play", playing)
    file, platforms = bench.folder / "platform.yml", []
    text = file.read_text("utf-8").replace("values: twin", "values: hardware")

    def load(**keys):
        wiring = yaml.safe_load(text)
        wiring["instruments"]["qm"] |= {"address": f"127.0.0.1:{gateway.port}"} | keys
        file.write_text(yaml.safe_dump(wiring), "utf-8")
        platforms.append(Platform.load(bench.folder, "hardware"))
        return platforms[-1]

    yield load, gateway, bench
    gateway.released.set()
    for platform in platforms:
        platform.disconnect()
    server.stop(0).wait()
    assert list(working.iterdir()) == []


def test_every_kind_of_result_comes_back_through_the_sdk(remote, capsys):
    load, gateway, bench = remote
    history = bench.loopback.history = []
    with load() as platform:
        bench.set({"q0.flux.offset": 0.0, "q1.flux.offset": 0.01})
        measure = platform.gate("measure", "q0")
        batch = [measure, platform.gate("x", "q0") | measure]
        for average in (True, False):
            assert np.all(platform.execute(batch, average=average)["q0"].values == [0, 1])
            for acquisition, tolerance in (("integration", 1e-4), ("raw", 1e-3)):
                options = {"acquisition": acquisition, "average": average}
                for sequence, nshots in ((batch, 3), (measure, 1)):
                    found, expected = (
                        each.execute(sequence, nshots=nshots, **options)["q0"]
                        for each in (platform, bench.reference)
                    )
                    np.testing.assert_allclose(found, expected, atol=tolerance)
        held = [offset for name, offset in history if name == "q1.flux"]
        assert held == pytest.approx([0.01] * len(held), abs=1e-4)
    assert bench.loopback.biases["q1.flux"] == 0
    assert gateway.config is None
    assert capsys.readouterr() == ("", "")


def test_a_kept_bias_is_taken_over_without_a_drop(remote):
    load, gateway, bench = remote
    history = bench.loopback.history = []
    for offset in (0.2, 0.3):
        with load(on_disconnect="keep", ramp={"step": 0.05, "rate": 1000}) as platform:
            platform.parameters.update({"q0.flux.offset": offset}, source="test")
            platform.execute(platform.gate("measure", "q0"))
    held = np.array([offset for name, offset in history if name == "q0.flux"])
    assert np.diff(held).min() > -1e-4
    assert held[-1] == pytest.approx(0.3, abs=1e-4)
    # Only an OPX1000 tells what it holds, so only there can the ramp start from it.
    assert np.any(np.abs(held - 0.25) < 1e-4) == gateway.new


@pytest.mark.parametrize("how", ["the job never ends", "the compiler never answers"])
def test_silence_is_a_time_out_and_leaves_the_bias_at_zero(remote, how):
    load, gateway, bench = remote
    platform = load(timeout="4 s")
    sweepers = [Sweeper("q0.flux.offset", [0.1, 0.3])]
    platform.execute(platform.gate("measure", "q0"), sweepers)
    driver = platform._instruments().rack.instruments["qm"]
    object.__setattr__(driver.connection, "timeout", 0.5)
    gateway.finishes, gateway.hangs = False, "AddToQueue" if "compiler" in how else None
    with pytest.raises(InstrumentError, match="qm timed out"):
        platform.execute(platform.gate("measure", "q0"), sweepers)
    assert bench.loopback.biases["q0.flux"] == 0
    assert gateway.config is None
    assert "compiler" in how or {"Halt", "Cancel"} & set(gateway.calls)


def test_a_failed_job_gives_no_data(remote):
    load, gateway, _ = remote
    platform = load()
    gateway.error = "An analog output overflowed"
    with pytest.raises(InstrumentError, match="qm did not finish a program: An analog output"):
        platform.execute(platform.gate("measure", "q0"))
    gateway.error, gateway.lost = None, True
    with pytest.raises(InstrumentError, match=r"qm failed .* Data loss"):
        platform.execute(platform.gate("measure", "q0"))


def test_a_machine_of_someone_else_is_closed_only_when_asked(remote):
    load, gateway, _ = remote
    gateway.config = theirs = object()
    platform = load()
    with pytest.raises(InstrumentError, match=r"(?s)ports are in use.*close_others"):
        platform.execute(platform.gate("measure", "q0"))
    assert gateway.config is theirs
    with load(close_others=True, strict_timing=False) as platform:
        platform.execute(platform.gate("measure", "q0"))
    assert list(gateway.program.compilerOptions.flags) == ["not-strict-timing"]


def test_a_server_that_would_drop_the_bias_is_refused(remote):
    load, gateway, _ = remote
    gateway.capabilities -= {"qm.config_v2", "qm.keep_dc_offsets_when_closing"}
    with pytest.raises(InstrumentError, match=r"qm needs QOP (2\.4\.2|3\.5) or later"):
        load().connect()
    gateway.capabilities ^= {"__qop3"}
    with pytest.raises(InstrumentError, match=r"qm is an OPX.*, so platform\.yml must list its"):
        load().connect()
    with pytest.raises(InputError, match="must be a host, or host:port"):
        load(address="127.0.0.1:port").connect()


@pytest.mark.parametrize("remote", ["OPX+"], indirect=True)
@pytest.mark.parametrize(("leaving", "mode"), [("off", "always_off"), ("keep", "always_on")])
def test_every_octave_output_that_was_used_is_switched_off(remote, leaving, mode):
    load, gateway, _ = remote
    with load(on_disconnect=leaving) as platform:
        for qubit in ("q0", "q1"):
            platform.execute(platform.gate("x", qubit) | platform.gate("measure", qubit))
    modes = {}
    for call in gateway.octaves.call_args_list:
        for octave in call.args[0].values():
            for number, output in octave.rf_outputs.items():
                names = output.DESCRIPTOR.fields_by_name["output_mode"].enum_type
                modes[number] = names.values_by_number[output.output_mode].name
    assert modes == dict.fromkeys((1, 2, 4), mode)
