import shutil
from pathlib import Path

import pytest

from labos.testing._bench import Bench

PULSEBOX = Path(__file__).parents[2] / "examples" / "plugin" / "platform"


@pytest.fixture
def wired(tmp_path, pulsebox):
    """A bench of the example driver, after replacing text in its platform.yml."""
    benches = []

    def build(*replacements):
        source = shutil.copytree(PULSEBOX, tmp_path / f"source{len(benches)}")
        text = (source / "platform.yml").read_text("utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (source / "platform.yml").write_text(text, "utf-8")
        benches.append(Bench(source, tmp_path / f"bench{len(benches)}", tolerance=1e-4))
        return benches[-1]

    yield build
    for bench in benches:
        bench.platform.disconnect()


@pytest.fixture
def bench(wired):
    return wired()
