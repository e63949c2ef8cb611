"""`labos circuit`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from labos.cli._options import Json, Mode, PlatformFolder, Seed

_BAR = 40
_ROWS = 64


def circuit(
    file: Annotated[Path, typer.Argument(metavar="FILE.qasm", help="A circuit in OpenQASM 2.")],
    folder: PlatformFolder,
    shots: Annotated[
        int | None,
        typer.Option("--shots", min=1, metavar="N", help="By default, settings.nshots."),
    ] = None,
    qubits: Annotated[
        str | None,
        typer.Option(
            "--qubits", metavar="q2,q3", help="Where the circuit's qubits go. No others are used."
        ),
    ] = None,
    mode: Mode = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Run an OpenQASM 2 circuit and print a histogram."""
    from labos.circuits import run_qasm
    from labos.platform import Platform

    places = None if qubits is None else [name.strip() for name in qubits.split(",")]
    with Platform.load(folder, mode=mode, seed=seed) as platform:
        counts = run_qasm(file, platform, shots=shots, qubits=places)
    print(json.dumps({"counts": counts}) if as_json else histogram(counts, platform.mode))


def histogram(counts: dict[str, int], mode: str) -> str:
    """A line for each outcome, or for the most frequent when there are many."""
    total, most = sum(counts.values()), max(counts.values())
    listed = sorted(sorted(counts, key=counts.__getitem__, reverse=True)[:_ROWS])
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    lines = [f"{total:,} shots in {mode} mode; the first classical bit is leftmost."]
    for outcome in listed:
        count = counts[outcome]
        bar = block * round(_BAR * count / most)
        lines.append(f"{outcome}  {count:>{len(str(most))}}  {count / total:6.1%}  {bar}".rstrip())
    if rest := len(counts) - len(listed):
        share = 1 - sum(map(counts.__getitem__, listed)) / total
        lines.append(f"{rest:,} rarer outcomes make up {share:.1%}. --json lists them all.")
    return "\n".join(lines)
