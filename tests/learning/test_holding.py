"""Parameters that are not fitted, and the limit that t1 puts on t2."""

from pathlib import Path
from shutil import copy

import numpy as np
import pytest
from scipy.optimize import minimize

from labos import Platform, calibration
from labos.learning import learn
from labos.learning._descent import _least
from tests.learning.test_learn import assert_found


def test_an_inferred_readout_that_the_data_contradict_is_fitted_too(folder, alter, tmp_path):
    chip = folder("transmon")
    true = {"q0.t1": 33e3, "q0.thermal_population": 0.12}
    alter(chip / "device.yml", true)
    run = calibration.run("t1", Platform.load(chip, seed=1), output=tmp_path / "run")
    learned = learn(run, chip, free=["q0.t1"], search="local")
    assert learned.explained
    assert_found(learned, true, *true)
    assert not set(learned.held) & set(learned.values)


def test_what_is_only_inferred_widens_an_uncertainty(lab):
    """A decay's time is known less well if its height and floor are open too."""
    options = {"free": ["q0.t1"], "exclude": ["classification", "rabi_amplitude", "ramsey", "echo"]}
    exact = learn(lab.run, lab.chip, start=lab.truth, **options)
    inferred = learn(lab.run, lab.chip, **options)
    assert_found(inferred, lab.true, "q0.t1")
    assert inferred.values["q0.t1"].uncertainty > 1.5 * exact.values["q0.t1"].uncertainty


def test_a_t2_that_a_fitted_t1_forbids_is_lowered_with_a_warning(lab, alter, tmp_path):
    start = Path(copy(lab.truth, tmp_path))
    alter(start, {"q0.t1": 60e3, "q0.t2": 110e3})
    learned = learn(lab.run, lab.chip, start=start, free=["q0.t1"], exclude=["ramsey", "echo"])
    assert_found(learned, lab.true, "q0.t1")
    assert learned.device.transmons["q0"].t2 == pytest.approx(2 * learned.values["q0.t1"].value)
    assert "q0.t2 was lowered" in learned.warnings[-1]


@pytest.mark.parametrize("seed", range(5))
def test_a_step_along_a_limit_is_that_of_a_general_solver(seed):
    random = np.random.default_rng(seed)
    root, position = random.normal(size=(8, 4)), random.uniform(-0.5, 0.5, 4)
    hessian, row = root.T @ root, np.array([1.0, -1, 0, 0])
    gradient = hessian @ (row + random.normal(0, 0.2, 4))
    expected = minimize(
        lambda step: step @ hessian @ step / 2 - gradient @ step,
        np.zeros(4),
        bounds=np.column_stack([-1 - position, 1 - position]),
        constraints={"type": "ineq", "fun": lambda step: 0.1 - row @ step},
        tol=1e-12,
    ).x
    found = _least(hessian, gradient, position, row[None], np.array([0.1]))
    assert row @ expected == pytest.approx(0.1)
    assert found == pytest.approx(expected, abs=1e-4)
