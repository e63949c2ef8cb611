from itertools import count
from pathlib import Path

import pytest

from labos.testing._bench import Bench

FAMILIES = {"OPX+": "qm-2q", "OPX1000": Path(__file__).parent / "opx1000"}


@pytest.fixture
def wired(tmp_path):
    """Makes a folder for a family, with words replaced in its platform.yml."""
    numbers = count()

    def make(family, *replacements):
        (folder := tmp_path / f"wired-{next(numbers)}").mkdir()
        for file in Bench.locate(FAMILIES[family]).glob("*.yml"):
            text = file.read_text("utf-8")
            for old, new in replacements if file.name == "platform.yml" else ():
                assert old in text
                text = text.replace(old, new)
            (folder / file.name).write_text(text, "utf-8")
        return folder

    return make


@pytest.fixture
def rig(wired):
    """Makes the kit's bench for such a folder."""
    made = []

    def make(family="OPX+", *replacements):
        source = wired(family, *replacements)
        made.append(Bench(source, source.with_suffix(".bench")))
        return made[-1]

    yield make
    for bench in made:
        bench.platform.disconnect()


@pytest.fixture(scope="session")
def benches(tmp_path_factory):
    """By family, a bench for tests that neither connect nor change a value."""
    home = tmp_path_factory.mktemp("benches")
    return {name: Bench(source, home / name) for name, source in FAMILIES.items()}
