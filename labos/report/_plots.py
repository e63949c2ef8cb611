"""Figures as the plain dictionaries that plotly.js draws.

Plotly's Python objects would take longer to validate than the rest of a large report to write.
"""

from __future__ import annotations

import base64
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labos.calibration._figure import Figure, Layer
from labos.report._numbers import handy_unit

# Told apart with any common colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_INK = "#22272e"
# Denser points read better without their error bars.
_MOST_ERROR_BARS = 250

Plot = dict[str, Any]


def plot(figure: Figure) -> Plot:
    """The traces and layout of a figure. Plotly reads tags in labels, so these are escaped."""
    x_unit, x_scale = handy_unit(_largest([layer.x for layer in figure.layers]), figure.x_unit)
    y_unit, y_scale = handy_unit(_largest([layer.y for layer in figure.layers]), figure.y_unit)
    layout = frame(figure.title, titled(figure.x_label, x_unit), titled(figure.y_label, y_unit))
    for axis, logarithmic in (("xaxis", figure.log_x), ("yaxis", figure.log_y)):
        if logarithmic:
            layout[axis] |= {"type": "log", "minorloglabels": "complete"}
    if figure.equal_axes:
        layout["yaxis"]["scaleanchor"] = "x"
    if figure.ticks:
        ticks = [escape(tick, quote=False) for tick in figure.ticks]
        layout["xaxis"] |= {"tickvals": list(range(len(ticks))), "ticktext": ticks}
    traces, listed = [], set()
    for layer, colour in zip(figure.layers, _colours(figure), strict=True):
        x, y = layer.x / x_scale, layer.y / y_scale
        if layer.kind == "mark" and not (x.size and y.size):
            layout["shapes"] += _rule(layer.label, x, y)
        else:
            # Points and their curve with one label share a place in the legend.
            group = f"{layer.label} {colour}"
            legend = {"legendgroup": group} | ({"showlegend": False} if group in listed else {})
            traces.append(_trace(layer, x, y, y_scale, colour) | legend)
            listed.add(group)
    return {"data": traces, "layout": layout}


def frame(title: str, x_title: str, y_title: str) -> Plot:
    """The layout that all of a report's plots share."""
    axis = {"automargin": True, "gridcolor": "#e8ebef", "zeroline": False, "exponentformat": "e"}
    return {
        "title": {"text": escape(title, quote=False), "x": 0.02, "y": 0.98, "font": {"size": 13}},
        "xaxis": {**axis, "title": {"text": x_title, "standoff": 6}},
        "yaxis": {**axis, "title": {"text": y_title, "standoff": 6}},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
        "colorway": _COLOURS,
        "margin": {"l": 55, "r": 15, "t": 55 if title else 35, "b": 45},
        "legend": {
            "itemsizing": "constant",
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
        },
        "shapes": [],
    }


def titled(label: str, unit: str) -> str:
    return escape(f"{label} ({unit})" if unit else label, quote=False)


def _colours(figure: Figure) -> list[str]:
    """Each curve takes the colour of the data before it; that of a lone series is dark."""
    series = sum(layer.kind in ("points", "cloud") for layer in figure.layers)
    colours, used, previous = list[str](), 0, ""
    for layer in figure.layers:
        if layer.kind == "line" and previous in ("points", "cloud"):
            colours.append(colours[-1] if series > 1 else _COLOURS[1])
            used += series == 1
        elif layer.kind in ("points", "cloud", "line"):
            over_map = any(other.kind == "heatmap" for other in figure.layers)
            colours.append(_COLOURS[(used + over_map) % len(_COLOURS)])
            used += 1
        else:
            colours.append(_INK)
        previous = layer.kind
    return colours


def _trace(
    layer: Layer, x: NDArray[np.float64], y: NDArray[np.float64], y_scale: float, colour: str
) -> Plot:
    name = escape(layer.label, quote=False)
    trace: Plot = {"name": name, "x": _packed(x), "y": _packed(y), "mode": "markers"}
    if layer.kind == "heatmap" and layer.z is not None:
        bar = {"title": {"text": name, "side": "right"}, "thickness": 12, "exponentformat": "e"}
        z = _packed(layer.z) | {"shape": ",".join(map(str, layer.z.shape))}
        return trace | {"type": "heatmap", "z": z, "colorscale": "Viridis", "colorbar": bar}
    if layer.kind == "line":
        return trace | {"mode": "lines", "line": {"color": colour, "width": 2}, "zorder": 1}
    if layer.kind == "mark":
        outline = {"color": "white", "width": 1}
        marker = {"symbol": "x", "size": 11, "color": colour, "line": outline}
        return trace | {"marker": marker, "zorder": 2}
    dense = layer.kind == "cloud" or x.size > _MOST_ERROR_BARS
    trace["marker"] = {"color": colour, "size": 3 if dense else 5, "opacity": 0.55 if dense else 1}
    if layer.error is not None and not dense:
        bars = _packed(layer.error / y_scale)
        trace["error_y"] = {"array": bars, "color": colour, "thickness": 0.7, "width": 0}
    return trace


def _rule(label: str, x: NDArray[np.float64], y: NDArray[np.float64]) -> list[Plot]:
    """A dashed line across the plot, at `x` or at `y`."""
    along, across, places = ("x", "y", x) if x.size else ("y", "x", y)
    return [
        {
            "type": "line",
            f"{along}0": float(place),
            f"{along}1": float(place),
            f"{across}ref": "paper",
            f"{across}0": 0,
            f"{across}1": 1,
            "line": {"color": _INK, "width": 1, "dash": "dash"},
            "name": escape(label, quote=False),
            "showlegend": True,
        }
        for place in places[np.isfinite(places)]
    ]


def _largest(arrays: list[NDArray[np.float64]]) -> float:
    return max((float(np.abs(a[np.isfinite(a)]).max(initial=0)) for a in arrays), default=0)


def _packed(values: NDArray[np.float64]) -> Plot:
    """Bytes keep NaN and are small. Single precision serves unless the spread is narrow."""
    finite = values[np.isfinite(values)]
    size = np.abs(finite).max(initial=0)
    kind = "f4" if 0 < size < 1e30 and np.ptp(finite) > 1e-2 * size else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}
