"""`labos new` and `labos check`."""

from pathlib import Path
from typing import Annotated

import typer

from labos.errors import InputError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The platform folder.")]


def new(
    folder: Folder,
    template: Annotated[
        str | None, typer.Option("--from", metavar="TEMPLATE", help="The template to copy.")
    ] = None,
    uncalibrated: Annotated[
        bool, typer.Option("--uncalibrated", help="Start at the datasheet's values.")
    ] = False,
    qubits: Annotated[
        int | None, typer.Option(metavar="N", help="Generate an uncalibrated grid instead.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="Fixes how the grid is off its datasheet.")
    ] = None,
) -> None:
    """Start a platform folder, from a template or as a grid."""
    from labos import platform

    if qubits is not None and template is None:
        platform.new_grid(folder, qubits, seed)
        print(f"Made {folder}, a grid of {qubits} at datasheet values.")
    elif template is None or qubits is not None:
        raise InputError(
            "Give either --from TEMPLATE or --qubits N. "
            f"The templates are {', '.join(platform.templates())}."
        )
    elif seed is not None:
        raise InputError("--seed goes with --qubits. A template is always the same chip.")
    else:
        platform.new(folder, template, uncalibrated=uncalibrated)
        state = "at datasheet values" if uncalibrated else "calibrated"
        print(f"Made {folder} from {template}, {state}.")
    if uncalibrated or qubits:
        print(f'Calibrate it with: labos run bringup --platform "{folder}"')


def check(folder: Folder) -> None:
    """Validate a platform folder and summarise it, without connecting."""
    from labos import platform

    print(platform.check(folder))
