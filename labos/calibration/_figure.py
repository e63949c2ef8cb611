"""A plot as plain data, for whichever library draws it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labos.calibration._running._stored import Array

# More shots than this only make a cloud slower to store and to draw.
_CLOUD_POINTS = 600


@dataclass(frozen=True, eq=False)
class Layer:
    """One series. A mark has one x, one y or both: a vertical line, a level, or a point."""

    kind: Literal["points", "line", "cloud", "heatmap", "mark"]
    label: str
    x: Array
    y: Array
    error: Array | None = None
    """The standard error of each y."""
    z: Array | None = None
    """A heat map's values, shaped (y, x)."""


@dataclass(frozen=True, eq=False)
class Figure:
    """Axes and layers. Each method returns a copy with one more layer.

    Numbers are in the units named here, such as `Hz` or `ns`; the report scales them for reading.
    """

    x_label: str
    y_label: str
    x_unit: str = ""
    y_unit: str = ""
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    equal_axes: bool = False
    ticks: tuple[str, ...] = ()
    """Names for x = 0, 1, 2..., where x is a category."""
    layers: tuple[Layer, ...] = ()

    def points(
        self, x: ArrayLike, y: ArrayLike, error: ArrayLike | None = None, label: str = "data"
    ) -> Figure:
        """Measured points, with their standard errors."""
        errors = None if error is None else _real(np.broadcast_to(error, np.shape(y)))
        return self._with(Layer("points", label, _real(x), _real(y), errors))

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "fit") -> Figure:
        """A curve."""
        return self._with(Layer("line", label, _real(x), _real(y)))

    def cloud(self, shots: ArrayLike, label: str) -> Figure:
        """Complex single shots in the IQ plane."""
        kept = np.ravel(shots)[:_CLOUD_POINTS]
        return self._with(Layer("cloud", label, _real(kept.real), _real(kept.imag)))

    def heatmap(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, label: str) -> Figure:
        """Values shaped (y, x), with `label` on the colour bar."""
        return self._with(Layer("heatmap", label, _real(x), _real(y), z=_real(z)))

    def mark(self, label: str, x: float | None = None, y: float | None = None) -> Figure:
        """A vertical line at `x`, a level at `y`, or a point at both."""
        xs, ys = (_real([] if value is None else [value]) for value in (x, y))
        return self._with(Layer("mark", label, xs, ys))

    def titled(self, title: str) -> Figure:
        return replace(self, title=title)

    def _with(self, layer: Layer) -> Figure:
        return replace(self, layers=(*self.layers, layer))


def _real(values: ArrayLike) -> Array:
    return np.array(values, float)
