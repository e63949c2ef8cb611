"""What no chip can be, and what the twin cannot hold."""

import itertools
from functools import reduce
from operator import and_

import pytest

from labos import Acquire, Delay, LabosError, Platform, Pulse, PulseSequence
from labos.emulator import Stage, evolve
from labos.emulator._device_file import device_text, read_device
from labos.platform import new

DEVICE = """\
transmons:
  q0:
    frequency: 5.85 GHz
    anharmonicity: -200 MHz
    rabi_frequency: 100 MHz
    levels: 3
    t1: 50 us
    t2: 40 us
    thermal_population: 0.01
    flux: {period: 1.0, crosstalk: {q1.flux: 0.02}}
  q1: {frequency: 5.1 GHz, anharmonicity: -200 MHz, rabi_frequency: 100 MHz}
couplings:
  q0-q1: 8 MHz
lines:
  q0.flux:
    - exponential: {amplitude: 0.02, tau: 80 ns}
  q0.drive:
    - gaussian: {width: 0.3 ns, delay: 2 ns}
"""


@pytest.mark.parametrize(
    ("good", "bad", "line", "cause"),
    [
        ("t2: 40 us", "t2: 101 us", 8, "cannot exceed 2·t1"),
        ("q0-q1", "q0-q7", 13, "q0-q7.*must name two transmons"),
        ("q0-q1", "q0-q0", 13, "to itself"),
        ("8 MHz", "8 MHz\n  q1-q0: 7 MHz", 14, "given already"),
        ("levels: 3", "levels: 1", 6, "levels"),
        ("t1: 50 us", "t1: -5 us", 7, "t1"),
        ("t1: 50 us", "t1: 50 MHz", 7, "t1"),
        ("5.85 GHz", "5.85", 3, "do not rise"),
        ("0.01", "1.5", 9, "thermal_population"),
        ("levels", "level", 6, "levels"),
        ("q1.flux", "q0.flux", 10, "another transmon"),
        ("  q0.drive", "  q0.driv", 17, "no line.*q0.drive"),
        ("gaussian", "gausian", 18, "no stage.*gaussian"),
        ("tau: 80 ns", "tau: 0", 16, "tau"),
        ("exponential: {amplitude: 0.02, tau: 80 ns}", "mixer: {lo: 5 GHz}", 15, "no carrier"),
    ],
)
def test_an_impossible_device_is_refused_with_its_line(tmp_path, good, bad, line, cause):
    path = tmp_path / "device.yml"
    path.write_text(DEVICE.replace(good, bad), encoding="utf-8")
    with pytest.raises(LabosError, match=rf"device\.yml:{line}: .*{cause}"):
        read_device(path)


def test_a_platform_refuses_such_a_device_too(tmp_path):
    folder = new(tmp_path / "chip", "tunable-2q")
    (folder / "device.yml").write_text(DEVICE.replace("40 us", "101 us"), encoding="utf-8")
    with pytest.raises(LabosError, match=r"device\.yml:8: "), Platform.load(folder) as platform:
        platform.execute(platform.gate("measure", "q0"))


def test_a_device_reads_back_as_it_was_written(tmp_path):
    path = tmp_path / "device.yml"
    path.write_text(DEVICE, encoding="utf-8")
    device = read_device(path)
    path.write_text(device_text(device), encoding="utf-8")
    assert read_device(path) == device


@pytest.mark.parametrize(
    ("engine", "count", "limit"), [("fast", 8, "2,187"), ("fast", 60, "2,187"), ("qutip", 6, "243")]
)
def test_a_group_too_large_is_refused_before_anything_is_solved(twin, engine, count, limit):
    names = [f"q{k}" for k in range(count)]
    transmons = {name: {"frequency": 5e9 + 6e8 * (k % 2)} for k, name in enumerate(names)}
    platform = twin(
        transmons, {f"{a}-{b}": 8e6 for a, b in itertools.pairwise(names)}, engine=engine
    )
    flips = reduce(and_, (platform.gate("x", name) for name in names))
    job = platform._job(flips | platform.gate("measure", "q0"))
    with pytest.raises(LabosError, match=f"{', '.join(names)} are coupled.*limit is {limit}"):
        platform._twin.compile(job)
    with pytest.raises(LabosError, match=f"limit is {limit}"):
        evolve(platform, flips)


def test_a_wait_can_have_any_length_but_a_signal_cannot(twin):
    def played(instruction):
        return PulseSequence([("q0.drive", instruction)]) | look

    look, platform = PulseSequence([("q0.acquisition", Acquire(4))]), twin({"q0": {"t1": 1e4}})
    assert platform.execute(platform.gate("x", "q0") | played(Delay(1e10)))["q0"] == 0
    with pytest.raises(LabosError, match=r"pulse on q0\.drive lasts 1 s.*limit"):
        platform.execute(played(Pulse(1e9, 0.1)))
    with pytest.raises(LabosError, match=r"pulse on q0\.drive lasts 1 s.*limit"):
        evolve(platform, played(Pulse(1e9, 0.1)))
    leaky = twin({"q0": {}}, lines={"q0.drive": [{"mixer": {"lo": 4.9e9, "leakage": 1e-3}}]})
    with pytest.raises(LabosError, match=r"leakage on q0\.drive"):
        leaky.execute(played(Delay(1e9)))


@pytest.mark.parametrize("times", [[], [-1], [float("nan")], [[1, 2]], "soon"])
def test_evolve_refuses_bad_times(twin, times):
    platform = twin({"q0": {}})
    with pytest.raises(LabosError, match="times must"):
        evolve(platform, platform.gate("x", "q0"), times)


def test_a_stage_cannot_take_the_key_of_a_built_in_one():
    with pytest.raises(LabosError, match=r'has a stage "gain"\. Give Attenuator another key'):

        class Attenuator(Stage):
            key = "gain"
