"""Plots of values against the date."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from html import escape

from labos.calibration._running._past import Past
from labos.report._numbers import handy_unit
from labos.report._plots import Plot, frame, titled

_WATCHED = (
    "drive.frequency",
    "x.amplitude",
    "t1",
    "t2",
    "readout_fidelity",
    "gate_error",
    "flux.offset",
    "cz.error",
    "iswap.error",
    "ecr.error",
)
_FEW = 6


def drift_plots(past: Past, updated: Iterable[str]) -> list[Plot]:
    """A plot for each quantity that is usually watched, and for what a short run updated."""
    paths = defaultdict(list)
    for path in past.series:
        paths[path.partition(".")[2]].append(path)
    own = dict.fromkeys(path.partition(".")[2] for path in updated)
    kinds = (own if len(own) <= _FEW else {}) | dict.fromkeys(_WATCHED)
    return [_plot(kind, paths[kind], past) for kind in kinds if kind in paths]


def _plot(kind: str, paths: list[str], past: Past) -> Plot:
    # Qubits lie hundreds of MHz apart and drift by kHz, so frequencies are shown as changes.
    relative = kind.endswith("frequency")
    origin = {path: past.series[path][-1][1] if relative else 0.0 for path in paths}
    largest = max(abs(point[1] - origin[path]) for path in paths for point in past.series[path])
    unit, scale = handy_unit(largest, past.units.get(paths[0], ""))
    zone = past.series[paths[0]][-1][0].tzinfo
    traces = []
    for path in paths:
        times, values, errors = zip(*past.series[path], strict=True)
        traces.append(
            {
                "name": escape(path.partition(".")[0], quote=False),
                "x": [time.astimezone(zone).replace(tzinfo=None).isoformat() for time in times],
                "y": [(value - origin[path]) / scale for value in values],
                "error_y": {
                    "array": [(e or 0) / scale for e in errors],
                    "thickness": 1,
                    "width": 0,
                },
                "mode": "lines+markers",
            }
        )
    y_title = titled("difference from now" if relative else kind, unit)
    layout = frame(kind, titled("date", str(zone)), y_title)
    return {"data": traces, "layout": layout | {"showlegend": len(paths) <= 8}}
