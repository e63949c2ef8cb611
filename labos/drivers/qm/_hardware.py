"""The config's physical part: controllers, Octaves, and how an element is connected to them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from labos.drivers.qm._capabilities import BANDS, HEADROOM, LAGS
from labos.drivers.qm._wiring import Connector, Wiring
from labos.errors import InputError
from labos.execution import mixer_matrix

Config: TypeAlias = dict[Any, Any]
Settings: TypeAlias = Mapping[str, Mapping[str, float]]
"""By channel, its static values."""

_COUPLED = (("out1", "in1"), ("out2", "out3"), ("out4", "out5"), ("out6", "out7"), ("out8", "in2"))
_LOWEST_POWER, _LOWEST_GAIN = -11, -20


def volts(value: float, connector: Connector) -> float:
    """A fraction of full scale as the config and the program give it."""
    return value * connector.volts * HEADROOM


def hardware(wiring: Wiring, settings: Settings, radio: bool = True) -> Config:
    """The ports with these settings. Without `radio`, the Octaves' outputs are switched off."""
    values: dict[Connector, Mapping[str, float]] = {}
    for name, own in settings.items():
        if name.endswith(".acquisition"):
            # Even a silent measurement is played on an output, where an Octave's LO leaks.
            silent = {"lo": own["lo"], "gain": _LOWEST_GAIN}
            values.setdefault(wiring.connectors[wiring.probe(name)], silent)
        values[wiring.connectors[name]] = own
    if wiring.opx1000:
        return _opx1000(wiring, values)
    # Of outputs that share a synthesiser, the last to be named decides.
    tuned = {wiring.connectors[name].oscillator: own.get("lo") for name, own in settings.items()}
    config: Config = {"controllers": {}}
    for connector, own in values.items():
        empty: Config = {"analog_outputs": {}, "analog_inputs": {}}
        ports = config["controllers"].setdefault(connector.controller, empty)
        if connector.kind == "OPX+":
            ports["analog_outputs"][connector.number] = {"offset": volts(own["offset"], connector)}
            continue
        empty = {"connectivity": connector.controller, "RF_outputs": {}, "RF_inputs": {}}
        octave = config.setdefault("octaves", {}).setdefault(connector.device, empty)
        lo = {"LO_frequency": tuned[connector.oscillator], "LO_source": "internal"}
        if not connector.output:
            octave["RF_inputs"][connector.number] = lo
            gain = round(own.get("gain", 0))
            ports["analog_inputs"] |= {n: {"gain_db": gain} for n in connector.converters}
            continue
        # An Octave's outputs are off unless the config says otherwise.
        mode = "always_on" if radio else "always_off"
        level = {"output_mode": mode, "gain": round(2 * own.get("gain", 0)) / 2}
        octave["RF_outputs"][connector.number] = lo | level
        for number, arm in zip(connector.converters, "iq", strict=True):
            offset = own.get(f"mixer.offset_{arm}", 0.0) if radio else 0.0
            ports["analog_outputs"][number] = {"offset": volts(offset, connector)}
    return config


def idle_offsets(wiring: Wiring, offsets: Mapping[str, float]) -> Config:
    """The update that moves flux outputs of an OPX1000."""
    controllers: Config = {}
    for name, offset in offsets.items():
        connector = wiring.connectors[name]
        _ports(controllers, connector)[connector.number] = {"offset": volts(offset, connector)}
    return {"controllers": controllers}


def flux_element(connector: Connector) -> Config:
    return {"singleInput": {"port": _reference(connector, connector.number)}}


def radio_element(
    name: str, connector: Connector, frequency: float, settings: Mapping[str, float]
) -> tuple[Config, Config]:
    """An element that plays `frequency` away from the LO, and its entry for `mixers`."""
    element: Config = {"intermediate_frequency": frequency}
    if connector.kind == "MW":
        port = _reference(connector, connector.number)
        return element | {"MWInput": {"port": port, "upconverter": 1}}, {}
    i, q = (_reference(connector, number) for number in connector.converters)
    lo = {"lo_frequency": settings["lo"]}
    correction = element | lo | {"correction": tuple(mixer_matrix(settings).ravel().tolist())}
    return element | {"mixInputs": {"I": i, "Q": q, "mixer": name, **lo}}, {name: [correction]}


def listening(connector: Connector, flight: int) -> Config:
    """What an element needs in order to measure on this input."""
    ports = [_reference(connector, number) for number in connector.converters]
    timing: Config = {"time_of_flight": flight, "smearing": 0}
    if connector.kind == "MW":
        return timing | {"MWOutput": {"port": ports[0]}}
    return timing | {"outputs": {"out1": ports[0], "out2": ports[1]}}


def _reference(connector: Connector, number: int) -> tuple[str | int, ...]:
    if connector.kind in ("LF", "MW"):
        return connector.controller, connector.slot, number
    return connector.controller, number


def _ports(controllers: Config, connector: Connector) -> Config:
    """The outputs or the inputs of a connector's module."""
    modules = controllers.setdefault(connector.controller, {"type": "opx1000", "fems": {}})["fems"]
    module = modules.setdefault(connector.slot, {"type": connector.kind})
    side = "analog_outputs" if connector.output else "analog_inputs"
    return module.setdefault(side, {})  # type: ignore[no-any-return]


def _opx1000(wiring: Wiring, values: Mapping[Connector, Mapping[str, float]]) -> Config:
    """All wired ports, since a machine stays open with one set. Idle MW outputs are silent."""
    controllers: Config = {}
    wired = list(dict.fromkeys(wiring.connectors.values()))
    bands = _bands(wiring, {c.name: own["lo"] for c, own in values.items() if c.kind == "MW"})
    # Every output waits for the slowest band, whether or not that is in use, so timing stays put.
    slowest = max(LAGS.values())
    for connector in wired:
        own, ports = values.get(connector, {}), _ports(controllers, connector)
        if connector.kind == "LF":
            ports[connector.number] = {
                "offset": volts(own.get("offset", 0.0), connector),
                "output_mode": "amplified" if connector.volts > 1 else "direct",
                "sampling_rate": 1e9,
                "upsampling_mode": "pulse",
                "delay": slowest,
            }
            continue
        band = bands.get(connector.name) or bands.get(_partner(connector.name), 3)
        lo = own.get("lo", sum(BANDS[band][:2]) / 2)
        if connector.output:
            ports[connector.number] = {
                "band": band,
                "upconverters": {1: {"frequency": lo}},
                "full_scale_power_dbm": round(own.get("power", _LOWEST_POWER)),
                "delay": slowest - LAGS[band],
            }
        else:
            gain = round(own.get("gain", 0))
            ports[connector.number] = {"band": band, "downconverter_frequency": lo, "gain_db": gain}
    return {"controllers": controllers}


def _bands(wiring: Wiring, los: Mapping[str, float]) -> dict[str, int]:
    """By MW port. It depends on no other port's LO, since a band changes a port's response."""
    bands: dict[str, int] = dict(wiring.options.bands)
    for name, lo in los.items():
        # By default, every tone within 400 MHz of the LO is in the band too.
        band = bands.setdefault(name, 1 if lo <= 5.1e9 else 2 if lo < 6.9e9 else 3)
        BANDS[band].check(lo, f"The LO of {name}", f"band {band}", "Hz")
    for name, band in bands.items():
        other = bands.get(_partner(name), band)
        if band != other and 2 in (band, other):
            raise InputError(
                f"{name} is in band {band} and {_partner(name)} in band {other}, but these two "
                "ports can be in band 2 only together. Set bands in platform.yml, or rewire one."
            )
    return bands


def _partner(name: str) -> str:
    module, _, port = name.rpartition("/")
    first, second = next(pair for pair in _COUPLED if port in pair)
    return f"{module}/{second if port == first else first}"
