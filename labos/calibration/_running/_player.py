"""Playing a step's experiments on the platform, and saving each call."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from labos.calibration._running import _folder
from labos.calibration._running._merge import Request, group, merge, shares
from labos.calibration._running._recording import Recording, Share, save_dataset
from labos.calibration._running._records import CallRecord
from labos.errors import InputError
from labos.execution._assumed import Assumed
from labos.pulses._codec import encode

if TYPE_CHECKING:
    from labos.platform import Platform

Played = tuple[Request, tuple[Share, xr.Dataset] | InputError]


class Player:
    """The only place where calibration touches the chip."""

    def __init__(self, platform: Platform, folder: Path, unwritten: Mapping[str, Any]) -> None:
        self._platform, self._folder, self._unwritten = platform, folder, unwritten
        self._notes = 0
        self.calls = 0
        self.qpu_seconds = 0.0

    def play(self, requests: Iterable[Request]) -> Iterator[Played]:
        """Each request with its data, or with the reason why the platform refuses it."""
        for together in group(requests):
            yield from self._play_or_split(together)

    def keep(self, dataset: xr.Dataset) -> int:
        """Save a dataset that a protocol computed, and return its number."""
        save_dataset(dataset, _folder.note_file(self._folder, self._notes))
        self._notes += 1
        return self._notes - 1

    def _play_or_split(self, requests: Sequence[Request]) -> Iterator[Played]:
        try:
            recording, record = self._execute(requests)
        except InputError as refusal:
            # Nothing was played. Halving finds the target at fault, or a size that fits.
            if len(requests) == 1:
                yield requests[0], refusal
            else:
                yield from self._play_or_split(requests[: len(requests) // 2])
                yield from self._play_or_split(requests[len(requests) // 2 :])
            return
        recording.save(_folder.call_file(self._folder, self.calls, ".nc"))
        _folder.write_record(_folder.call_file(self._folder, self.calls, ".json"), record)
        parts = shares(requests, self.calls, list(recording.variables))
        self.calls += 1
        self.qpu_seconds += recording.attrs["qpu_seconds"]
        for request, share in zip(requests, parts, strict=True):
            yield request, (share, recording.dataset(share))

    def _execute(self, requests: Sequence[Request]) -> tuple[Recording, CallRecord]:
        joint = merge(requests)
        catalogue = self._platform._setup.catalogue
        swept = {sweeper.name for axis in joint.axes for sweeper in axis}
        given = {path: v for request in requests for path, v in request.assumed.items()}
        overrides = {
            name: catalogue.check(name, value) if "." in name else value
            for name, value in {**given, **joint.overrides}.items()
            if name not in swept
        }
        joint = replace(joint, overrides=overrides)
        assumed = {path: v for path, v in self._unwritten.items() if path not in swept}
        result = self._platform.execute(
            joint.sequence,
            joint.sweepers,
            nshots=joint.shots,
            relaxation_time=joint.relaxation_time,
            overrides=Assumed(assumed | overrides),
            acquisition=joint.acquisition,
            average=joint.average,
        )
        record = CallRecord(
            encode(joint.sequences),
            joint.is_batch,
            tuple({sweeper.name: sweeper.values for sweeper in axis} for axis in joint.axes),
            overrides,
            int(joint.shots or 0),
            float(joint.relaxation_time or 0),
            joint.acquisition,
            joint.average,
        )
        return Recording.of(result, joint), record
