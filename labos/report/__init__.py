"""A run's report: one HTML file that needs no network."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labos.report._run_report import write_report

if TYPE_CHECKING:
    from labos.report._learning_report import write_learning_report

__all__ = ["write_learning_report", "write_report"]


def __getattr__(name: str) -> Any:
    # A run's report should not wait for learning and pulse design to be imported.
    if name == "write_learning_report":
        return import_module("labos.report._learning_report").write_learning_report
    raise AttributeError(f"module 'labos.report' has no attribute {name!r}")
