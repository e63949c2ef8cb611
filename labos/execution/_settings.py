"""The values that belong to channels and instruments rather than to pulses."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from labos.errors import InputError
from labos.execution._channel import Channel
from labos.execution._job import AcquisitionKind, Grid, Settings
from labos.execution._predistortion import Predistortion
from labos.execution._setup import Setup
from labos.execution._values import Values

ELECTRONICS = (
    "lo",
    "latency",
    "attenuation",
    "gain",
    "power",
    "mixer.gain",
    "mixer.phase",
    "mixer.offset_i",
    "mixer.offset_q",
)


def channel_settings(channel: Channel, values: Values, acquisition: AcquisitionKind) -> Settings:
    """What a channel needs to play or acquire. An unset offset or delay is zero."""
    name = channel.name

    def needed(path: str) -> Grid:
        return values.grid(values.require(path))

    def or_zero(path: str) -> Grid:
        found = values.optional(path)
        return values.grid(0.0 if found is None else found)

    if channel.kind == "acquisition":
        thresholds = acquisition == "discrimination"
        return Settings(
            channel,
            frequency=needed(f"{channel.element}.probe.frequency"),
            delay=or_zero(f"{name}.delay"),
            angle=needed(f"{name}.angle") if thresholds else None,
            threshold=needed(f"{name}.threshold") if thresholds else None,
            electronics=electronics(name, values),
        )
    is_flux = channel.kind == "flux"
    return Settings(
        channel,
        frequency=None if is_flux else needed(f"{name}.frequency"),
        offset=or_zero(f"{name}.offset") if is_flux else None,
        predistortion=predistortion(name, values),
        electronics=electronics(name, values),
    )


def electronics(channel: str, values: Values, keys: Iterable[str] = ELECTRONICS) -> dict[str, Grid]:
    """The channel's values for the electronics, such as `lo`, where they are set."""
    found = _those_set((f"{channel}.{key}" for key in keys), values)
    return {path.removeprefix(f"{channel}."): grid for path, grid in found.items()}


def instrument_settings(setup: Setup, values: Values) -> dict[str, Grid]:
    """Every path of an instrument that has a value."""
    stored = [path for name in setup.instruments for path in setup.parameters._under(name)]
    given = [path for path in values.given if path.partition(".")[0] in setup.instruments]
    return _those_set((path for path in stored + given if values.is_path(path)), values)


def predistortion(channel: str, values: Values) -> Predistortion | None:
    """The channel's filters, or None if it has none."""

    def taps(key: str) -> tuple[float, ...]:
        found = values.array(f"{channel}.filter.{key}")
        return () if found is None else tuple(np.real(found).tolist())

    amplitudes, taus = taps("amplitudes"), taps("taus")
    if len(amplitudes) != len(taus):
        raise InputError(
            f"{channel}.filter has {len(amplitudes)} amplitudes and {len(taus)} taus. "
            "Each exponential needs one of both."
        )
    terms = tuple((a, tau) for a, tau in zip(amplitudes, taus, strict=True) if a)
    if any(a <= -1 or tau <= 0 for a, tau in terms):
        raise InputError(f"{channel}.filter needs amplitudes above -1 and taus above 0 ns.")
    filters = Predistortion(terms, taps("feedforward") or (1.0,), taps("feedback"))
    if filters.diverges:
        raise InputError(
            f"{channel}.filter.feedback is unstable: its output would grow without end. Check the "
            "taps against y[n] = Σ feedforward[k]·x[n−k] + Σ feedback[k]·y[n−1−k]."
        )
    return None if filters == Predistortion() else filters


def _those_set(paths: Iterable[str], values: Values) -> dict[str, Grid]:
    found = ((path, values.optional(path)) for path in paths)
    return {path: values.grid(value) for path, value in found if value is not None}
