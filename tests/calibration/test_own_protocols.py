import re
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import EntryPoint, EntryPoints

import numpy as np
import pytest
import xarray as xr

from labos import InputError, Platform, calibration
from labos.calibration import Estimate, Experiment, Fit, Procedure, Protocol, _registry, refit


class Thermal(Protocol):
    name = "test_thermal"

    def gives(self, q):
        return q.paths("thermal_population")

    def experiment(self, q):
        return Experiment(q.measure())

    def fit(self, q, data):
        fit, excited = Fit(), float(data[q.name])
        if data.nshots < 10**5:
            return fit.refine(shots=10 * data.nshots)
        return fit.accept({q.path("thermal_population"): Estimate(excited, 3e-4)})


def test_a_protocol_defined_in_python_runs_by_name_and_enters_the_history(folder, run, truth):
    chip = folder()
    done = run("test_thermal", chip, output="monday")
    assert [a.options["shots"] for a in done._records[0].outcomes["q0"].attempts] == [
        None,
        10240,
        102400,
    ]
    values = Platform.load(chip).parameters
    record = values.history("q0.thermal_population")[-1]
    assert record.value == pytest.approx(truth(chip).thermal_population, abs=0.003)
    assert record.uncertainty == 3e-4
    assert record.source.endswith("/test_thermal")
    values.rollback(before="monday")
    assert "q0.thermal_population" not in values


def test_a_protocol_is_found_through_its_entry_point(folder, run, tmp_path, monkeypatch):
    (tmp_path / "lab_plugin.py").write_text(
        "from labos.calibration import find_protocol\n"
        "class Quick(find_protocol('time_of_flight')):\n    name = 'test_plugin'\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    group = _registry.ENTRY_POINTS
    points = {"test_plugin": "lab_plugin:Quick", "test_absent": "no_such_plugin:Quick"}
    installed = EntryPoints(EntryPoint(name, value, group) for name, value in points.items())
    monkeypatch.setattr(_registry, "entry_points", installed.select)
    assert list(run("test_plugin", folder()).updates) == ["q0.acquisition.delay"]
    with pytest.raises(InputError, match="cannot be loaded"):
        run("test_absent", folder())


@pytest.mark.parametrize(
    ("verdict", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError at test_own_protocols.py"),
        (lambda: None, "not a Fit"),
        (lambda: Fit().accept({"q0.t1": 5e4}), "not among the paths that it gives"),
        (lambda: Fit().accept({"q0.thermal_population": np.nan}), "no finite value"),
        (lambda: Fit().accept({"q0.thermal_population": 1.5}), "not possible"),
        (lambda: Fit().refine({"q0.thermal_population": 0.1}), "had not settled after attempt 4"),
        (lambda: Fit().reject("too dim", shots=-1), 'too dim, and .* impossible "shots"'),
    ],
)
def test_a_faulty_fit_writes_nothing_and_keeps_its_data(folder, run, verdict, cause):
    class Faulty(Thermal):
        def fit(self, q, data):
            return verdict()

    chip = folder()
    before = (chip / "parameters.yml").read_bytes()
    done = run(Faulty(), chip)
    assert re.search(cause, done.failures["q0"].cause)
    assert (chip / "parameters.yml").read_bytes() == before
    assert 0 < done.data("test_thermal", "q0")[0]["q0"] < 0.1


class TwoLooks(Procedure):
    name = "test_two_looks"

    def gives(self, q):
        return q.paths("acquisition.kernel")

    def measure(self, q):
        first = yield Experiment(q.measure(), acquisition="integration")
        yield xr.Dataset({"kernel": ("time", q.random().random(3) * first[q.name].item())})
        yield Experiment(q.gate("x") | q.measure())

    def conclude(self, q, data):
        results = {"excited": Estimate(data[2][q.name].item())}
        return Fit(results=results).accept({q.path("acquisition.kernel"): data[1]["kernel"].values})


def test_a_procedure_measures_twice_and_keeps_what_it_computed(folder):
    chip = folder("tunable-5q")
    with ThreadPoolExecutor(2) as executor:
        done = calibration.run(TwoLooks(), Platform.load(chip, seed=1, executor=executor))
    # Alone, the five qubits would take ten calls.
    assert done._records[0].calls <= 4
    kernel = Platform.load(chip).parameters["q3.acquisition.kernel"]
    assert np.iscomplexobj(kernel)
    fit = refit(done.folder)._records[0].outcomes["q3"].attempts[0].fit
    assert fit.results["excited"].value > 0.9
    assert np.array_equal(fit.values["q3.acquisition.kernel"].value, kernel)
    assert done.summary()["updates"]["q3.acquisition.kernel"][1] == [kernel[1].real, kernel[1].imag]
