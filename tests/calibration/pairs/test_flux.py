"""Sweet spots, crosstalk and the flux line's step response."""

import numpy as np
import pytest

from labos import Platform
from labos.calibration import find_protocol
from labos.emulator._stages import ExponentialDistortion, Gain
from tests.calibration.pairs.physics import off_sweet_spot

TO_THE_ARCH = ["time_of_flight", "resonator_spectroscopy", "punchout", "resonator_flux"]


@pytest.mark.parametrize(
    ("spot", "period", "asymmetry", "resonator"),
    [
        (0.1, 0.9, 0, 7.4e9),
        (-0.1, 1.1, 0.85, 7.4e9),
        (0.3, 0.7, 0.3, 7.4e9),
        (-0.2, 1.5, 0.6, 7.4e9),
        (0.1, 1.1, 0.8, 4.5e9),
    ],
)
def test_the_resonator_shows_the_sweet_spot(folder, alter, run, spot, period, asymmetry, resonator):
    chip = folder("tunable-2q", uncalibrated=True)
    alter(chip, flux={"sweet_spot": spot, "period": period, "asymmetry": asymmetry})
    alter(chip, resonator={"frequency": resonator - 4e6})
    Platform.load(chip).parameters.update({"q0.probe.frequency": resonator}, source="datasheet")
    found = run(TO_THE_ARCH, chip, targets=["q0"]).updates
    assert found["q0.flux.offset"] == pytest.approx(spot, abs=0.005 * period)
    assert found["q0.flux.period"] == pytest.approx(period, rel=0.02)
    assert found["q0.flux.asymmetry"] ** 2 == pytest.approx(asymmetry**2, abs=0.05)


def test_a_cut_flux_line_fails_its_qubit_and_moves_no_bias(folder, rewire, run):
    chip = folder("tunable-2q", uncalibrated=True)
    rewire(chip, lines={"q0.flux": (Gain(factor=0),)})
    done = run(TO_THE_ARCH, chip)
    assert {name: f.step for name, f in done.failures.items()} == {"q0": "resonator_flux"}
    assert [path for path in done.updates if ".flux.offset" in path] == ["q1.flux.offset"]


def test_the_rough_scan_leaves_a_fine_bias_and_its_readout_alone(chip, run):
    found = run("resonator_flux", chip).updates
    assert found
    assert not [path for path in found if path.endswith(("offset", "frequency", "amplitude"))]


@pytest.mark.parametrize("drift", [0.008, -0.015])
def test_the_qubit_is_parked_again_after_its_sweet_spot_drifts(chip, alter, truth, run, drift):
    frequency = Platform.load(chip).parameters["q0.drive.frequency"]
    moved = alter(chip, flux={"sweet_spot": truth(chip).flux.sweet_spot + drift})
    found = run("qubit_flux", chip, targets=["q0"]).after
    assert off_sweet_spot(moved, "q0", found) < 1e-4
    assert found["q0.drive.frequency"] == pytest.approx(frequency, abs=20e3)
    assert found["q0.flux.period"] == pytest.approx(moved.flux.period, rel=0.003)


def test_a_qubit_stays_where_it_is_unless_it_is_to_be_parked(chip, run):
    found = run(find_protocol("qubit_flux")(park=False), chip, targets=["q0"]).updates
    assert set(found) == {"q0.flux.sweet_spot", "q0.flux.period", "q0.flux.max_frequency"}


@pytest.mark.parametrize("felt", [0.0, 0.05, -0.02])
def test_crosstalk_is_found_with_its_sign(chip, alter, truth, run, felt):
    # The sweet spot moves along, so that the qubit stays on it.
    flux, other = truth(chip).flux, Platform.load(chip).parameters["q1.flux.offset"]
    spot = flux.sweet_spot + (felt - flux.crosstalk["q1.flux"]) * other
    alter(chip, flux={"crosstalk": {"q1.flux": felt}, "sweet_spot": spot})
    found = run("flux_crosstalk", chip, targets=["q0"]).changes["q0.flux.crosstalk.q1"]
    assert found.new == pytest.approx(felt, abs=4 * found.uncertainty)
    assert found.uncertainty < 5e-4


def test_crosstalk_is_not_read_from_the_slope_of_a_wrong_curve(chip, alter, run):
    alter(chip, flux={"period": 0.8})
    assert "not on its flux curve" in run("flux_crosstalk", chip).failures["q0"].cause


def test_crosstalk_from_beyond_the_neighbours_keeps_those_qubits_apart(folder, alter, truth, run):
    chip = folder("tunable-5q")
    flux, other = truth(chip).flux, Platform.load(chip).parameters["q2.flux.offset"]
    crosstalk = {**flux.crosstalk, "q2.flux": 0.01}
    alter(chip, flux={"crosstalk": crosstalk, "sweet_spot": flux.sweet_spot + 0.01 * other})
    found = run(find_protocol("flux_crosstalk")(sources="all"), chip, targets=["q0"]).updates
    assert [*found.values()] == pytest.approx([0.02, 0.01, 0, 0], abs=1e-3)
    calls = run("qubit_flux", chip, targets=["q0", "q2"]).calls()
    assert {len(call.data.data_vars) for call in calls} == {1}


def forget_the_filter(chip):
    paths = ("filter.amplitudes", "filter.taus", "pulse_gain")
    Platform.load(chip).parameters.unset(*(f"q0.flux.{path}" for path in paths))


@pytest.mark.parametrize(
    "terms", [(), ((0.03, 30),), ((-0.03, 200),), ((0.05, 15), (-0.02, 150))], ids=str
)
def test_the_cryoscope_finds_the_lines_exponentials(chip, rewire, run, terms):
    stages = tuple(ExponentialDistortion(amplitude=a, tau=tau) for a, tau in terms)
    rewire(chip, lines={"q0.flux": stages})
    forget_the_filter(chip)
    found = run("cryoscope", chip, targets=["q0"]).updates
    heights, taus = np.reshape(terms, (-1, 2)).T
    assert found["q0.flux.filter.amplitudes"] == pytest.approx(heights, rel=0.08)
    assert found["q0.flux.filter.taus"] == pytest.approx(taus, rel=0.08)
    assert found["q0.flux.pulse_gain"] == pytest.approx(1, abs=0.003)


def test_the_cryoscope_replaces_a_filter_that_no_longer_fits(chip, rewire, run):
    rewire(chip, lines={"q0.flux": (ExponentialDistortion(amplitude=-0.02, tau=50),)})
    done = run("cryoscope", chip, targets=["q0"])
    first, *_, last = (
        a.fit.results["distortion"] for a in done._records[0].outcomes["q0"].attempts
    )
    assert first.value > 0.03
    assert last.value < 0.002
    assert done.updates["q0.flux.filter.taus"] == pytest.approx([50], rel=0.05)


def test_the_cryoscope_fails_on_a_qubit_with_no_fringe(chip, alter, run):
    alter(chip, rabi_frequency=0)
    done = run("cryoscope", chip, targets=["q0"])
    assert "fringe is lost" in done.failures["q0"].cause
    assert done.updates == {}
