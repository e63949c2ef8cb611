"""The public names and signatures are those in `public_api.txt`, so a change is deliberate.

After such a change, `python tests/test_api.py` writes the file again. Lines may be added, and a
signature may gain optional arguments; anything else breaks users' programs.
"""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import typer

import labos
from labos.cli import app

LISTING = Path(__file__).with_name("public_api.txt")
DOCS = Path(__file__).parents[1] / "docs"

# Users get these and never build them, so how they are built stays free to change.
RESULTS = (
    *("Run", "Target", "Evolution", "Process", "Learned", "Plan", "Summary", "Imported"),
    *("OptimizedGates", "OptimizedShape", "RobustPulse", "PulseSimulator"),
    *("Amplifier", "Channel", "QuantumElement", "QubitPair"),
)
# What has no exported name, by the way that users reach it.
RETURNED = {
    "platform.parameters": "labos.store._parameters:Parameters",
    "platform.parameters.history()[i]": "labos.store._records:Record",
    "platform.parameters.diff()[path]": "labos.store._records:Change",
    "platform.gates": "labos.store._gates:Gates",
    "run.changes[path]": "labos.calibration._running._run:Change",
    "run.failures[target]": "labos.calibration._running._run:Failure",
    "run.calls()[i]": "labos.calibration._running._run:Call",
    "evaluations()[i]": "labos.calibration._loops._evaluations:Evaluation",
    "fit_curve()": "labos.calibration._curves:Curve",
    "imported.notes[i]": "labos.platform._qibolab._notes:ImportNote",
    "learned.rank()[i]": "labos.learning._ranking:Forecast",
    "error_budget()[gate]": "labos.learning._budget:ErrorBudget",
}


def public_modules(package=labos):
    """Those with no underscore in their name that export something."""
    if hasattr(package, "__all__") and package.__name__ != "labos.pulses":
        yield package
    for found in pkgutil.iter_modules(getattr(package, "__path__", ()), f"{package.__name__}."):
        if "._" not in found.name:
            yield from public_modules(import_module(found.name))


def _ordered(default):
    return sorted(default) if isinstance(default, frozenset) else default


def signature(function):
    """Names, kinds and defaults. Annotations print differently in each version of Python."""
    parameters = [
        p.replace(annotation=p.empty, default=_ordered(p.default))
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls") and not p.name.startswith("_")
    ]
    return re.sub(r" at 0x[0-9a-f]+", "", str(inspect.Signature(parameters)))


def constructor(kind):
    """The source of a hand-written `__init__`, where attributes may be set and not declared."""
    written = "__init__" in vars(kind) and kind.__init__.__code__.co_filename.endswith(".py")
    return inspect.getsource(kind.__init__) if written else ""


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("labos.")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    names |= {n for base in own for n in re.findall(r"\bself\.(\w+)", constructor(base))}
    for name in sorted(n for n in names if not n.startswith(("_", "model_", "test_"))):
        member = inspect.getattr_static(kind, name, None)
        is_method = inspect.isfunction(getattr(member, "__func__", member))
        yield name + (signature(getattr(kind, name)) if is_method else "")


def describe(name, thing):
    if inspect.isfunction(thing):
        yield name + signature(thing)
    elif inspect.isclass(thing) and thing.__module__.startswith("labos."):
        built = dataclasses.is_dataclass(thing) or "__init__" in vars(thing)
        is_users = name.startswith("labos.") and thing.__name__ not in RESULTS
        yield name + (signature(thing) if built and is_users else "")
        # A driver's members are those of the contract that it fulfils.
        if not name.startswith(("labos.drivers.", "labos.emulator.PulseSimulator")):
            yield from (f"{name}.{member}" for member in members(thing))
    else:
        yield name


def commands(command, name="labos"):
    words = [p.opts[0] if p.opts[0].startswith("-") else p.name.upper() for p in command.params]
    yield " ".join([name, *words])
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def listing():
    lines, first_names = [], {}
    for module in public_modules():
        for name in module.__all__:
            full, thing = f"{module.__name__}.{name}", getattr(module, name)
            first = first_names.setdefault(id(thing), full)
            lines += describe(full, thing) if first == full else [f"{full} is {first}"]
    for name, place in RETURNED.items():
        lines += describe(name, pkgutil.resolve_name(place))
    return [*lines, *commands(typer.main.get_command(app))]


def test_the_public_interface_is_the_listed_one():
    assert listing() == LISTING.read_text("utf-8").splitlines()


def test_the_manual_has_every_public_name():
    text = (DOCS / "api.md").read_text("utf-8")
    names = {name for module in public_modules() for name in module.__all__}
    assert sorted(name for name in names if f"`{name}`" not in text) == []


def test_the_manual_has_every_command_and_option():
    text = "".join((DOCS / page).read_text("utf-8") for page in ("cli.md", "learning.md"))
    words = {word for line in commands(typer.main.get_command(app)) for word in line.split()}
    assert sorted(word for word in words if word.islower() and word not in text) == []


if __name__ == "__main__":
    LISTING.write_text("\n".join([*listing(), ""]), "utf-8")
