"""How much labos adds to the time that an experiment needs on the chip, for each vendor.

    python benchmarks/overhead.py [--sequences 200] [--cpu] [TEMPLATE or FOLDER ...]

The split is that of the Qibolab paper: T_real = T_software + T_instrument + T_ideal.

- T_ideal is shots × Σ(sequence duration + relaxation time).
- T_software is the wall time to build the sequences and call `execute`: binding, scheduling,
  planning, the driver's compiler, its decoding and the dataset. The time within the vendor's own
  compiler is taken out of it and shown apart.
- T_instrument, the time to upload, arm and fetch, is NOT measured: there is no instrument.

Each routine first runs once in loopback mode, which warms imports and records what the simulated
instrument returns. It is then timed with that data handed back at once, so that the simulator does
not count. Nothing is cached between calls. The figure is the median of 21, or of three for
randomized benchmarking. On a busy machine, `--cpu` counts processor time in place of wall time.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from _marks import Marks

from labos import Delay, Parameter, Platform, Pulse, PulseSequence, Sweeper
from labos.calibration._qubits._clifford import CliffordPulses, random_cliffords
from labos.platform import new, templates

VENDORS = ("qblox-2q", "qm-2q", "zurich-2q", "qick-2q")
SHOTS = {"nshots": 4096, "relaxation_time": 300_000}
SPECTROSCOPY = {"nshots": 4096, "relaxation_time": 5_000, "acquisition": "integration"}
BENCHMARKING = "randomized benchmarking"


def routines(platform: Platform, sequences: int = 200) -> dict[str, Callable[[], Any]]:
    def gate(name: str, **arguments: Any) -> PulseSequence:
        return platform.gate(name, "q0", **arguments)

    def around(path: str, span: float, points: int) -> list[Sweeper]:
        return [Sweeper(path, platform.parameters[path] + np.linspace(-span, span, points) / 2)]

    def idle() -> PulseSequence:
        return PulseSequence([("q0.drive", Delay(Parameter("wait")))])

    def resonator(points: int) -> Any:
        sweepers = around("q0.probe.frequency", 20e6, points)
        return platform.execute(gate("measure"), sweepers, **SPECTROSCOPY)

    def qubit() -> Any:
        sequence = PulseSequence([("q0.drive", Pulse(2000, 0.01))]) | gate("measure")
        return platform.execute(sequence, around("q0.drive.frequency", 60e6, 300), **SPECTROSCOPY)

    def rabi() -> Any:
        sweepers = [Sweeper("q0.x.amplitude", np.linspace(0, 0.6, 75))]
        return platform.execute(gate("x") | gate("measure"), sweepers, **SHOTS)

    def ramsey() -> Any:
        waits = np.arange(30) * 200.0
        turn = gate("rz", angle=Parameter("phase"))
        sweepers = [(Sweeper("wait", waits), Sweeper("phase", 2e-9 * np.pi * 0.7e6 * waits))]
        sequence = gate("sx") | idle() | turn | gate("sx") | gate("measure")
        return platform.execute(sequence, sweepers, **SHOTS)

    def t1() -> Any:
        sweepers = [Sweeper("wait", np.arange(40) * 4000.0)]
        return platform.execute(gate("x") | idle() | gate("measure"), sweepers, **SHOTS)

    def classification() -> Any:
        batch = [gate("measure"), gate("x") | gate("measure")]
        return platform.execute(batch, acquisition="integration", average=False, **SHOTS)

    def benchmarking() -> Any:
        random, pulses = np.random.default_rng(0), CliffordPulses("q0.drive", gate)
        lengths = np.sort(np.resize(np.arange(50, 501, 50), sequences))
        batch = [pulses(random_cliffords(int(n), random)) | gate("measure") for n in lengths]
        return platform.execute(batch, nshots=128, relaxation_time=300_000)

    return {
        "resonator spectroscopy (20 points)": lambda: resonator(20),
        "resonator spectroscopy (100 points)": lambda: resonator(100),
        "qubit spectroscopy (300 points)": qubit,
        "Rabi amplitude (75 points)": rabi,
        "detuned Ramsey (30 points)": ramsey,
        "T1 (40 points)": t1,
        "classification": classification,
        f"{BENCHMARKING} ({sequences} of up to 500 Cliffords)": benchmarking,
    }


def measure(
    driver: Any, routine: Callable[[], Any], repeats: int
) -> tuple[float, float, float, int]:
    """T_ideal, T_software, the vendor's compiler, and the number of uploads."""
    recorded, play = [], driver.play

    def recording(program: Any) -> Any:
        recorded.append(play(program))
        return recorded[-1]

    with mock.patch.object(driver, "play", recording):
        ideal = routine().attrs["qpu_seconds"]
    ours, theirs = [], []
    for _ in range(repeats):
        answers = iter(recorded)
        with mock.patch.object(driver, "play", lambda _, answers=answers: next(answers)):
            driver._vendor_seconds, start = 0.0, time.perf_counter()
            routine()
            ours.append(time.perf_counter() - start - driver._vendor_seconds)
            theirs.append(driver._vendor_seconds)
    return ideal, statistics.median(ours), statistics.median(theirs), len(recorded)


def run(folder: Path, label: str, sequences: int, marks: Marks) -> None:
    with Platform.load(folder, "loopback", seed=0) as platform:
        driver = platform._instruments().rack.instruments[platform.channels["q0.drive"].instrument]
        for name, routine in routines(platform, sequences).items():
            long = name.startswith(BENCHMARKING)
            ideal, ours, theirs, uploads = measure(driver, routine, 3 if long else 21)
            what = (
                f"{label}, {name}: T_ideal {ideal:.3g} s, T_software {1e3 * ours:.3g} ms, vendor's "
                f"compiler {1e3 * theirs:.3g} ms, uploads {uploads}; our share"
            )
            marks.at_most(what, 100 * ours / ideal, 10 if long else 2, "%")
            if not long and uploads != 1:
                marks.at_most(f"{label}, {name}: uploads", uploads, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("platforms", nargs="*", default=VENDORS)
    parser.add_argument("--sequences", type=int, default=200)
    parser.add_argument("--cpu", action="store_true")
    given = parser.parse_args()
    # The drivers time their vendors' compilers by the same clock.
    clock = mock.patch("time.perf_counter", time.process_time if given.cpu else time.perf_counter)
    title = "Overhead of execution (T_instrument is not measured)"
    with clock, Marks(title) as marks, tempfile.TemporaryDirectory() as scratch:
        for name in given.platforms:
            folder = new(Path(scratch) / name, name) if name in templates() else Path(name)
            run(folder, name, given.sequences, marks)


if __name__ == "__main__":
    main()
