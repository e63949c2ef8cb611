"""Giving each instruction its numbers, on the controller's time grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.errors import InputError
from labos.execution._clock import nearest
from labos.execution._job import Waveform, at
from labos.execution._values import Scalar, Values
from labos.pulses import Acquire, Delay, Envelope, Parameter, Pulse
from labos.pulses._fields import check_amplitude, check_time, expressions, substitute
from labos.pulses._parameter import Expression, Number


class Binder:
    """Resolves the fields of instructions. `time_step` None leaves durations as they are."""

    def __init__(
        self, values: Values, time_step: float | None, windows: Mapping[str, float] | None = None
    ) -> None:
        """`windows` gives, by input, a coarser step for its windows' durations."""
        self._windows = windows or {}
        self.values = values
        self._time_step = time_step
        self._waveforms: dict[tuple[Any, ...], Waveform] = {}

    def snap_durations(self, steps: list[tuple[str, Pulse | Delay | Acquire]]) -> None:
        """Snap the sweeps of these durations. One that moves only windows takes their step."""
        self.snap_sweeps({instruction.duration for _, instruction in steps})
        others = {i.duration for _, i in steps if not isinstance(i, Acquire)}
        shared = {name for duration in others for name in self.values.slopes(duration)}
        for channel, instruction in steps:
            step = self._windows.get(channel)
            if step and shared.isdisjoint(self.values.slopes(instruction.duration)):
                self.snap_sweeps([instruction.duration], step)

    def snap_sweeps(self, times: Iterable[Number], step: float | None = None) -> None:
        """Move the sweeps of these times onto the grid, so that coordinates are what is played."""
        if self._time_step is None:
            return
        step = max(step or 0.0, self._time_step)
        finest: dict[str, float] = {}
        for time in times:
            for name, slope in self.values.slopes(time).items():
                finest[name] = min(finest.get(name, np.inf), abs(slope))
        for name, slope in finest.items():
            asked, quantum = self.values.swept[name], step / slope
            played = nearest(asked, quantum)
            if asked.any() and not played.any():
                raise InputError(
                    f"The sweep of {name} reaches only {np.abs(asked).max() * slope:g} ns, less "
                    f"than the time step of {step:g} ns. Times are in ns."
                )
            self.values.swept[name] = np.where(
                np.abs(played - asked) < 1e-9 * quantum, asked, played
            )

    def duration(self, value: Number, what: str, *, vanishes: bool = False) -> Scalar:
        """A length of time. Unless it `vanishes` harmlessly, it must not round to nothing."""
        asked = self.values.number(value)
        what = _named(what, value)
        # Rounding errors in an expression such as a − b must not count as a negative time.
        asked = np.where(np.abs(asked) < 1e-11, 0.0, asked)
        check_time(float(asked.min() if asked.min() < 0 else asked.max()), what)
        played = asked if self._time_step is None else nearest(asked, self._time_step)
        if not vanishes and asked.any() and not played.any():
            raise InputError(
                f"{what} is {asked.max():g} ns, less than the time step of {self._time_step:g} ns."
            )
        return played if played.ndim else float(played)

    def waveform(self, pulse: Pulse, channel: str) -> Waveform:
        """The same object for all pulses that differ only in phase."""
        key = (pulse.duration, pulse.amplitude, pulse.detuning, pulse.envelope)
        try:
            waveform = self._waveforms.get(key)
        except TypeError:
            raise InputError(
                f"The fields of {type(pulse.envelope).__name__} must be hashable: "
                "use a tuple in place of a list or an array."
            ) from None
        if waveform is None:
            grid, number = self.values.grid, self.values.number
            amplitude = grid(number(pulse.amplitude))
            check_amplitude(
                float(amplitude.flat[np.abs(amplitude).argmax()]),
                _named(f"The amplitude of a pulse on {channel}", pulse.amplitude),
            )
            waveform = self._waveforms[key] = Waveform(
                grid(self.duration(pulse.duration, f"The duration of a pulse on {channel}")),
                amplitude,
                grid(number(pulse.detuning)),
                self._envelopes(pulse.envelope, channel),
            )
        return waveform

    def weights(self, acquire: Acquire) -> NDArray[np.complex128] | None:
        """A window's weights. A path that is unset means none."""
        weights = acquire.weights
        if isinstance(weights, Parameter):
            name, weights = weights.name, self.values.array(weights.name)
            if weights is None and not self.values.is_path(name):
                raise self.values.missing(name)
        return None if weights is None else np.asarray(weights, complex)

    def _envelopes(self, envelope: Envelope, channel: str) -> NDArray[np.object_]:
        values = self.values
        names = {name for field in expressions(envelope) for name in field.names}
        arrays = {name: values.array(name) for name in names if values.is_array(name)}
        grids = {name: values.grid(values.require(name)) for name in names - arrays.keys()}
        shape = np.broadcast_shapes(values.grid(0.0).shape, *(g.shape for g in grids.values()))
        envelopes = np.empty(shape, object)
        for point in np.ndindex(shape):
            here = arrays | {name: float(at(grid, point)) for name, grid in grids.items()}
            try:
                envelopes[point] = substitute(envelope, here.__getitem__)
            except InputError as error:
                raise InputError(
                    f"On {channel}, from {', '.join(sorted(names))}: {error}"
                ) from None
        return envelopes


def _named(what: str, value: Number) -> str:
    if not isinstance(value, Expression):
        return what
    return f"{what} ({value.name if isinstance(value, Parameter) else repr(value)})"
