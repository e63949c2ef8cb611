"""A run's progress, on standard error: a line for each step as it ends."""

from __future__ import annotations

from collections import defaultdict

from rich.console import Console
from rich.text import Text

from labos.calibration._running._records import StepRecord

_STYLES = {
    "ok": "green",
    "passed": "green",
    "drifted": "yellow",
    "suspect": "yellow",
    "skipped": "yellow",
    "failed": "red",
}
_LISTED = 5


class Progress:
    def __init__(self, shown: bool, total: int | None) -> None:
        self._console = Console(stderr=True, quiet=not shown, highlight=False, soft_wrap=True)
        self._total = total
        self._pending = 0

    def working(self, index: int, name: str, attempt: int, targets: int) -> None:
        """On a terminal, say what is being measured, on a line that the next replaces."""
        if self._console.is_terminal and not self._console.quiet:
            again = f", attempt {attempt}" if attempt > 1 else ""
            count = f"{targets} target{'s' * (targets != 1)}"
            line = f"{self._heading(index, name)}measuring {count}{again}"
            self._overwrite(line[: self._console.width - 1])

    def finished(self, index: int, step: StepRecord, resumed: bool) -> None:
        self._overwrite("")
        line = Text(self._heading(index, step.name))
        by_status = defaultdict(list)
        for target, outcome in step.outcomes.items():
            by_status[outcome.status].append(target)
        for status, names in by_status.items():
            listed = ", ".join(names) if len(names) <= _LISTED else f"{len(names)} targets"
            line.append(f"{listed} {status}  ", _STYLES[status])
        line.append("kept from before" if resumed else f"{step.wall_seconds:.1f} s", "dim")
        self._console.print(line)
        causes = [(t, o) for t, o in step.outcomes.items() if o.cause and o.status != "skipped"]
        for target, outcome in causes[:_LISTED]:
            self._console.print(Text(f"        {target}: {outcome.cause}", _STYLES[outcome.status]))

    def _heading(self, index: int, name: str) -> str:
        count = f"{index + 1}/{self._total}" if self._total else f"{index + 1}"
        return f"{count:>6}  {name:<30} "

    def _overwrite(self, line: str) -> None:
        if line or self._pending:
            self._console.file.write(f"{line:<{self._pending}}\r")
            self._console.file.flush()
        self._pending = len(line)
