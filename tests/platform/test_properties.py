"""Seeded properties of whole folders: valid ones survive, and damaged ones load or are refused."""

import contextlib
import random
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from labos import LabosError, Platform
from labos.calibration._running._runcard import find_runcard
from labos.platform import check

NAMES = st.sampled_from(["q0", "q1", "0", "01", "no", "on", "1e3", "D1", "7", "é", "null", "true"])
VALUES = {
    "drive.frequency": st.floats(1e9, 9e9),
    "x.amplitude": st.floats(-1, 1).filter(lambda value: abs(value) > 1e-3),
    "x.duration": st.integers(8, 200),
    "flux.offset": st.floats(-0.3, 0.3).filter(lambda value: abs(value) > 1e-3),
    "t1": st.floats(1e3, 1e6),
}
WORDS = ["", "null", "[]", "{}", "-1", "1e400", ".nan", "x", "5 GHz", "true", "[1, [2]]", "{a: b}"]
WORDS += ["q0", "q0-q0", "../x", "*a", "&a", "'", "\t", "0", "1e-30", "9" * 30, "<b>", "a.b", "="]


@settings(max_examples=25)
@given(st.lists(NAMES, min_size=2, max_size=4, unique=True), st.data())
def test_any_valid_platform_survives_saving_and_loading(names, data):
    ports = {role: f"twin/{role}" for role in ("probe", "acquisition")}
    wiring = {
        "values": "twin",
        "libraries": ["flux-tunable-transmon"],
        "instruments": {"twin": {"driver": "emulator"}},
        "qubits": {
            name: {"drive": f"twin/d{at}", "flux": f"twin/f{at}", **ports}
            for at, name in enumerate(names)
        },
        "pairs": {f"{names[0]}-{names[1]}": {}},
    }
    values = {f"{name}.{key}": data.draw(kind) for name in names for key, kind in VALUES.items()}
    values[f"{names[0]}-{names[1]}.cz.amplitude"] = data.draw(st.floats(0.01, 0.5))
    values[f"{names[0]}-{names[1]}.cz.duration"] = data.draw(st.integers(8, 200))
    with TemporaryDirectory() as place:
        Path(place, "platform.yml").write_text(yaml.safe_dump(wiring, sort_keys=False), "utf-8")
        first = Platform.load(place)
        first.parameters.update(values)
        second = Platform.load(place)
        assert list(second.qubits) == names
        assert second.parameters.stored == values
        played, again = (p.render(p.gate("cz", *names[:2])) for p in (first, second))
        assert all(np.array_equal(played[channel], again[channel]) for channel in played)
        text = Path(place, "parameters.yml").read_bytes()
        second.parameters.update(values)
        assert Path(place, "parameters.yml").read_bytes() == text


def mutations(text, count):
    draw = random.Random(text)
    pieces = re.findall(r"[\w./-]+|\s+|.", re.sub(r"#.*", "", text))
    words = [at for at, piece in enumerate(pieces) if piece[0].isalnum()]
    for _ in range(count):
        changed, kind = list(pieces), draw.random()
        if kind < 0.6:
            changed[draw.choice(words)] = draw.choice(WORDS)
        elif kind < 0.85:
            changed[draw.choice(words)] = pieces[draw.choice(words)]
        else:
            start = draw.randrange(len(pieces))
            del changed[start : start + draw.choice([1, 3, 9, 999])]
        yield "".join(changed)


@pytest.mark.parametrize("name", ["platform.yml", "parameters.yml", "device.yml"])
def test_any_mutation_of_a_folder_loads_or_is_refused(folder, name):
    chip, refused = folder("coupler-2q"), 0
    for text in mutations((chip / name).read_text("utf-8"), 120):
        (chip / name).write_text(text, "utf-8")
        try:
            check(chip)
            platform = Platform.load(chip)
            platform.plan(platform.gate("x", "q0") | platform.gate("measure", "q0"))
        except LabosError:
            refused += 1
    assert 20 < refused < 120


def test_any_mutation_of_a_runcard_loads_or_is_refused(tmp_path):
    source, loaded = Path(__file__).parents[2] / "runcards" / "single-qubit.yml", 0
    for text in mutations(source.read_text("utf-8"), 150):
        (tmp_path / "card.yml").write_text(text, "utf-8")
        with contextlib.suppress(LabosError):
            loaded += bool(find_runcard(tmp_path / "card.yml").steps)
    assert 0 < loaded < 150
