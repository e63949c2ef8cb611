"""The stages of a line, between the instrument and the chip."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from labos.errors import InputError
from labos.files._schema import Angle, Frequency, Real, Section, Time

NEGLIGIBLE = 1e-7
"""A tail is followed until it is this fraction of the pulse that caused it."""

STAGES: dict[str, type[Stage]] = {}


class Stage(Section):
    """One element of a line. For your own, give a subclass a `key`, its fields and `apply`."""

    key: ClassVar[str] = ""
    """What `device.yml` calls it."""
    linear: ClassVar[bool] = False
    """True promises that `apply` is linear over the complex numbers, so that pulses are cached."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not vars(cls).get("key"):
            return
        if getattr(STAGES.get(cls.key), "__module__", "") == __name__:
            raise InputError(f'labos has a stage "{cls.key}". Give {cls.__name__} another key.')
        STAGES[cls.key] = cls

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        """What leaves the stage. Time is the last axis, and each sample is held for `step` ns."""
        raise InputError(f"The stage {type(self).__name__} needs an apply method.")

    def reach(self) -> tuple[float, float]:
        """How many ns before a pulse's start, and after its end, the output may be non-zero."""
        return 0.0, 0.0

    def longest_step(self) -> float:
        """The coarsest time grid, in ns, that resolves the output."""
        return math.inf


class Gain(Stage):
    """Multiplies the signal, static flux offsets included."""

    key = "gain"
    linear = True
    factor: Real

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: object) -> object:
        return given if isinstance(given, dict | cls) else {"factor": given}

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        return np.asarray(self.factor * samples)


class Awg(Stage):
    """The converter: how often it takes a sample, and how finely it rounds I and Q."""

    key = "awg"
    sampling_rate: Annotated[Frequency, Field(ge=1e6, le=64e9)] = 1e9
    bits: Annotated[int, Field(ge=2, le=52)] | None = None

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        if self.bits is None:
            return samples
        codes = 2 ** (self.bits - 1) - 1
        return np.asarray(np.round(samples * codes) / codes)


class Mixer(Stage):
    """An IQ mixer whose Q arm has the gain 1 + `gain` and is turned by `phase`."""

    key = "mixer"
    lo: Annotated[Frequency, Field(gt=0)]
    gain: Annotated[Real, Field(gt=-1)] = 0.0
    phase: Angle = 0.0
    leakage: Real = 0.0
    leakage_phase: Angle = 0.0

    def sidebands(self) -> tuple[complex, complex]:
        """The factors of the signal, and of its conjugate mirrored in the LO."""
        arm = (1 + self.gain) * np.exp(1j * self.phase)
        return complex(1 + arm) / 2, complex(1 - arm) / 2


class GaussianFilter(Stage):
    """Limited bandwidth: a unit-area Gaussian kernel with standard deviation `width`."""

    key = "gaussian"
    linear = True
    width: Annotated[Time, Field(ge=0, le=1e5)]
    delay: Annotated[Time, Field(ge=-1e5, le=1e5)] = 0.0

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        from scipy.signal import convolve
        from scipy.special import ndtr

        if not samples.size:
            return samples
        before, after = (math.ceil(side / step - 1e-9) for side in self.reach())
        lag = np.arange(-before - 1, after + 2) * step - self.delay
        # Averaging over a sample and holding it widen the kernel by step²/6, which is taken off.
        width = math.sqrt(max(self.width**2 - step**2 / 6, 1e-18))
        z = lag / width
        ramp = lag * ndtr(z) + width * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        kernel = np.diff(ramp, 2)
        kernel = (kernel / kernel.sum()).reshape((1,) * (samples.ndim - 1) + (-1,))
        return np.asarray(convolve(samples, kernel)[..., before : before + samples.shape[-1]])

    def reach(self) -> tuple[float, float]:
        spread = 5.5 * self.width
        return max(spread - self.delay, 0.0), max(spread + self.delay, 0.0)

    def longest_step(self) -> float:
        return max(self.width, 0.125)


class ExponentialDistortion(Stage):
    """A step comes out as 1 + `amplitude`·exp(−t/`tau`)."""

    key = "exponential"
    linear = True
    amplitude: Annotated[Real, Field(gt=-1)]
    tau: Annotated[Time, Field(gt=0)]

    def apply(self, samples: NDArray[Any], step: float) -> NDArray[Any]:
        from scipy.signal import lfilter

        if not samples.size:
            return samples
        # Each sample holds the response at the middle of its interval.
        decay, first = math.exp(-step / self.tau), self.amplitude * math.exp(-step / self.tau / 2)
        return np.asarray(lfilter([1 + first, -decay - first], [1, -decay], samples))

    def reach(self) -> tuple[float, float]:
        return 0.0, self.tau * math.log(max(abs(self.amplitude) / NEGLIGIBLE, 1))

    def longest_step(self) -> float:
        return max(self.tau / 4, 0.125)


@dataclass(frozen=True)
class Line:
    """The stages of one line, in order."""

    stages: tuple[Stage, ...] = ()

    @property
    def step(self) -> float:
        """How many ns the instrument holds each sample."""
        return next((1e9 / s.sampling_rate for s in self.stages if isinstance(s, Awg)), 1.0)

    @property
    def gain(self) -> float:
        """What a static offset is multiplied by."""
        return math.prod(stage.factor for stage in self.stages if isinstance(stage, Gain))

    @property
    def mixer(self) -> Mixer | None:
        return next((stage for stage in self.stages if isinstance(stage, Mixer)), None)

    @property
    def linear(self) -> bool:
        return all(s.linear or (isinstance(s, Awg) and s.bits is None) for s in self.stages)

    def reach(self) -> tuple[float, float]:
        reaches = [stage.reach() for stage in self.stages]
        return sum(before for before, _ in reaches), sum(after for _, after in reaches)


def find_stage(key: str) -> type[Stage] | None:
    """The stage that `device.yml` calls `key`: ours, one defined so far, or an entry point's."""
    if key not in STAGES:
        for entry in entry_points(group="labos.stages", name=key):
            STAGES[key] = entry.load()
    return STAGES.get(key)
