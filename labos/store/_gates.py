"""`platform.gates`: looking at a platform's gates, and adding to them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from labos.errors import InputError, suggestion
from labos.pulses._instructions import Acquire
from labos.pulses._parameter import Expression, Parameter
from labos.pulses._sequence import PulseSequence
from labos.store._catalogue import Catalogue
from labos.store._definition import plain_definition, with_parameters
from labos.store._ledger import DEFAULT_GROUP
from labos.store._parameters import Parameters
from labos.store._quantity import Value
from labos.store._values import Values, differences


class Gates:
    """A platform's gate templates. `platform.gate(...)` gives one as a late-bound sequence."""

    def __init__(self, catalogue: Catalogue, parameters: Parameters) -> None:
        self._catalogue, self._parameters = catalogue, parameters

    def names(self, *qubits: str) -> list[str]:
        """The gates of a qubit, or of a pair in that direction. Without qubits, every gate."""
        if qubits:
            return self._catalogue.gate_names(qubits)
        return list(dict.fromkeys(t.name for t in self._catalogue.templates().values()))

    def has(self, name: str, *qubits: str) -> bool:
        """Whether these qubits have the gate, be it calibrated or not."""
        return self._catalogue.has_gate(name, qubits)

    def template(self, name: str, *qubits: str) -> dict[str, Any]:
        """The bare template as `platform.yml` writes it: the general one, or that of `qubits`."""
        templates = self._catalogue.templates()
        if not qubits and name not in templates:
            raise InputError(f'There is no template "{name}".{suggestion(name, templates)}')
        found = self._catalogue.placed(name, qubits).template if qubits else templates[name]
        return deepcopy(dict(found.definition))

    def filled(
        self, name: str, /, *qubits: str, free: Iterable[str] | str = (), **arguments: Any
    ) -> PulseSequence:
        """The gate with the present numbers, but for those in `free`: own names, or paths.

        What is derived from a free parameter goes on following it.
        """
        self._parameters.refresh()
        gate = self._catalogue.placed(name, qubits)
        sequence = self._catalogue.gate(name, qubits, arguments)
        left = {gate.path(str(entry)) for entry in ([free] if isinstance(free, str) else free)}
        met: set[str] = set()

        def fill(path: str) -> Any:
            met.add(path)
            if path in left or not self._catalogue.knows(path):
                return Parameter(path)
            found = self._parameters._definition(path)
            return found.evaluate(fill) if isinstance(found, Expression) else self._parameters[path]

        # Weights that are not set mean none, now and when the sequence is played.
        weights = {i.weights for _, i in sequence if isinstance(i, Acquire)}
        values = {
            path: None
            if Parameter(path) in weights and path not in left and path not in self._parameters
            else fill(path)
            for path in sequence.parameters
        }
        for path in sorted(left - met):
            raise InputError(f"{name} does not use {path}.{suggestion(path, sorted(met))}")
        return sequence.bind(values)

    def add(
        self,
        name: str,
        template: PulseSequence | Mapping[str, Any],
        *,
        values: Mapping[str, Any] | None = None,
        source: str = "Python",
        save: bool = False,
        replace: bool = False,
    ) -> None:
        """Add a gate for all qubits or pairs (`kick`), or for one (`q0.kick`, `q0-q1.cz`).

        `values`, by own name or by path, are stored with it. `save` writes it to `platform.yml`.
        """
        if not isinstance(name, str):
            raise InputError(f'A gate is named by text, such as "q0.kick", not by {name!r:.60}.')
        catalogue, parameters = self._catalogue, self._parameters
        parameters.refresh()
        if name in catalogue.templates() and not replace:
            raise InputError(
                f"There is a template {name} already. To replace it, pass replace=True."
            )
        definition = self._keeping_values(name, plain_definition(name, template))
        paths = catalogue.trial(None, {name: definition}).paths
        owner = name if "." in name else f"default.{name}"
        given = {k if "." in str(k) else f"{owner}.{k}": v for k, v in (values or {}).items()}
        checked = {path: paths.quantity(path).check(value, path) for path, value in given.items()}
        for path, value in parameters.stored.items():
            if path.split(".")[1] == name.rpartition(".")[2] and path not in checked:
                paths.quantity(path).check(value, f"The stored {path}")
        overrides = self._overrides_saved_gate(name)
        if save and overrides and parameters.group != DEFAULT_GROUP:
            raise InputError(
                f"Saving {name} would change the laboratory's gate, while its values would go to "
                f"the group {parameters.group}. Save it under a new name, or in hardware mode."
            )
        if overrides and not save and any(map(catalogue.saved().paths.find, checked)):
            raise InputError(
                f"These values would outlast the template of {name}, and be played with the saved "
                "one. Pass save=True, or give its parameters new names."
            )
        if overrides:
            checked = self._pinned(name, checked) | checked
        with parameters._with_template(name, definition, save):
            parameters.update(checked, source=source)

    def _overrides_saved_gate(self, key: str) -> bool:
        owner, _, name = key.rpartition(".")
        selection = self._catalogue.saved().selection
        elements = self._catalogue.layout.elements
        served = [elements[owner]] if owner else elements.values()
        return any(selection.find(name, element) for element in served)

    def _keeping_values(self, key: str, definition: dict[str, Any]) -> dict[str, Any]:
        """A replacement goes on declaring the parameters that have a value."""
        old = self._catalogue.templates().get(key)
        if old is None:
            return definition
        paths = self._catalogue.trial(None, {key: definition}).paths
        kept = {}
        for path in self._parameters.stored:
            if path.split(".")[1] == old.name and not paths.find(path):
                quantity = self._catalogue.paths.quantity(path)
                kept[path.rpartition(".")[2]] = {"unit": quantity.unit, "array": quantity.is_array}
        return with_parameters(definition, kept)

    def _pinned(self, key: str, values: Mapping[str, Value]) -> dict[str, Value]:
        """The present values of other gates, such as sx, that would follow those of a new x."""
        after = Values(self._catalogue, self._parameters.stored | dict(values))
        return {
            path: change.old
            for path, change in differences(self._parameters, after).items()
            if change.old is not None and path.split(".")[1] != key.rpartition(".")[2]
        }
