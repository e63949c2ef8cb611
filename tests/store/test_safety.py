"""Killed writers, full disks, read-only folders and other processes: all in earnest."""

import json
import os
import re
import tempfile
import time
from datetime import datetime
from pathlib import Path

import pytest

from labos import InputError, InstrumentError, Platform
from labos.store import _ledger
from labos.store._lock import HardwareLock

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, resource limits and setuid")

PATHS = ("q0.x.amplitude", "q1.x.amplitude", "q2.x.amplitude")
OLD, NEW = [0.2, 0.3, 0.4], [0.7, 0.7, 0.7]
# For each n, a forked child updates its own copy of a folder, after `prepare(n)`.
EACH_IN_A_CHILD = f"""
import shutil, signal
def attempt(n, prepare, act=lambda p: p.update(dict.fromkeys({PATHS}, 0.7), source="new")):
    parameters = Platform.load(shutil.copytree(sys.argv[1], f"{{sys.argv[2]}}/{{n}}")).parameters
    if not (child := os.fork()):
        prepare(n)
        try:
            act(parameters)
        except InputError as error:
            print(error, flush=True)
            os._exit(2)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
"""
KILL_AT_EACH_LINE = """
def prepare(n):
    seen = set()
    def trace(frame, event, _):
        if frame.f_code.co_filename.endswith(("_ledger.py", "_atomic.py", "_database.py")):
            seen.add((frame.f_code, frame.f_lineno, frame.f_back.f_lineno))
            if len(seen) > n:
                os.kill(os.getpid(), signal.SIGKILL)
            return trace
    sys.settrace(trace)
"""


def outcome(folder):
    """Whether the update happened, once the file and the history are seen to agree on it."""
    values = Platform.load(folder).parameters
    found = [values[path] for path in PATHS]
    assert found in (OLD, NEW)
    for path, old in zip(PATHS, OLD, strict=True):
        told = [(record.value, record.source) for record in values.history(path)]
        assert told == [(old, "parameters.yml"), (0.7, "new")][: 1 + (found == NEW)]
    return found == NEW


def copies(parent):
    return sorted(parent.iterdir(), key=lambda folder: int(folder.name))


@posix
def test_a_writer_killed_at_any_line_changes_all_or_nothing(lab, process, tmp_path, edit):
    script = EACH_IN_A_CHILD + KILL_AT_EACH_LINE + "n = 0\nwhile attempt(n, prepare): n += 1"
    assert process(script, lab(), tmp_path / "copies").wait() == 0
    outcomes = []
    for n, folder in enumerate(copies(tmp_path / "copies")):
        if n % 2:
            # A person gets to the file before labos does.
            edit(folder, "50 us", "55 us")
        outcomes.append(outcome(folder))
    assert outcomes == sorted(outcomes)
    assert outcomes.count(False) > 50
    assert outcomes.count(True) > 10


@posix
def test_a_killed_invalidation_changes_all_or_nothing(platform, process, tmp_path):
    platform.parameters.update(dict.fromkeys(PATHS, 0.7))
    loop = f"n = 0\nwhile attempt(n, prepare, lambda p: p.invalidate(*{PATHS})): n += 4"
    script = EACH_IN_A_CHILD + KILL_AT_EACH_LINE + loop
    assert process(script, platform.folder, tmp_path / "copies").wait() == 0
    seen = set()
    for folder in copies(tmp_path / "copies"):
        values = Platform.load(folder).parameters
        seen.add(tuple((values[p], *(r.valid for r in values.history(p))) for p in PATHS))
    assert seen == {((0.7, True, True),) * 3, tuple((old, True, False) for old in OLD)}


@posix
def test_a_writer_killed_at_any_moment_changes_all_or_nothing(platform, process, tmp_path):
    # Unlike a trace of lines, a timer also strikes inside SQLite and inside a write.
    script = EACH_IN_A_CHILD + (
        "prepare = lambda n: signal.setitimer(signal.ITIMER_REAL, 3e-4 * 1.06**n)\n"
        "n = 0\nwhile attempt(n, prepare): n += 1"
    )
    assert process(script, platform.folder, tmp_path / "copies").wait() == 0
    outcomes = [outcome(folder) for folder in copies(tmp_path / "copies")]
    assert set(outcomes) == {False, True}
    assert len(outcomes) > 10


@posix
@pytest.mark.parametrize("has_history", [False, True])
def test_a_full_disk_changes_nothing(lab, process, tmp_path, has_history):
    """The kernel refuses to write past a size, which moves through each file that is written."""
    folder = lab(values=lab.values + f"# {'.' * 40_000}\n")
    if has_history:
        Platform.load(folder).parameters.update({"q0.t1": 6e4})
    script = EACH_IN_A_CHILD + (
        "import resource\n"
        "prepare = lambda n: resource.setrlimit(resource.RLIMIT_FSIZE, (n, n))\n"
        "n = 0\nwhile attempt(n, prepare) == 2: n += 3000"
    )
    errors = process(script, folder, tmp_path / "copies").stdout.read().splitlines()
    named = {re.search(r"(\w+\.\w+) cannot be written", error)[1] for error in errors}
    assert named == {"history.sqlite", "parameters.yml"}
    folders = copies(tmp_path / "copies")
    assert [outcome(copy) for copy in folders] == [False] * len(errors) + [True]
    assert not [file for copy in folders for file in copy.glob(".*")]


@posix
@pytest.mark.parametrize("has_history", [False, True])
@pytest.mark.parametrize("locked", [".", "parameters.yml"])
def test_what_is_read_only_can_be_read_and_not_written(lab, process, edit, has_history, locked):
    # pytest's own folder is closed to the user that the child becomes if it starts as root.
    with tempfile.TemporaryDirectory() as shared:
        folder = lab(inside=shared)
        if has_history:
            Platform.load(folder).parameters.update({"q1.t1": 6e4})
        edit(folder, "50 us", "55 us")
        for path in (Path(shared), folder, *folder.iterdir()):
            path.chmod(0o777)
        (folder / locked).chmod(0o555)
        before = {file.name: file.read_bytes() for file in folder.iterdir()}
        child = process(
            """
            import json
            Platform.load(sys.argv[2]).parameters.history()
            if os.getuid() == 0:
                os.setuid(65534)
            values = Platform.load(sys.argv[1]).parameters
            try:
                values.update({"q0.t1": 1000})
            except InputError as error:
                told = [record.value for record in values.history("q0.t1")]
                print(json.dumps([str(error), values["q0.t1"], told]))
            """,
            folder,
            lab(),
        )
        error, value, told = json.loads(child.stdout.read())
        assert re.search("cannot be written: .*read-only", error)
        assert (value, told) == (55e3, [50e3] * has_history + [55e3])
        after = {file.name: file.read_bytes() for file in folder.iterdir()}
        assert after["parameters.yml"] == before["parameters.yml"]
        assert after == before or locked != "."


def test_processes_that_update_at_once_lose_nothing(platform, process):
    script = """
        values = Platform.load(sys.argv[1]).parameters
        print("ready", flush=True), input()
        for n in range(101, 116):
            values.update({f"{sys.argv[2]}.t2": n, f"{sys.argv[2]}.t2_ramsey": n}, source="loop")
    """
    writers = [process(script, platform.folder, qubit) for qubit in platform.qubits]
    for writer in writers:
        assert writer.stdout.readline() == "ready\n"
    for writer in writers:
        print(file=writer.stdin, flush=True)
    values = platform.parameters
    while any(writer.poll() is None for writer in writers):
        values.refresh()
        assert all(values.get(f"{q}.t2") == values.get(f"{q}.t2_ramsey") for q in platform.qubits)
        time.sleep(0.01)
    assert [writer.returncode for writer in writers] == [0, 0, 0]
    for qubit in platform.qubits:
        told = [(record.value, record.source) for record in values.history(f"{qubit}.t2")]
        assert told == [(n, "loop") for n in range(101, 116)]
        assert values[f"{qubit}.t2"] == 115


def test_an_edit_saved_during_an_update_is_kept(platform, edit, monkeypatch):
    changed = _ledger.ParameterFile.changed

    def while_a_person_saves(*arguments):
        monkeypatch.undo()
        edit(platform.folder, "50 us", "55 us")
        return changed(*arguments)

    monkeypatch.setattr(_ledger.ParameterFile, "changed", while_a_person_saves)
    platform.parameters.update(dict.fromkeys(PATHS, 0.7), source="new")
    assert outcome(platform.folder)
    assert platform.parameters["q0.t1"] == 55e3


HOLDER = """
    import time
    from labos.store._lock import HardwareLock
    lock = HardwareLock(sys.argv[1])
    lock.acquire()
    print("held", flush=True), input()
    time.sleep(0.3)
    lock.release()
    input()
"""


def test_the_second_is_told_who_holds_the_hardware_and_may_wait(folder, process, capsys):
    chip = folder("transmon")
    holder = process(HOLDER, chip)
    assert holder.stdout.readline() == "held\n"
    lock = HardwareLock(chip)
    with pytest.raises(InstrumentError, match=f"in use by .*process {holder.pid},") as caught:
        lock.acquire()
    since = datetime.fromisoformat(re.search(r"since (.{25})", str(caught.value))[1])
    assert 0 <= time.time() - since.timestamp() < 60
    with pytest.raises(InstrumentError, match=r"not freed in 0\.1 s"):
        lock.acquire(wait=0.1)
    with Platform.load(chip) as platform:
        platform.connect()
        platform.parameters.update({"q0.t1": 1e4})
    print(file=holder.stdin, flush=True)
    lock.acquire(wait=60)
    assert "Waiting" in capsys.readouterr().err
    with pytest.raises(InstrumentError, match=f"process {os.getpid()},"):
        HardwareLock(chip).acquire()
    lock.release()
    lock.release()


def test_a_crashed_holder_blocks_nobody(tmp_path, process):
    holder = process(HOLDER, tmp_path)
    assert holder.stdout.readline() == "held\n"
    holder.kill()
    holder.wait()
    lock = HardwareLock(tmp_path)
    lock.acquire()
    with pytest.raises(InstrumentError, match=f"process {os.getpid()},"):
        HardwareLock(tmp_path).acquire(wait=float("inf"))
    lock.release()
    with pytest.raises(InputError, match="number of seconds"):
        lock.acquire(wait=-1)


@posix
def test_whoever_may_write_the_values_may_write_the_history(platform):
    (platform.folder / "parameters.yml").chmod(0o664)
    platform.parameters.update({"q0.t1": 6e4})
    for name in ("parameters.yml", "history.sqlite"):
        assert (platform.folder / name).stat().st_mode & 0o777 == 0o664


def test_a_platform_holds_its_hardware_only_while_connected(folder, edit):
    chip = folder("transmon")
    edit(chip, "values: twin", "values: hardware", "platform.yml")
    edit(chip, "driver: emulator", "driver: emulator, address: none", "platform.yml")
    with Platform.load(chip) as first, Platform.load(chip) as second:
        first.connect()
        with pytest.raises(InstrumentError, match="in use by"):
            second.connect()
        with Platform.load(chip, "emulator") as rehearsal:
            assert "q0" in rehearsal.execute(rehearsal.gate("measure", "q0"), nshots=1)
        first.disconnect()
        second.connect()
