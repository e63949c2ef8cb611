"""Reading values: defaults, derivations, units and bounds."""

import pickle
import re

import numpy as np
import pytest

from labos import InputError, LabosError, Platform, Sweeper


def test_it_is_a_mapping(platform):
    values = platform.parameters
    assert values["q0.drive.frequency"] == 5.1e9
    assert values["settings.nshots"] == 1024
    assert isinstance(values["settings.nshots"], int)
    assert len(values) == len(dict(values)) == len(list(values))
    assert values == dict(values)
    assert set(values.stored) < set(values)
    assert (values.unit("q0.t1"), values.bounds("q0.x.amplitude")) == ("ns", (-1, 1))


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("q1.t1", "q1.t1 is not set."),
        ("q0.drive12.frequency", "nor is q0.anharmonicity"),
        ("q0.x.amplitud", 'Did you mean "q0.x.amplitude"?'),
        ("Q0.t1", 'Did you mean "q0.t1"?'),
        ("q1-q0.cz.duration", 'Did you mean "q0-q1.cz.duration"?'),
        ("q0.x", "q0.x.amplitude"),
        ("q0-q1.cz.coupler_amplitude", "There is no path"),
        ("q0.flux.crosstalk.q9", "There is no path"),
        (7, "There is no path 7"),
    ],
)
def test_what_has_no_value_is_absent(platform, path, message):
    assert path not in platform.parameters
    assert platform.parameters.get(path, "none") == "none"
    with pytest.raises(KeyError, match=re.escape(message)) as caught:
        platform.parameters[path]
    assert isinstance(caught.value, LabosError)


def test_a_derived_value_follows_until_it_is_set(platform):
    values = platform.parameters
    values.update({"q0.anharmonicity": "-200 MHz", "q0.x.amplitude": 0.5})
    assert values["q0.drive12.frequency"] == 4.9e9
    assert (values["q0-q1.cross.frequency"], values["q1-q0.cross.frequency"]) == (5.3e9, 5.1e9)
    assert values["q0.sx.amplitude"] == 0.25
    values.update({"q0.sx.amplitude": 0.24})
    values.update({"q0.x.amplitude": 0.6})
    assert values["q0.sx.amplitude"] == 0.24
    values.unset("q0.sx.amplitude")
    assert values["q0.sx.amplitude"] == 0.3


def test_the_more_specific_value_wins_however_old(platform):
    values = platform.parameters
    values.update({"q0.x.duration": 20, "q0-q1.cz.padding": 2})
    values.update({"default.x.duration": 60, "default.cz.padding": 5, "default.flux.offset": 0.1})
    assert [values[f"{q}.x.duration"] for q in ("q0", "q1", "q2")] == [20, 60, 60]
    assert [values[f"{p}.cz.padding"] for p in ("q0-q1", "q1-q2")] == [2, 5]
    assert values["q1.sx.sigma"] == 12
    assert "c0.flux.offset" not in values
    assert values._under("q1.flux") == ["q1.flux.offset"]
    played = platform.render(platform.gate("x", "q1"), overrides={"default.x.duration": 24})
    assert len(played["q1.drive"]) == 24


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("q0.drive.frequency", 5.1, 'is 5.1 Hz. Did you mean "5.1 GHz"?'),
        ("q0.drive.frequency", 5100, 'Did you mean "5.1 GHz"?'),
        ("q0.drive.frequency", "5.1e9 GHz", 'Did you mean "5.1 GHz"?'),
        ("q0.drive.frequency", "40 ns", "which is a time"),
        ("q0.anharmonicity", -200, 'Did you mean "-200 MHz"?'),
        ("q0.x.duration", 4e-8, 'Did you mean "40 ns"?'),
        ("q0.x.duration", -4, "must be from 0 ns"),
        ("q0.t1", 5e-5, 'Did you mean "50 us"?'),
        ("q0.x.sigma", 0, "must be from"),
        ("q0.x.amplitude", 1.01, "must be from -1 to 1"),
        ("q0.x.amplitude", float("nan"), "finite"),
        ("q0.x.amplitude", None, "is empty"),
        ("q0.x.amplitude", True, "plain number"),
        ("q0.x.amplitude", 0.1j, "plain number"),
        ("q0.x.amplitude", [0.1], "is a list"),
        ("q0.readout_fidelity", 97, "must be from 0 to 1"),
        ("settings.nshots", 10.5, "whole number"),
        ("pump.frequency", 7.9, 'Did you mean "7.9 GHz"?'),
        ("q0.acquisition.kernel", 1, "must be a list"),
        ("q0.acquisition.kernel", [], "empty list"),
        ("q0.acquisition.kernel", np.ones((2, 2)), "flat list"),
        ("q0.acquisition.kernel", np.array([1, np.inf]), "Entry 1"),
        ("q0.flux.filter.feedback", [1j], "must be real"),
        ("q0.flux.filter.taus", [80, 8e-8], 'Did you mean "80 ns"?'),
    ],
)
def test_a_bad_value_is_refused_with_all_that_came_with_it(platform, lab, path, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        platform.parameters.update({"q1.t1": "20 us", path: value})
    assert "q1.t1" not in platform.parameters
    assert (platform.folder / "parameters.yml").read_text(encoding="utf-8") == lab.values
    assert not (platform.folder / "history.sqlite").exists()


def test_swept_values_keep_to_the_bounds(folder):
    platform = Platform.load(folder("transmon"))
    sweep = Sweeper("q0.drive.frequency", [5e9, 5.1])
    with pytest.raises(InputError, match=r'Did you mean "5\.1 GHz"'):
        platform.execute(platform.gate("x", "q0") | platform.gate("measure", "q0"), [sweep])


def test_arrays_cannot_be_changed_behind_the_store(platform):
    kernel = np.array([1, 1j])
    platform.parameters.update({"q0.acquisition.kernel": kernel})
    kernel[0] = 5
    assert platform.parameters["q0.acquisition.kernel"].tolist() == [1, 1j]
    with pytest.raises(ValueError, match="read-only"):
        platform.parameters["q0.acquisition.kernel"][0] = 5


def test_an_instruments_path_cannot_also_be_the_start_of_one(platform):
    platform.parameters.update({"pump.out1.power": -3})
    with pytest.raises(InputError, match="both a value and the path"):
        platform.parameters.update({"pump.out1": 1})


def test_parameters_can_be_sent_to_another_process(platform):
    copy = pickle.loads(pickle.dumps(platform.parameters))
    copy.update({"q1.t1": 1000})
    assert Platform.load(platform.folder).parameters == copy
