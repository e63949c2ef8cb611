"""`parameters.yml` as a file that people edit."""

import re
from textwrap import dedent

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from labos import InputError, Platform
from labos.files._units import parse_quantity
from labos.store._notation import write_value


def text_of(folder):
    return (folder / "parameters.yml").read_bytes().decode()


def updated(lab, text, values):
    """The text after an update, which must also leave every other value as it was."""
    folder = lab(values=text)
    parameters = Platform.load(folder).parameters
    expected = parameters.stored | values
    parameters.update(values)
    np.testing.assert_equal(Platform.load(folder).parameters.stored, expected)
    return text_of(folder)


def test_comments_order_and_units_survive(lab):
    before = """\
        # Mesuré à 10 mK 😀
        q1:
            t1: 50 µs       # after the warm-up
            x: { duration: 40 , amplitude: 0.3 }

            # the second line
            drive:
                frequency: 5300MHz
        q0.drive.frequency: 5.1e9
        q0.readout_fidelity: 97 %
        q0.acquisition.angle: 90 deg
        # the end
        """
    after = """\
        # Mesuré à 10 mK 😀
        q1:
            t1: 61.25 µs       # after the warm-up
            x: { duration: 32 , amplitude: 0.3, beta: -0.4 ns }

            # the second line
            drive:
                frequency: 5300.0123MHz
                lo: 5 GHz
            t2: 40 us
        q0.drive.frequency: 5.2e9
        q0.readout_fidelity: 98.5 %
        q0.acquisition.angle: 45 deg
        q2:
          t1: 1.2 ms
        # the end
        """
    values = {
        "q1.t1": 61250,
        "q1.t2": 40000,
        "q1.x.duration": 32,
        "q1.x.beta": -0.4,
        "q1.drive.frequency": 5300012300,
        "q1.drive.lo": 5e9,
        "q0.drive.frequency": 5.2e9,
        "q0.readout_fidelity": 0.985,
        "q0.acquisition.angle": np.pi / 4,
        "q2.t1": 1.2e6,
    }
    assert updated(lab, before, values) == dedent(after)


@pytest.mark.parametrize(
    "text",
    [
        "format: 1",
        "# keep\n",
        "--- # keep\n...\n",
        "{} # keep",
        '{"q0": {"t1": 1000}} # keep',
        "q0: # keep",
        "q0: ~ # keep\nq1:\n",
        "q0: {} # keep",
        "q0: {x: , t1: } # keep",
        "q0: {t1, x} # keep",
        "q0: {\n  t1: 1000, # keep\n  t2: 2000,\n}\n",
        "q0:\n  t1: # keep\n  x:\n",
        "q0:\n  t1: '1 us' # keep\n---\n",
        "q0:\n  t1: !!float 1000 # keep\n",
        "q0:\n  t1: >- # keep\n    1 us\n  t2: 500\n",
        "q0:\n  t1: # keep\n    1 us\n",
        "q0.x: {duration: 20} # keep\nq0: {x.sigma: 3}\n",
        "q0.flux.filter:\n  taus:\n  - 80 ns # keep\n  - 20\n  feedback: []\n",
        "q0.flux.filter:\n  taus:\n    - 80 ns\n    # keep\n    - 20 # keep\n",
        "q0.flux.filter:\n  taus: [80, # keep\n    20]\n  feedback: []\n",
        "q0: &a {t1: 1000, x: {amplitude: 0.1}} # keep\nq1: *a\nq2: *a\n",
        "q1: &a # keep\n  t1: 1000\n  x: {amplitude: 0.1}\nq0: *a\n",
        "q1: &a\n  x: {duration: 20, amplitude: 0.1}\nq0: # keep\n  <<: *a\n  t2: 500\n",
        "q1: &a {t1: 1000}\nq2: &b {t1: 500, x: {sigma: 2}}\nq0: {<<: [*a, *b]} # keep\n",
        "q0: {t1: &t 50 us, t2: *t} # keep\nq1: {t1: *t}\n",
        "q0: &q\n  x: &x {amplitude: 0.1} # keep\n  sx: *x\nq1: *q\n",
    ],
)
def test_any_layout_of_yaml_takes_an_update(lab, text):
    values = {"q0.t1": 7e4, "q0.x.amplitude": 0.5, "q0.flux.filter.taus": np.array([3.0, 4.0])}
    assert updated(lab, text, values).count("# keep") == text.count("# keep")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_keeps_its_accents_and_line_ends(lab, encoding):
    folder = lab()
    (folder / "parameters.yml").write_bytes("# été\r\nq0:\r\n  t1: 50 µs\r\n".encode(encoding))
    Platform.load(folder).parameters.update({"q0.t1": 6e4, "q0.t2": 500})
    assert text_of(folder) == "# été\r\nq0:\r\n  t1: 60 µs\r\n  t2: 500 ns\r\n"


@pytest.mark.parametrize(
    ("comment", "unit", "encoding"),
    [("été", "µs", "cp1252"), ("Ѓ частота", "µs", "cp1251"), ("周波数、", "us", "cp932")],
)
def test_a_file_in_a_code_page_stays_in_it(lab, comment, unit, encoding):
    file, text = lab() / "parameters.yml", f"# {comment}\nq0:\n  t1: 50 {unit}  # {comment}\n"
    file.write_bytes(text.encode(encoding))
    Platform.load(file.parent).parameters.update({"q0.t1": 6e4})
    assert file.read_bytes().decode(encoding) == text.replace("50", "60")


def test_a_lifetime_in_microseconds_without_its_unit_is_refused(lab):
    with pytest.raises(InputError, match=r'q0.t1 is 50 ns. Did you mean "50 us"'):
        Platform.load(lab(values="q0: {t1: 50}"))


def test_odd_names_survive_being_saved_and_loaded_twice(lab):
    names, pairs = ["q0", "D1", "7", "01", "no"], ["q0-D1", "7-D1", "7-01"]
    wiring = "libraries: [flux-tunable-transmon]\nqubits:\n"
    wiring += "".join(f"  {name}: {{drive: null, flux: null}}\n" for name in names)
    wiring += "pairs:\n" + "".join(f"  {pair}: {{}}\n" for pair in pairs)
    values = {f"{name}.t1": 1000.0 + at for at, name in enumerate(names)}
    values |= {f"{pair}.cz.duration": 40.0 + at for at, pair in enumerate(pairs)}
    values["7.flux.crosstalk.01"] = 0.02
    folder, texts = lab(wiring=wiring, values="# none yet"), []
    for _ in range(2):
        Platform.load(folder).parameters.update(values)
        loaded = Platform.load(folder)
        assert (list(loaded.qubits), list(loaded.pairs)) == (names, pairs)
        assert loaded.parameters.stored == values
        texts.append(text_of(folder))
    assert texts[0] == texts[1]
    assert list(yaml.safe_load(texts[0])) == ["format", *names, *pairs]


def test_all_mistakes_are_listed_with_their_lines(lab):
    text = "q0:\n  drive: {frequency: 5.1}\n  t11: 5 us\n  t1: 1 us\nq0.t1: 2 us\nq1: {t1:5}\n"
    with pytest.raises(InputError) as caught:
        Platform.load(lab(values=text))
    assert str(caught.value).split("\n") == [
        'parameters.yml:2: q0.drive.frequency is 5.1 Hz. Did you mean "5.1 GHz"?',
        'parameters.yml:3: There is no path "q0.t11". Did you mean "q0.t1"?',
        "parameters.yml:5: q0.t1 is given twice. Keep one.",
        'parameters.yml:6: q1.t1:5 has no value. Write "key: value", with a space after the colon.',
    ]


def test_a_broken_edit_is_not_overwritten(platform, edit):
    edit(platform.folder, "50 us", "50 MHz")
    broken = text_of(platform.folder)
    with pytest.raises(InputError, match=re.escape("parameters.yml:6: q0.t1")):
        platform.parameters.update({"q1.t1": 1000})
    assert text_of(platform.folder) == broken


def test_an_emptied_file_is_not_taken_for_an_edit(platform):
    platform.parameters.update({"q0.t1": 6e4})
    text = text_of(platform.folder)
    (platform.folder / "parameters.yml").write_bytes(b"")
    with pytest.raises(InputError, match=re.escape("parameters.yml:1: the file is empty")):
        platform.parameters.update({"q1.t1": 1000})
    (platform.folder / "parameters.yml").write_bytes(text.encode())
    assert [record.value for record in platform.parameters.history("q0.t1")] == [5e4, 6e4]


finite = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=300)
@given(finite, st.sampled_from(["5", "5e9", "5.0e+9", "5GHz", "1 kHz", "2 ps", "3 s", "1 h", None]))
def test_every_number_is_written_exactly(number, old):
    for unit in ("Hz", "ns", "rad", "dBm", ""):
        assert parse_quantity(write_value(number, unit, old), unit, "it") == number


VALUES = st.fixed_dictionaries(
    {},
    optional={
        "q0.t1": st.floats(100, 1e9),
        "q0.x.beta": finite,
        "q0.x.amplitude": st.floats(-1, 1),
        "q1.drive.frequency": st.floats(1e9, 2e10),
        "q0-q1.zz": st.floats(-1e7, 1e7),
        "pump.a.b": finite,
        "q1.flux.filter.feedback": st.lists(finite, max_size=20).map(np.array),
        "q1.acquisition.kernel": st.lists(st.builds(complex, finite, finite), min_size=1).map(
            np.array
        ),
    },
)


def test_any_values_survive_in_the_file_and_in_the_history(lab):
    @settings(max_examples=25)
    @given(VALUES, VALUES, st.sampled_from([False, True, None]))
    def check(first, second, flow):
        start = yaml.safe_dump(yaml.safe_load(lab.values), default_flow_style=flow, width=30)
        folder = lab(values=updated(lab, start, first))
        Platform.load(folder).parameters.update(second)
        loaded = Platform.load(folder).parameters
        for path, value in (first | second).items():
            assert np.array_equal(loaded[path], value)
            assert np.array_equal(loaded.history(path)[-1].value, value)

    check()
