import numpy as np
import pytest

from labos import Delay, Platform, PulseSequence
from labos.calibration import Experiment
from labos.emulator import process
from labos.errors import InputError
from labos.learning import error_budget, scan_design

X = np.array([[0, 1], [1, 0]])


def test_the_sensitivity_scan_has_the_curvature_of_the_uncertainty(learned):
    name = "q0.frequency"
    (scan,) = learned.sensitivity([name], points=3, width=2).values()
    found = learned.values[name]
    assert scan[name].values == pytest.approx(
        found.value + 2 * found.uncertainty * np.arange(-1, 2), abs=1
    )
    assert scan[1] == pytest.approx(learned.loss)
    # Two standard errors raise χ² by 4, and χ² is 2N times the loss.
    count = sum(len(step.fitted) for step in learned._steps.values())
    assert 2 * count * ((scan[0] + scan[2]) / 2 - scan[1]) == pytest.approx(4, rel=0.15)
    whole = learned.sensitivity("q0.t1", points=2, width=None)["q0.t1"]
    assert whole["q0.t1"].values == pytest.approx([10e3, 90e3])
    with pytest.raises(InputError, match="not a fitted parameter"):
        learned.sensitivity(["q0.t2"])


def test_experiments_are_ranked_by_their_fisher_information(lab, learned):
    platform, t1, shots = Platform.load(lab.chip), learned.values["q0.t1"], 20_000

    def after(wait):
        idle = PulseSequence([("q0.drive", Delay(wait))])
        sequence = platform.gate("x", "q0") | idle | platform.gate("measure", "q0")
        return Experiment(sequence, shots=shots, relaxation_time=1e6)

    waits = {"at once": 0, "1.5 T1": round(1.5 * t1.value), "5 T1": round(5 * t1.value)}
    best, *others = learned.rank({name: after(wait) for name, wait in waits.items()}, "q0.t1")
    assert [one.name for one in (best, *others)] == ["1.5 T1", "5 T1", "at once"]
    # One binomial count of p = exp(−t/T1), less a little for heating and the readout.
    p = np.exp(-1.5)
    added = shots * (1.5 * p / t1.value) ** 2 / (p * (1 - p))
    assert best.uncertainty == pytest.approx((t1.uncertainty**-2 + added) ** -0.5, rel=0.06)
    assert best.qpu_seconds == pytest.approx(shots * 1e-9 * (1e6 + waits["1.5 T1"]), rel=1e-3)
    with pytest.raises(InputError, match="measures nothing"):
        learned.rank({"x": Experiment(platform.gate("x", "q0"))}, "q0.t1")


def test_the_budget_of_a_single_qubit_gate_follows_the_formulas(folder):
    platform = Platform.load(folder())
    device, path = platform._twin.device, "q0.x.amplitude"
    strong = {path: 1.05 * platform.parameters[path]}
    budget = error_budget(platform, device, [("x", "q0")], overrides=strong)["x", "q0"]
    transmon = device.transmons["q0"]
    assert budget.decoherence == pytest.approx(
        40 * (1 / (6 * transmon.t1) + 1 / (3 * transmon.t2)), rel=0.1
    )
    assert budget.miscalibration == pytest.approx(2 / 3 * np.sin(0.05 * np.pi / 2) ** 2, rel=0.05)
    assert budget.zz == 0
    played = process(platform, platform.gate("x", "q0"), ["q0"], overrides=strong)
    assert budget.total == pytest.approx(played.error(X), rel=0.01)


def test_leakage_is_that_of_the_twin(folder):
    platform = Platform.load(folder())
    fast = {"q0.x.duration": 10, "q0.x.sigma": 2, "q0.x.amplitude": 0.86}
    (budget,) = error_budget(
        platform, platform._twin.device, [("x", "q0")], overrides=fast
    ).values()
    played = process(platform, platform.gate("x", "q0"), ["q0"], dissipation=False, overrides=fast)
    assert budget.leakage == pytest.approx(played.leakage, rel=0.01)
    assert budget.leakage > 1e-4


def test_zz_is_what_an_excited_neighbour_adds(folder):
    platform = Platform.load(folder("tunable-2q"))
    platform.gates.add("q0.idle", PulseSequence([("q0.drive", Delay(400))]))
    device = platform._twin.device
    (idle,) = error_budget(platform, device, {("idle", "q0"): "i"}).values()
    first, second = device.transmons.values()
    gap, g = first.frequency - second.frequency, device.couplings["q0-q1"]
    zz = 2 * g**2 * (1 / (gap - second.anharmonicity) - 1 / (gap + first.anharmonicity))
    assert idle.zz == pytest.approx(2 / 3 * np.sin(np.pi * zz * 400e-9) ** 2 / 2, rel=0.1)

    budgets = error_budget(platform, device)
    assert [key[0] for key in budgets] == ["x", "sx", "x", "sx", "cz", "iswap"]
    assert budgets["cz", "q0", "q1"].zz == 0 < budgets["iswap", "q0", "q1"].zz
    cz = process(platform, platform.gate("cz", "q0", "q1"), ["q0", "q1"])
    assert budgets["cz", "q0", "q1"].total == pytest.approx(
        cz.error(np.diag([1, 1, 1, -1])), rel=0.03
    )


def test_a_design_scan_optimises_the_gates_again(folder):
    platform = Platform.load(folder())
    device, gates = platform._twin.device, [("x", "q0")]
    paths = {"q0.x.amplitude": (0.1, 0.4), "q0.x.beta": ("-2 ns", "2 ns")}
    values = ["-150 MHz", "-300 MHz"]
    results = scan_design(platform, device, "q0.anharmonicity", values, gates, paths)
    for alpha, result in results.items():
        assert result.values["q0.x.beta"] == pytest.approx(1e9 / (4 * np.pi * alpha), rel=0.1)
        assert result.cost == pytest.approx(40 * (1 / (6 * 46e3) + 1 / (3 * 38e3)), rel=0.15)

    (moved,) = scan_design(platform, device, "q0.frequency", ["4.5 GHz"], gates, paths).values()
    assert moved.cost < 1e-3
    with pytest.raises(InputError, match=r"A value of q0\.t1 is 0 ns"):
        scan_design(platform, device, "q0.t1", [0], gates, paths)
