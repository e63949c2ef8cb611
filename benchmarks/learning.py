"""Model learning: the published line-bandwidth case, C3's loop, and twins of random chips.

Each `tunable-2q` chip is drawn from the tolerances in `_chips.py` and brought up from its
datasheet. Its `device.yml` is then taken away, and the `labos learn` command gets the run and no
option. The learned twin and the true one then run circuits that the bring-up never played, with
20,000 shots each, so shot noise alone gives a total variation of about 0.005.

Usage: learning.py [CHIPS [FIRST_SEED]]
"""

import contextlib
import io
import json
import runpy
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _chips import random_chip
from _marks import Marks

from labos import Platform, calibration
from labos.calibration._qubits._line_fit import excited, fit_line, gaussian_pulses
from labos.calibration._signal import Signal
from labos.circuits import run_qasm
from labos.emulator._device_file import read_device
from labos.learning._knobs import knobs_of
from labos.platform import new

LINE = {"width": 300, "delay": 100, "a": 1.7, "b": -0.5}
PUBLISHED = {"width": 30, "delay": 8, "a": 0.100, "b": 0.093}
SHOTS, CIRCUITS, LAYERS = 20_000, 4, 10


def line_bandwidth(marks: Marks, scratch: Path) -> None:
    centres, widths = np.linspace(1000 / 6, 5000 / 6, 6), np.linspace(1000 / 48, 1000 / 12, 4)
    pulses, error = gaussian_pulses(1000, centres, widths), np.full(24, 1.7 * 0.01)
    clean = excited(pulses, 300, 100, np.inf, np.inf)
    draws = clean + np.random.default_rng(0).normal(0, 0.01, (200, 24))
    curves = [fit_line(pulses, Signal(1.7 * draw - 0.5, error)) for draw in draws]
    for name, true in LINE.items():
        found = np.median([2 * curve.errors[name] for curve in curves])
        close = abs(found / PUBLISHED[name] - 1) < 0.1
        marks.holds(
            f"2σ of the line's {name}: {found:.3g} (within 10% of {PUBLISHED[name]})", close
        )
        held = np.mean([abs(curve[name] - true) < 2 * curve.errors[name] for curve in curves])
        marks.holds(f"intervals that hold it: {held:.1%} (91% to 99%)", 0.91 <= held <= 0.99)

    folder = new(scratch / "line", "transmon")
    with (folder / "device.yml").open("a", encoding="utf-8") as file:
        file.write("lines: {q0.drive: [{gaussian: {width: 300 ns, delay: 100 ns}}]}\n")
    run = calibration.run("line_response", Platform.load(folder, seed=0), output=folder / "run")
    for name in ("width", "delay"):
        found = run.changes[f"q0.drive.line.{name}"]
        text = (
            f"{name} on a twin: {found.new:.1f} ± {found.uncertainty:.1f} ns (truly {LINE[name]})"
        )
        marks.holds(text, abs(found.new - LINE[name]) < 3 * found.uncertainty)


def c3_loop(marks: Marks) -> None:
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        loop = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "learn_and_redesign.py"))
    marks.at_most("C3's loop", time.perf_counter() - start, 60, "s")
    found, errors = loop["learned"].values["q0.frequency"], loop["errors"]
    miss = abs(found.value - 5.001234e9)
    marks.at_most("miss of the frequency", miss / 1e3, 50, "kHz")
    marks.at_most("the same", miss / found.uncertainty, 3, "σ")
    for stage, error in errors.items():
        marks.figure(f"error on the twin, {stage}", error)
    marks.holds("the second design is better", errors["second design"] < errors["first design"])


def unseen_circuit(path: Path, random: np.random.Generator) -> Path:
    """Random rotations between CZ and iSWAP gates, with a wait in which T1, T2 and ZZ show."""
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];']
    for layer in range(LAYERS + 1):
        lines += [f"{random.choice(['cz', 'iswap'])} q[0], q[1];"] * (layer > 0)
        for qubit in range(2):
            angles = ", ".join(map(str, random.uniform(0, 2 * np.pi, 3)))
            lines.append(f"u3({angles}) q[{qubit}];")
            lines += [f"delay(3000) q[{qubit}];"] * (layer == LAYERS // 2)
    path.write_text("\n".join([*lines, "measure q -> c;"]), encoding="utf-8")
    return path


def outcomes(folder: Path, circuits: list[Path], seed: int) -> np.ndarray:
    platform = Platform.load(folder, seed=seed)
    counts = [run_qasm(circuit, platform, shots=SHOTS) for circuit in circuits]
    return np.array([[c.get(bits, 0) for bits in ("00", "01", "10", "11")] for c in counts]) / SHOTS


def one_chip(folder: Path, seed: int) -> dict[str, float]:
    truth = random_chip(folder, "tunable-2q", seed)
    run = calibration.run("bringup", Platform.load(folder, seed=seed), output=folder / "run")
    random = np.random.default_rng(seed)
    circuits = [unseen_circuit(folder / f"{number}.qasm", random) for number in range(CIRCUITS)]
    true_outcomes = outcomes(folder, circuits, 1)
    (model := folder / "device.yml").unlink()

    start = time.perf_counter()
    words = ["learn", run.folder, "--platform", folder, "--output", model, "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "labos", *words], stdout=subprocess.PIPE, check=True
    )
    seconds, summary = time.perf_counter() - start, json.loads(done.stdout)

    learned, knobs = read_device(model), knobs_of(truth)
    misses = {name: abs(knob.read(learned) - knob.read(truth)) for name, knob in knobs.items()}
    pulls = [misses[name] / error for name, error in summary["uncertainties"].items() if error]

    def worst(kind: str, relative: bool = True) -> float:
        own = [knob for knob in knobs.values() if knob.kind == kind]
        return max(misses[k.name] / (abs(k.read(truth)) / 100 if relative else 1e3) for k in own)

    return {
        "frequency, kHz": worst("frequency", relative=False),
        "anharmonicity, %": worst("anharmonicity"),
        "coupling, %": worst("coupling"),
        "total variation": np.abs(outcomes(folder, circuits, 2) - true_outcomes).sum(1).max() / 2,
        "warnings": len(summary["warnings"]),
        "T1, %": worst("t1"),
        "T2, %": worst("t2"),
        "rms miss of all parameters, in their own σ": np.sqrt(np.mean(np.square(pulls))),
        "wall time of the command, s": seconds,
    }


def random_chips(marks: Marks, scratch: Path, seeds: range) -> None:
    chips = [one_chip(scratch / f"chip-{seed}", seed) for seed in seeds]
    limits = dict(zip(chips[0], (50, 2, 2, 0.03, 0), strict=False))
    for name in chips[0]:
        what, found = f"worst of {len(chips)} chips: {name}", max(chip[name] for chip in chips)
        if name in limits:
            marks.at_most(what, found, limits[name])
        else:
            marks.figure(what, found)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 3
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    with TemporaryDirectory() as place, Marks("Learning") as marks:
        line_bandwidth(marks, Path(place))
        c3_loop(marks)
        if count:
            random_chips(marks, Path(place), range(first, first + count))
