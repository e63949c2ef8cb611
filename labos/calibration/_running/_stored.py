"""How arrays and parameter values stand in a run's JSON files."""

from __future__ import annotations

import base64
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from labos.pulses._parameter import Expression, Parameter


def _dump_array(array: NDArray[Any]) -> dict[str, Any]:
    # Bytes keep NaN, which JSON lacks, and are many times quicker than decimal text.
    kind = "<c16" if np.iscomplexobj(array) else "<f8"
    content = base64.b64encode(np.asarray(array, kind).tobytes()).decode("ascii")
    return {"type": kind, "shape": list(array.shape), "base64": content}


def _load_array(stored: Any) -> NDArray[Any]:
    if not isinstance(stored, dict) or stored.get("type") not in ("<f8", "<c16"):
        raise ValueError("is not an array")
    try:
        flat = np.frombuffer(base64.b64decode(stored["base64"], validate=True), stored["type"])
        return flat.reshape(stored["shape"])
    except (KeyError, TypeError) as error:
        raise ValueError("is not an array") from error


def _dump_value(value: Any) -> Any:
    if isinstance(value, Expression):
        return {"terms": dict(value.terms), "constant": value.constant}
    return _dump_array(np.asarray(value)) if np.ndim(value) else float(value)


def _load_value(stored: Any) -> Any:
    return float(stored) if type(stored) in (int, float) else _load_array(stored)


def _load_definition(stored: Any) -> Any:
    if not (isinstance(stored, dict) and "terms" in stored):
        return _load_value(stored)
    try:
        terms = (Parameter(name) * factor for name, factor in stored["terms"].items())
        return sum(terms, Expression((), float(stored["constant"])))
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError("is not an expression") from error


Array: TypeAlias = Annotated[
    NDArray[Any], PlainValidator(_load_array), PlainSerializer(_dump_array)
]
Value: TypeAlias = Annotated[Any, PlainValidator(_load_value), PlainSerializer(_dump_value)]
"""A number or an array."""
Definition: TypeAlias = Annotated[
    Any, PlainValidator(_load_definition), PlainSerializer(_dump_value)
]
"""A value, or the expression that derives it from other paths."""
