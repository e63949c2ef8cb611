"""`labos demo`."""

from collections import Counter
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labos.cli._circuit import histogram
from labos.cli._options import Seed
from labos.cli._run import carry_out

if TYPE_CHECKING:
    from labos.platform import Platform

_SHOTS = 2000


def demo(
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the platform and the run go. [default: labos-demo]"
        ),
    ] = None,
    template: Annotated[
        str,
        typer.Option("--from", metavar="TEMPLATE", help="The chip. tunable-5q has five qubits."),
    ] = "tunable-2q",
    seed: Seed = None,
) -> None:
    """Calibrate a simulated chip, and run a circuit on it."""
    from labos import calibration
    from labos.files._atomic import new_folder
    from labos.platform import Platform, new

    output = output or _unused_folder()
    with new_folder(output) as scratch:
        new(scratch / "chip", template, uncalibrated=True)
    folder = output / "chip"
    print(f"Calibrating a simulated {template} chip, knowing only its datasheet.", flush=True)
    bringup = partial(calibration.run, "bringup", output=output / "run")
    command = f'labos run bringup --platform "{folder}" --output "{output / "run"}"'
    carry_out(bringup, folder, None, seed, False, command=command)
    with Platform.load(folder, seed=seed) as platform:
        state = {1: "An equal superposition", 2: "A Bell state"}.get(
            len(platform.qubits), "A GHZ state"
        )
        print(f"\n{state}, made with the calibrated gates:")
        print(histogram(_entangle(platform), platform.mode))
    print(f'\nUse the calibrated chip with Platform.load("{folder.as_posix()}").')


def _unused_folder() -> Path:
    places = (Path("labos-demo" if n == 1 else f"labos-demo-{n}") for n in count(1))
    return next(place for place in places if not place.exists())


def _entangle(platform: "Platform") -> dict[str, int]:
    """Counts of a Hadamard that spreads from the middle of the chip through its pairs."""
    from labos.circuits import Compiler

    qubits = list(platform.qubits)
    reached = [qubits[(len(qubits) - 1) // 2]]
    operations: list[tuple[Any, ...]] = [("h", reached[0])]
    for control in reached:
        for target in platform.qubits[control].neighbours:
            if target not in reached:
                reached.append(target)
                operations.append(("cx", control, target))
    sequence = Compiler(platform).compile([*operations, ("measure", *qubits)], merge=True)
    data = platform.execute(sequence, nshots=_SHOTS, average=False)
    shots = zip(*(data[qubit].values.tolist() for qubit in qubits), strict=True)
    return Counter("".join(map(str, shot)) for shot in shots)
