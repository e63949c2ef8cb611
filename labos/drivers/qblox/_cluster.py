"""The connection: every call that reaches qblox-instruments."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

from labos._extras import require
from labos.drivers.qblox._capabilities import SEQUENCERS, Module
from labos.drivers.qblox._compiler import ACQUISITION, Sequencer
from labos.errors import InstrumentError, LabosError
from labos.execution import Connection

# The scope runs with every acquisition, whether or not its trace is fetched.
_HARMLESS = re.compile(r"ACQ_SCOPE_.*|ACQ_BINNING_DONE|DISARMED")
_FILTER = re.compile(r"out\d_(exp\d|fir)_config")
# QCoDeS refuses two instruments of one name, and the user may have this cluster open under its own.
_NUMBERS = count()


class Status(NamedTuple):
    done: bool
    problems: list[str]


def open_instrument(connection: Connection) -> Any:
    """The SDK's cluster at the connection's address."""
    sdk = require("qblox_instruments", "qblox")
    instrument = sdk.Cluster(f"labos_cluster_{next(_NUMBERS)}", connection.address)
    # The SDK waits 60 s for each answer, and has no public way to change that.
    if socket := getattr(getattr(instrument, "_transport", None), "_socket", None):
        socket.settimeout(connection.timeout)
    return instrument


class Cluster:
    """A cluster, which is opened when needed. Slots count from 1 and sequencers from 0."""

    def __init__(self, name: str, open_: Callable[[], Any]) -> None:
        self._name, self._open = name, open_
        self._instrument: Any = None

    def prepare(self, modules: Mapping[int, Module], reference: str | None) -> None:
        """Check the modules, and undo what other programs left. A reset would drop the biases."""
        with self._talking() as instrument:
            self._check_modules(instrument.get_connected_modules(), modules)
            if reference is not None and instrument.reference_source() != reference:
                instrument.reference_source(reference)
        self.check()
        for slot in modules:
            with self._talking(slot) as module:
                module.stop_sequencer()
                module.disconnect_outputs()
            for name in filter(_FILTER.fullmatch, module.parameters):
                self.set(slot, None, name, "bypassed")
            for index in range(SEQUENCERS):
                self.set(slot, index, "sync_en", False)

    def check(self) -> None:
        """Raise if the cluster is too hot, has lost its clock, or is not ready."""
        with self._talking() as instrument:
            status = instrument.get_system_status()
        if status.status.name not in ("OKAY", "RESOLVED"):
            raise InstrumentError(f"{self._name} is not in working order. {status}")

    def set(self, slot: int, index: int | None, name: str, value: Any) -> None:
        """A parameter of a sequencer, or with None, of the module."""
        with self._talking(slot, index) as owner:
            owner.parameters[name].set(value)
            # A setting gets no answer, and the SDK looks for errors only at a start or a stop.
            pending = self._instrument.get_num_system_error()
            errors = [self._instrument.get_system_error() for _ in range(pending)]
        if errors:
            raise InstrumentError(f"{self._name} refused {name} in slot {slot}: {' '.join(errors)}")

    def get(self, slot: int, name: str) -> Any:
        with self._talking(slot) as module:
            return module.parameters[name].get()

    def start(self, sequencers: Sequence[Sequencer], settings: Mapping[str, Any]) -> None:
        """Each waits at its `wait_sync` for the last. `settings` matter only to a simulator."""
        for each in sequencers:
            with self._talking(each.slot, each.index) as sequencer:
                if each.sequence["acquisitions"]:
                    sequencer.delete_acquisition_data(all=True)
                sequencer.clear_sequencer_flags()
                sequencer.arm_sequencer()
        for each in sequencers:
            with self._talking(each.slot, each.index) as sequencer:
                sequencer.start_sequencer()

    def status(self, sequencer: Sequencer) -> Status:
        with self._talking(sequencer.slot, sequencer.index) as found:
            status = found.get_sequencer_status()
        flags = [*status.err_flags, *status.warn_flags, *status.info_flags]
        problems = [f"{f.name}: {f.value}" for f in flags if not _HARMLESS.fullmatch(f.name)]
        if status.status.name == "ERROR" and not problems:
            problems.append(str(status))
        binned = not sequencer.records or any(f.name == "ACQ_BINNING_DONE" for f in flags)
        return Status(status.state.name == "STOPPED" and binned, problems)

    def fetch(self, sequencer: Sequencer, scope: bool) -> Any:
        with self._talking(sequencer.slot, sequencer.index) as found:
            if scope:
                found.store_scope_acquisition(ACQUISITION)
            return found.get_acquisitions(as_numpy=True)[ACQUISITION]["acquisition"]

    def stop(self, sequencer: Sequencer) -> None:
        with self._talking(sequencer.slot, sequencer.index) as found:
            found.stop_sequencer()

    def close(self) -> None:
        instrument, self._instrument = self._instrument, None
        if instrument is None:
            return
        # Closing the instrument leaves its socket open.
        transport = getattr(instrument, "_transport", None)
        instrument.close()
        if transport is not None:
            transport.close()

    @contextmanager
    def _talking(self, slot: int | None = None, index: int | None = None) -> Iterator[Any]:
        """Gives the SDK's cluster, one of its modules, or a sequencer of that.

        A call that is cut short, as by Ctrl-C, leaves half a command or an unread answer in the
        socket. The shutdown that follows would be lost in those, so it gets a new connection.
        """
        if self._instrument is None:
            self._instrument = self._open()
        owner = self._instrument if slot is None else self._instrument.submodules[f"module{slot}"]
        try:
            yield owner if index is None else owner.submodules[f"sequencer{index}"]
        except LabosError:
            raise
        except BaseException:
            self.close()
            raise

    def _check_modules(self, present: Mapping[int, Any], wired: Mapping[int, Module]) -> None:
        for slot, expected in wired.items():
            found = "no module"
            if slot in present:
                found = f"{present[slot].module_type.name}{'-RF' * present[slot].is_rf_type}"
            if found != expected.name:
                raise InstrumentError(
                    f"{self._name} has {found} in slot {slot}, but platform.yml needs a "
                    f"{expected.name} there. Change the wiring, or the instrument's modules."
                )
        for slot in sorted(present.keys() - wired.keys()):
            for index, sequencer in enumerate(present[slot].sequencers):
                if sequencer.sync_en():
                    raise InstrumentError(
                        f"Another program has sync_en on in slot {slot}, sequencer {index} of "
                        f"{self._name}, so every run would wait for that sequencer. Turn it off."
                    )
