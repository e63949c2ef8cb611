"""The raw data of one `execute` call: in memory, in netCDF, and as one target sees it."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from labos.calibration._experiment import Experiment
from labos.errors import InputError


@dataclass(frozen=True)
class Share:
    """One target's part of a call."""

    call: int
    variables: tuple[str, ...]
    sequences: int
    sizes: tuple[int, ...]
    """The number of its points along each sweep."""
    parameters: tuple[dict[str, str], ...]
    """For each sweep, its own names for the parameters and their names in the call."""


@dataclass(frozen=True, eq=False)
class Recording:
    """All acquisitions in one array, since a netCDF variable for each is slow on a large chip."""

    variables: dict[str, int]
    """The row of `signal` that holds each acquisition."""
    signal: NDArray[Any]
    dims: tuple[str, ...]
    """The other axes, out of `shot`, `sequence`, `sweep_0`, `sweep_1`... and `time`."""
    played: tuple[dict[str, NDArray[np.float64]], ...]
    """For each sweep, the values that each parameter really took."""
    time: NDArray[np.float64] | None
    attrs: dict[str, Any]

    @classmethod
    def of(cls, result: xr.Dataset, experiment: Experiment) -> Recording:
        """From what `execute` returned for `experiment`."""
        raw = experiment.acquisition == "raw"
        dims = (
            *(() if experiment.average else ("shot",)),
            *(("sequence",) if experiment.is_batch else ()),
            *(f"sweep_{k}" for k in range(len(experiment.axes))),
            *(("time",) if raw else ()),
        )
        arrays = result.variables
        return cls(
            {str(name): row for row, name in enumerate(result.data_vars)},
            np.stack([arrays[name].values for name in result.data_vars]),
            dims,
            tuple({s.name: arrays[s.name].values for s in axis} for axis in experiment.axes),
            arrays["time"].values if raw else None,
            {
                "nshots": experiment.shots,
                "acquisition": experiment.acquisition,
                "relaxation_time": experiment.relaxation_time,
                "qpu_seconds": result.attrs["qpu_seconds"],
            },
        )

    def dataset(self, share: Share | None = None) -> xr.Dataset:
        """What `execute` returned, or would have returned for one target's experiment alone."""
        names = share.parameters if share else [{n: n for n in axis} for axis in self.played]
        cuts = {"sequence": share.sequences} if share else {}
        dims = {dim: dim for dim in self.dims}
        coords: dict[str, Any] = {} if self.time is None else {"time": self.time}
        for k, (axis, played) in enumerate(zip(names, self.played, strict=True)):
            dim = dims[f"sweep_{k}"] = next(iter(axis))
            size = cuts[f"sweep_{k}"] = share.sizes[k] if share else len(played[dim])
            coords |= {own: (dim, played[joint][:size]) for own, joint in axis.items()}
        if "sequence" in dims:
            count = self.signal.shape[1 + self.dims.index("sequence")]
            coords["sequence"] = np.arange(count)[: cuts.get("sequence")]
        index = tuple(slice(cuts.get(dim)) for dim in self.dims)
        variables = {
            name: (tuple(dims.values()), self.signal[(self.variables[name], *index)])
            for name in (share.variables if share else self.variables)
        }
        return xr.Dataset(variables, coords, dict(self.attrs))

    def save(self, path: Path) -> None:
        signal, dims = self.signal, ("acquisition", *self.dims)
        coords: dict[str, Any] = {"acquisition": list(self.variables)}
        if np.iscomplexobj(signal):
            # netCDF has no complex numbers.
            signal, dims = np.stack([signal.real, signal.imag], -1), (*dims, "quadrature")
        if self.time is not None:
            coords["time"] = self.time
        variables: dict[str, Any] = {"signal": (dims, signal)}
        for k, played in enumerate(self.played):
            coords[f"parameter_{k}"] = list(played)
            variables[f"values_{k}"] = (
                (f"parameter_{k}", f"sweep_{k}"),
                np.stack([*played.values()]),
            )
        save_dataset(xr.Dataset(variables, coords, self.attrs), path)

    @classmethod
    def load(cls, path: Path) -> Recording:
        stored = load_dataset(path)
        with _reading(path):
            signal = stored["signal"].values
            dims = tuple(map(str, stored["signal"].dims[1:]))
            if dims[-1:] == ("quadrature",):
                signal, dims = signal[..., 0] + 1j * signal[..., 1], dims[:-1]
            played = tuple(
                dict(zip(_names(stored, f"parameter_{k}"), stored[f"values_{k}"].data, strict=True))
                for k in range(sum(dim.startswith("sweep_") for dim in dims))
            )
            rows = {name: row for row, name in enumerate(_names(stored, "acquisition"))}
            time = stored["time"].values if "time" in dims else None
            attrs = {key: np.asarray(value).item() for key, value in stored.attrs.items()}
            return cls(rows, signal, dims, played, time, attrs)


def save_dataset(dataset: xr.Dataset, path: Path) -> None:
    # Made in memory, so that a full disk is an ordinary OSError and not one inside HDF5.
    # `to_netcdf` would ask a Dask cluster for a lock whenever a client is open, and fail there.
    buffer = io.BytesIO()
    with xr.backends.H5NetCDFStore.open(buffer, "w", lock=False) as store:
        dataset.dump_to_store(store)
    path.write_bytes(buffer.getvalue())


def load_dataset(path: Path) -> xr.Dataset:
    with _reading(path):
        return xr.load_dataset(path, engine="h5netcdf")


def _names(stored: xr.Dataset, coordinate: str) -> list[str]:
    return [str(name) for name in stored[coordinate].values]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        cause = "is missing" if not path.exists() else f"is damaged ({error!s:.100})"
        raise InputError(f"{path} {cause}.") from error
