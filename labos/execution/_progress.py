"""A progress bar on the terminal, for runs that take long."""

from __future__ import annotations

import sys
import threading
import time

DELAY = 1.0
"""Seconds before the bar appears."""


class Progress:
    """Drawn from a thread, so that it moves while one long run blocks. Use it in `with`."""

    def __init__(self, total: float, paced: bool) -> None:
        """`total` is in seconds on the chip. If `paced`, those pass as the clock's do."""
        self._total, self._paced = total, paced
        self._done = self._current = 0.0
        self._since = time.monotonic()
        self._finished = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, seconds: float) -> None:
        """The previous run has ended, and one of this length begins."""
        self._done, self._current = self._done + self._current, seconds
        self._since = time.monotonic()

    def __enter__(self) -> Progress:
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread = threading.Thread(target=self._draw, daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._thread is not None:
            self._finished.set()
            self._thread.join()

    def _draw(self) -> None:
        if self._finished.wait(DELAY):
            return
        from rich import progress
        from rich.console import Console

        with progress.Progress(
            progress.TextColumn("Executing"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as bar:
            # The twin does not say how far it is, so with nothing done yet the bar only pulses.
            task = bar.add_task("", total=None)
            while True:
                running = min(time.monotonic() - self._since, self._current) if self._paced else 0
                if self._done + running:
                    bar.update(task, total=self._total, completed=self._done + running)
                bar.refresh()
                if self._finished.wait(0.1):
                    return
