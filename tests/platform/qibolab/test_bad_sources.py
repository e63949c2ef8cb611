"""Sources that are broken, or hold what labos cannot take."""

import contextlib
import copy
import json
import math
import random

import pytest

from labos import InputError
from labos.platform import check, import_qibolab
from tests.platform.qibolab.sources import FIXTURES, noted, npy


def test_nothing_unknown_or_unusable_is_dropped_in_silence(edited):
    def change(data):
        gates = data["native_gates"]["single_qubit"]
        data["novelty"] = {"a": 1}
        data["configs"]["0/drive"]["colour"] = "red"
        data["configs"]["spare"] = {"kind": "iq", "frequency": 1e9}
        data["configs"]["0/acquisition"]["kernel"] = npy([{}], allow_pickle=True)
        del data["configs"]["D1/probe"]["frequency"]
        gates["0"]["RX"][0][1]["chirp"] = [5, "Hz/nsec"]
        gates["1"]["MZ"][0][1]["probe"]["envelope"] = {"kind": "sech"}
        gates["D1"]["RX"][0][1]["amplitude"] = 1.5

    platform, result = edited("layout02", change)
    for text in ("novelty", "colour", "spare", "kernel", "chirp", "sech", "D1.RX"):
        assert noted(result, "dropped", text), text
    for path in ("q0.x.amplitude", "q1.measure.amplitude", "D1.x.amplitude", "D1.probe.frequency"):
        assert path not in platform.parameters
        assert noted(result, "unset", path)
    assert platform.parameters["q2.x.amplitude"] == 0.12


def test_awkward_names_become_safe_ones(edited):
    def change(data):
        names = ("../../up", "q0", "no", "01", "null", "default", "a: b\n#")
        data["native_gates"]["single_qubit"] |= {name: {} for name in names}

    platform, result = edited("layout02", change)
    assert list(platform.qubits)[4:] == ["up", "q0_2", "no", "01", "null", "default_2", "a_b"]
    assert noted(result, "changed", "is now q0_2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "has no parameters.json"),
        ("", "is empty"),
        ('{\n"a": 1,\n]', "parameters.json:3: not valid JSON"),
        ("[1]", "must hold an object"),
        ('{"a": 1}', "not a Qibolab platform"),
        ('{"configs": {}}', "no qubits"),
        pytest.param("[" * 100_000, "nested deeper", id="deep"),
    ],
)
def test_a_bad_source_leaves_nothing_behind(tmp_path, text, message):
    if text is not None:
        (tmp_path / "parameters.json").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        import_qibolab(tmp_path, tmp_path / "chip")
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def mutate(data, rng):
    def places(node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    everywhere = list(places(data))
    for node, key in rng.choices(everywhere, k=6):
        other, at = rng.choice(everywhere)
        odd = [None, 0, -1, 1e-300, 1e300, math.nan, "", "0/flux", True, [], {}, [[1]], {"a": 1}]
        node[key] = copy.deepcopy(rng.choice([*odd, other[at], other[at]]))


@pytest.mark.parametrize("seed", range(16))
def test_a_mutated_source_gives_a_valid_folder_or_an_error(tmp_path, seed):
    rng = random.Random(seed)
    for file in sorted((FIXTURES / rng.choice(["layout01", "layout02"])).iterdir()):
        mutate(data := json.loads(file.read_text("utf-8")), rng)
        (tmp_path / file.name).write_text(json.dumps(data), "utf-8")
    with contextlib.suppress(InputError):
        import_qibolab(tmp_path, tmp_path / "chip")
    assert not (tmp_path / "chip").exists() or check(tmp_path / "chip").qubits
