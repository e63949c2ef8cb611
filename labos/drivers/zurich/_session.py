"""A LabOne Q session, with the devices or with the SDK's emulation of them.

`Session.run` can neither be given a deadline nor be cancelled, and `Session.devices` is empty in
emulation. So this goes to the session's controller, and takes the same path in both cases.
"""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

from laboneq.controller.devices.device_utils import NodeCollector
from laboneq.controller.devices.device_zi import DeviceBase
from laboneq.dsl.session import Session as LabOneQ
from numpy.typing import NDArray


@contextmanager
def _interruptible() -> Iterator[None]:
    """Within its calls, LabOne Q takes Ctrl-C for itself and cancels the call instead."""
    try:
        yield
    except CancelledError:
        raise KeyboardInterrupt from None


@contextmanager
def _warnings() -> Iterator[list[logging.LogRecord]]:
    """Collects the controller's warnings and errors, even if the user has silenced its log."""
    logger, handler = logging.getLogger("laboneq.controller"), BufferingHandler(2**31)
    level = logger.level
    handler.setLevel(logging.WARNING)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class Session:
    @_interruptible()
    def __init__(self, setup: Any, emulated: bool, timeout: float) -> None:
        # Left to configure logging, it writes a folder of logs into the working directory.
        self._session = LabOneQ(setup, configure_logging=False)
        self._session.connect(do_emulation=emulated, timeout=timeout)
        self.controller = self._session._controller
        self._run = self.controller._event_loop.run
        self._timeout = timeout
        self.submission: Any = None

    def set(self, device: str, values: Mapping[str, float]) -> None:
        """Set nodes of a device, one after the other."""
        found = self.controller.devices[device]
        nodes = NodeCollector(base=f"/{found.serial}/")
        for node, value in values.items():
            nodes.add(node, value, cache=False)
            nodes.barrier()
        self._ask(found.set_async(nodes))

    def get(self, device: str, node: str) -> Any:
        found = self.controller.devices[device]
        (value,) = self._ask(found._api.get_raw([f"/{found.serial}/{node}"])).values()
        return value

    @_interruptible()
    def play(self, compiled: Any, wait: Callable[[Callable[[], bool]], None]) -> list[str]:
        """Configure the devices, upload a program and run it, polling through `wait`.

        It returns the faults that the controller went on from. A sequencer that never started, an
        overloaded input and missing results each cost only a line in its log.
        """
        with _warnings() as logged:
            self.submission = self.controller.submit_compiled(compiled.scheduled_experiment)
            wait(self.submission.completion_future.done)
            self.controller.wait_submission(self.submission)
            self.controller.stop_workers()
        errors = self.controller.submission_results(self.submission).execution_errors
        faults = [text.strip().splitlines()[-1] for *_, text in errors]
        return faults + [" ".join(record.getMessage().split()) for record in logged]

    def fetch(self) -> dict[str, NDArray[Any]]:
        """By handle, the results of the finished run."""
        results = self.controller.submission_results(self.submission).acquired_results
        self.submission = None
        return {handle: result.data for handle, result in results.items()}

    def stop(self) -> None:
        """Abandon a run as the SDK does on Ctrl-C, and halt every sequencer."""
        if self.submission is not None:
            self._run(self._abandon, self.submission)
            self.submission = None
            self._ask(self.controller._devices.for_each(DeviceBase.reset_to_idle))

    def close(self) -> None:
        self._session.disconnect()

    @_interruptible()
    def _ask(self, request: Any) -> Any:
        return self._run(asyncio.wait_for, request, self._timeout)

    async def _abandon(self, submission: Any) -> None:
        futures = submission.completion_future, submission.temp_run_future
        cancel = self.controller._event_loop._cancel_all_tasks
        await cancel()
        # The controller reports through these, and logs whatever nobody has collected.
        await asyncio.wait(futures, timeout=min(self._timeout, 1.0))
        for future in futures:
            if future.done() and not future.cancelled():
                future.exception()
        # Stopping a worker that was cancelled leaves a task that waits for its queue.
        await self.controller.stop_workers_async()
        await cancel()
