import json
from itertools import count

import pytest

from labos.platform import new
from labos.testing._bench import Bench

PLATFORM = """\
values: {values}
libraries: [flux-tunable-transmon]
instruments:
  board: {{driver: qick, {options}}}
qubits:
  q0: {{drive: board/gen{}, flux: board/gen{}, probe: board/gen{}, acquisition: board/readout{}}}
  q1: {{drive: board/gen{}, flux: board/gen{}, probe: board/gen{}, acquisition: board/readout{}}}
pairs: {{q0-q1: {{}}}}
"""


@pytest.fixture
def rewired(tmp_path):
    """Makes a copy of the template. `q0` and `q1` number the drive, flux, probe and readout."""
    numbers = count()

    def build(q0=(0, 2, 4, 0), q1=(1, 3, 5, 1), options="", edit=None, values="twin"):
        folder = new(tmp_path / f"chip{next(numbers)}", "qick-2q")
        text = PLATFORM.format(*q0, *q1, options=options, values=values)
        (folder / "platform.yml").write_text(text, "utf-8")
        if edit is not None:
            board = json.loads((folder / "board.json").read_text("utf-8"))
            edit(board)
            (folder / "board.json").write_text(json.dumps(board), "utf-8")
        return folder

    return build


@pytest.fixture
def benches(rewired):
    """Puts such a copy on the kit's bench."""
    made = []

    def build(*wiring, **changes):
        source = rewired(*wiring, **changes)
        made.append(Bench(source, source.with_name(f"{source.name}-bench")))
        return made[-1]

    yield build
    for bench in made:
        bench.platform.disconnect()


@pytest.fixture
def real_board(shared_data):
    """An `edit` that puts the description of a real board in place of ours."""

    def replacing(name):
        text = (shared_data / "qick" / f"zcu216-{name}.json").read_text("utf-8")
        return lambda board: (board.clear(), board.update(json.loads(text)))

    return replacing
