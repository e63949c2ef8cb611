"""Blind bring-up of cross-resonance pairs and of pairs with a tunable coupler.

Both templates go through the `labos` command from their datasheets. Random chips are drawn from the
tolerances in `_chips.py`, and there the coupler's flux line is distorted like the qubits'. Results
are judged against the twin's truth. A gate's error is one minus its average fidelity, with leakage
and decoherence; its coherent error leaves decoherence out. A random chip may live too briefly for
the templates' mark, so there the mark is on the coherent error, and on the error that is recorded.

Usage: bringup_couplers.py [CROSS_RESONANCE_CHIPS [COUPLER_CHIPS [FIRST_SEED]]]
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _chips import random_chip, save_device
from _marks import Marks
from bringup_pairs import gate_error
from bringup_single import command

from labos import Delay, Platform, Pulse, PulseSequence, calibration
from labos.circuits import run_qasm
from labos.emulator import process
from labos.emulator._stages import ExponentialDistortion
from labos.platform import new

GATES = {"cross-resonance-2q": ("ecr",), "coupler-2q": ("cz", "iswap")}
QUBITS = ("q0", "q1")
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; h q[0]; cx q[0], q[1]; '


def idle_zz(platform: Platform) -> float:
    """In Hz, from the conditional phase of 1 µs."""
    idle = PulseSequence([("q0.drive", Pulse(1, 0)), ("q0.drive", Delay(999))])
    phases = np.diag(process(platform, idle, QUBITS, dissipation=False).matrix)
    return 1e6 * abs(np.angle(phases[0] * phases[3] / phases[1] / phases[2])) / (2 * np.pi)


def bell_agreement(platform: Platform) -> float:
    """How often the two qubits read alike, along z or along x, whichever is less."""
    file, shots, agreed = platform.folder / "bell.qasm", 4000, []
    for basis in ("", "h q; "):
        file.write_text(f"{BELL}{basis}measure q -> c;", encoding="utf-8")
        counts = run_qasm(file, platform, shots=shots)
        agreed.append((counts.get("00", 0) + counts.get("11", 0)) / shots)
    return min(agreed)


def judge(marks: Marks, name: str, platform: Platform, gates: tuple[str, ...], whole: bool) -> None:
    for gate in gates:
        path, true = f"q0-q1.{gate}.error", gate_error(platform, gate, "q0-q1", dissipation=True)
        if whole:
            marks.at_most(f"{name}, {gate}: true error", true, 2e-2)
        else:
            marks.figure(f"{name}, {gate}: true error", true)
        marks.at_most(f"{name}, {gate}: coherent error", gate_error(platform, gate, "q0-q1"), 1e-2)
        miss = abs(platform.parameters[path] - true)
        allowed = round(3 * platform.parameters.uncertainty(path) + 2e-3, 4)
        marks.at_most(f"{name}, {gate}: miss of the interleaved error", miss, allowed)
    if platform.couplers:
        marks.at_most(f"{name}: idle ZZ", idle_zz(platform) / 1e3, 15, "kHz")


def template(marks: Marks, scratch: Path, name: str) -> None:
    folder = new(scratch / name, name, uncalibrated=True)
    done, seconds = command(folder)
    marks.holds(f"{name} comes up", done.returncode == 0)
    marks.figure(f"{name}, wall time of the command", seconds, "s")
    if done.returncode == 0:
        marks.figure(f"{name}, time on the chip", json.loads(done.stdout)["qpu_seconds"], "s")
        platform = Platform.load(folder, seed=1)
        judge(marks, name, platform, GATES[name], whole=True)
        marks.at_least(f"{name}: Bell state reads alike", bell_agreement(platform), 0.9)


def blind(marks: Marks, scratch: Path, template: str, seed: int) -> None:
    name, folder = f"{template}, chip {seed}", scratch / f"{template}-{seed}"
    device = random_chip(folder, template, seed)
    if "c0" in device.transmons:
        amplitude, tau = np.random.default_rng([seed, 1]).uniform([-0.03, 30], [0.03, 200]).tolist()
        line = {"c0.flux": (ExponentialDistortion(amplitude=amplitude, tau=tau),)}
        save_device(folder, device.model_copy(update={"lines": {**device.lines, **line}}))
    with Platform.load(folder, seed=seed) as platform:
        run = calibration.run("bringup", platform, output=folder / "run")
        marks.holds(f"{name} comes up {run.failures or ''}".rstrip(), run.status == "ok")
        if run.status == "ok":
            judge(marks, name, platform, GATES[template], whole=False)


if __name__ == "__main__":
    given = [int(word) for word in sys.argv[1:4]]
    *counts, first = given + [2, 1, 0][len(given) :]
    with TemporaryDirectory() as place, Marks("Cross-resonance and tunable couplers") as marks:
        for kind, count in zip(GATES, counts, strict=True):
            template(marks, Path(place), kind)
            for number in range(first, first + count):
                blind(marks, Path(place), kind, number)
