"""All that a test sends to the simulated cluster also goes to the SDK's dummy cluster.

That one passes each program through the vendor's assembler, and each parameter through its
validator.
"""

from contextlib import chdir

import pytest
import yaml

from labos.drivers.qblox._cluster import Cluster
from labos.platform import new
from labos.testing._bench import Bench

MODULES = {2: "QCM", 4: "QRM", 8: "QCM-RF", 18: "QRM-RF"}


@pytest.fixture(scope="session")
def dummy():
    import qblox_instruments as sdk

    kinds = {slot: sdk.ClusterType(f"Cluster {name}") for slot, name in MODULES.items()}
    instrument = sdk.Cluster("dummy", dummy_cfg=kinds)
    # It outlives each connection to it.
    close, instrument.close = instrument.close, lambda: None
    yield instrument
    close()


@pytest.fixture(scope="session")
def accepted():
    """What the dummy cluster has taken already, and need not see again."""
    return set()


@pytest.fixture(autouse=True)
def assembled(dummy, accepted, tmp_path_factory, monkeypatch):
    """The programs of this test, each of which the assembler has taken."""
    from labos.drivers.qblox._loopback import SimulatedCluster

    real, simulated, programs = Cluster("dummy", lambda: dummy), SimulatedCluster.set, []

    def both(self, slot, index, name, value):
        if (key := (slot, name, repr(value))) not in accepted:
            # The dummy cluster's assembler works in the current directory.
            with chdir(tmp_path_factory.getbasetemp()):
                real.set(slot, index, name, value)
            accepted.add(key)
        if name == "sequence":
            programs.append(value["program"])
        simulated(self, slot, index, name, value)

    monkeypatch.setattr(SimulatedCluster, "set", both)
    return programs


@pytest.fixture
def rewired(tmp_path):
    """Makes a copy of the template with other `qubits` or options of the cluster."""

    def copy(qubits=None, **options):
        folder = new(tmp_path / "rewired", "qblox-2q")
        file = yaml.safe_load((folder / "platform.yml").read_text("utf-8"))
        file["instruments"]["cluster"] = {"driver": "qblox", **options}
        for name, roles in (qubits or {}).items():
            file["qubits"].setdefault(name, {}).update(roles)
        (folder / "platform.yml").write_text(yaml.safe_dump(file), "utf-8")
        return folder

    return copy


@pytest.fixture
def bench(tmp_path):
    bench = Bench("qblox-2q", tmp_path / "bench")
    with bench.platform:
        yield bench
