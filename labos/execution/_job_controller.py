"""The contract of a controller that takes whole jobs, as the twin does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from labos.execution._capabilities import Capabilities
from labos.execution._instrument import Instrument
from labos.execution._job import Job, Readings

Program = TypeVar("Program")


class JobController(Instrument, ABC, Generic[Program]):
    """Plays whole jobs, with every sweep in them."""

    needs_address = False

    @property
    @abstractmethod
    def capabilities(self) -> Capabilities:
        """Known without connecting."""

    @abstractmethod
    def compile(self, job: Job) -> Program:
        """The program for a job. Pure: it needs no connection and changes nothing.

        It raises `InputError` for whatever cannot be played.
        """

    @abstractmethod
    def run(self, program: Program) -> Readings:
        """Play a program and fetch its results. It raises `InstrumentError` on a failure."""

    def describe(self, program: Program) -> str:
        """The program as text, for `platform.plan`."""
        return f"(the whole job, as {self.connection.name} takes it)"
