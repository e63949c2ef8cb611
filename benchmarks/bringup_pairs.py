"""Blind bring-up of flux-tunable pairs: random two-qubit chips, and the five-qubit template.

Each `tunable-2q` chip is drawn from the tolerances in `_chips.py`, flux distortion included, and
brought up by `bringup` from its datasheet. A second set has every quantity at one end of its
tolerance. Results are judged against the twin's truth. A gate's coherent error is one minus its
average fidelity with no decoherence, leakage included, as it is played: with its own virtual Z
and no further correction. Its whole error, which interleaved benchmarking should find, has
decoherence too. The templates go through the `labos` command, so their times include imports and
the report. The twin's kernels are compiled and cached by then.

Usage: bringup_pairs.py [CHIPS [FIRST_SEED]]
"""

import json
import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _chips import change_transmon, random_chip
from _marks import Marks
from _qubit_truth import coherent_error, drive_error
from bringup_single import command

from labos import Platform, calibration
from labos.calibration._pairs._clifford import IDEAL
from labos.emulator import process
from labos.emulator._device import Device
from labos.platform import new

LIMITS = {
    "drive error, Hz": 20e3,
    "coherent error a pulse": 1e-4,
    "distance from the sweet spot": 0.005,
    "coherent error of the CZ": 4e-3,
    "coherent error of the iSWAP": 2e-2,
    "σ of the CZ's interleaved error": 2e-3,
    "miss of the CZ's interleaved error, beyond 3σ": 2e-3,
}


def gate_error(platform: Platform, gate: str, pair: str, dissipation: bool = False) -> float:
    qubits = platform.pairs[pair].qubits
    played = process(platform, platform.gate(gate, *qubits), qubits, dissipation=dissipation)
    return played.error(IDEAL[gate])


def off_sweet_spot(platform: Platform, device: Device, qubit: str) -> float:
    felt = device.flux_weights(qubit).items()
    bias = sum(weight * platform.parameters[f"{line}.offset"] for line, weight in felt)
    return abs(bias - device.transmons[qubit].flux.sweet_spot)


def true_errors(platform: Platform, device: Device) -> list[float]:
    """The worst of the chip, in the order of `LIMITS`."""
    values, qubits, pairs = platform.parameters, platform.qubits, platform.pairs
    sigmas = {pair: values.uncertainty(f"{pair}.cz.error") or math.inf for pair in pairs}
    misses = {
        pair: abs(values.get(f"{pair}.cz.error", math.inf) - gate_error(platform, "cz", pair, True))
        for pair in pairs
    }
    return [
        max(drive_error(platform, qubit) for qubit in qubits),
        max(coherent_error(platform, qubit) for qubit in qubits),
        max(off_sweet_spot(platform, device, qubit) for qubit in qubits),
        max(gate_error(platform, "cz", pair) for pair in pairs),
        max(gate_error(platform, "iswap", pair) for pair in pairs),
        max(sigmas.values()),
        max(misses[pair] - 3 * sigmas[pair] for pair in pairs),
    ]


def blind(marks: Marks, scratch: Path, seeds: range, corners: bool) -> None:
    kind = "corner chips" if corners else "random chips"
    errors, seconds, wrong = [], [], 0
    for seed in seeds:
        folder = scratch / f"{kind} {seed}"
        device = random_chip(folder, "tunable-2q", seed, corners=corners)
        with Platform.load(folder, seed=seed) as platform:
            run = calibration.run("bringup", platform, output=folder / "run")
            seconds.append(run.qpu_seconds)
            if run.status != "ok":
                print(f"        seed {seed} failed: {run.failures}", flush=True)
                continue
            errors.append(found := true_errors(platform, device))
        if missed := {k: v for k, v in zip(LIMITS, found, strict=True) if not v <= LIMITS[k]}:
            print(f"        seed {seed} reported success with {missed}", flush=True)
            wrong += 1
    marks.at_least(f"{kind} brought up, of {len(seeds)}", len(errors) - wrong, 0.95 * len(seeds))
    marks.at_most(f"{kind} that report success with a wrong value", wrong, 0)
    for name, column in zip(LIMITS, np.transpose(errors), strict=True):
        marks.at_most(f"worst {name}", column.max(), LIMITS[name])
        if name.startswith("coherent error of"):
            marks.figure(f"median {name}", np.median(column))
    marks.figure("median time on the chip", np.median(seconds), "s")


def templates(marks: Marks, scratch: Path) -> None:
    on_chip = {}
    for name in ("tunable-2q", "tunable-5q"):
        folder = new(scratch / name, name, uncalibrated=True)
        done, seconds = command(folder)
        marks.holds(f"{name} comes up", done.returncode == 0)
        on_chip[name] = json.loads(done.stdout)["qpu_seconds"]
        marks.figure(f"{name}, time on the chip", on_chip[name], "s")
        marks.at_most(f"{name}, wall time of the command", seconds, 120, "s")
        if done.returncode == 0:
            platform = Platform.load(folder)
            worst = max(gate_error(platform, "cz", pair) for pair in platform.pairs)
            marks.at_most(f"{name}, worst coherent error of a CZ", worst, 4e-3)
    ratio = on_chip["tunable-5q"] / on_chip["tunable-2q"]
    marks.at_most("time on the chip, five qubits over two", ratio, 3.5)


def dead_qubit(marks: Marks, scratch: Path) -> None:
    folder = new(scratch / "dead", "tunable-5q", uncalibrated=True)
    change_transmon(folder, "q1", rabi_frequency=0)
    with Platform.load(folder, seed=1) as platform:
        failed = list(calibration.run("bringup", platform, output=folder / "run").failures)
        marks.holds(
            f"a dead q1 of five costs only itself and its pairs: {', '.join(failed)}",
            failed == ["q1", "q0-q1", "q1-q2"],
        )
        worst = max(gate_error(platform, "cz", pair) for pair in ("q2-q3", "q3-q4"))
    marks.at_most("worst coherent error of the CZ gates that are left", worst, 4e-3)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    with TemporaryDirectory() as place, Marks("Blind bring-up of flux-tunable pairs") as marks:
        blind(marks, Path(place), range(first, first + count), corners=False)
        blind(marks, Path(place), range(first, first + max(count // 2, 1)), corners=True)
        templates(marks, Path(place))
        dead_qubit(marks, Path(place))
