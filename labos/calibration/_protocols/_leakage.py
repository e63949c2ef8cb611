"""The population that a pair's gate leaks or wrongly swaps, and the duration with least of both."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Fraction, Shots
from labos.calibration._pairs._fringes import PHASE
from labos.calibration._pairs._gates import PairGate, disturbers, moved_of, pair_needs, partner_of
from labos.calibration._pairs._transfer import Transfer, fit_transfer
from labos.calibration._protocol import Protocol
from labos.calibration._signal import signal
from labos.calibration._target import Target
from labos.files._schema import Time
from labos.pulses import PulseSequence, Sweeper

# With the moved qubit first. A swap with another neighbour empties that qubit too, and so counts.
_PROCESSES = ("11 to 20", "11 to 02", "10 to 01")
# What the probability of each costs in average gate error.
_COSTS = (0.25, 0.25, 0.4)


class Leakage(Protocol):
    name = "leakage"
    acts_on = "pair"
    reports = {"swap_error": ""}  # noqa: RUF012

    gate: PairGate = "cz"
    search: Annotated[Time, Field(ge=0, le=50)] = 0
    """Try durations this far to either side, 1 ns apart, and keep the best."""
    repetitions: Annotated[int, Field(ge=3, le=32)] = 7
    """The most gates in a row."""
    limit: Fraction = 0.02
    """The most gate error that leakage and wrong swaps may add up to."""
    shots: Shots = 300

    def applies(self, p: Target) -> bool:
        return p.has(self.gate)

    def needs(self, p: Target) -> tuple[str, ...]:
        return pair_needs(p, self.gate)

    def gives(self, p: Target) -> tuple[str, ...]:
        tuned = p.paths(f"{self.gate}.duration") if self.search >= 1 else ()
        return (p.path(f"{self.gate}.leakage"), *tuned)

    def experiment(self, p: Target) -> Experiment:
        one = moved_of(p).gate("x")
        both = one | partner_of(p).gate("x")
        sequences = [
            start | self._amplified(p, watched) | p.measure()
            for start, watched in zip((both, both, one), self._emptied(p), strict=True)
        ]
        durations = p[f"{self.gate}.duration"] + np.arange(-int(self.search), int(self.search) + 1)
        sweepers = [
            Sweeper(p.path(f"{self.gate}.duration"), durations[durations > 0]),
            Sweeper(PHASE, np.linspace(0, np.pi, 2 * self._count + 2, endpoint=False)),
        ]
        return Experiment([*sequences, p.measure()], sweepers, reserve=disturbers(p))

    def fit(self, p: Target, data: xr.Dataset) -> Fit:
        path = p.path(f"{self.gate}.duration")
        durations = data[path].values
        rows, dips = zip(
            *(self._transfers(p, data.isel({path: at})) for at in range(len(durations))),
            strict=True,
        )
        costs = np.array([[one.error for one in row] for row in rows]) @ _COSTS
        problems = [next((one.problem for one in row if one.problem), None) for row in rows]
        best = int(np.argmin(costs + [problem is not None for problem in problems]))
        scan = Figure("Duration", "Error from leakage and swaps", "ns", log_y=True)
        scan = scan.points(durations, costs).mark("best", x=durations[best])
        up, down, swap = rows[best]
        fit = Fit(
            [dips[best], scan] if len(durations) > 1 else dips,
            {"swap_error": Estimate(swap.error, swap.uncertainty)},
        )
        if problem := problems[best]:
            return fit.reject(problem, shots=2 * data.nshots)
        if costs[best] > self.limit:
            return fit.reject(f"leakage and wrong swaps add an error of {costs[best]:.2g} a gate")
        # Averaged over the four computational states, of which only |11⟩ can leak.
        spread = np.hypot(up.uncertainty, down.uncertainty)
        leakage = Estimate((up.error + down.error) / 4, spread / 4)
        return fit.accept(dict(zip(self.gives(p), (leakage, durations[best]), strict=False)))

    def _amplified(self, p: Target, watched: Target) -> PulseSequence:
        """Gates with a real Z rotation after each. At one angle their errors add in phase.

        A virtual Z would not do, since a flux pulse has no carrier to feel it. Two π pulses about
        axes `PHASE` apart turn the qubit by twice that.
        """
        x = watched.gate("x")
        turn = x | watched.gate("rz", angle=PHASE) | x | watched.gate("rz", angle=-PHASE)
        sequence = PulseSequence()
        for _ in range(self._count):
            sequence |= p.gate(self.gate) | turn
        return sequence

    def _transfers(self, p: Target, data: xr.Dataset) -> tuple[list[Transfer], Figure]:
        """Each process at one duration."""
        phases, found = 2 * data[PHASE.name].values, []
        figure = Figure("Phase between gates", "Probability of 1", "rad")
        for at, (label, watched) in enumerate(zip(_PROCESSES, self._emptied(p), strict=True)):
            readings = signal(data[watched.name], data.nshots)
            kept, empty = readings[at], readings.y[-1].mean()
            swaps = self.gate == "iswap" and label == "10 to 01"
            found.append(fit_transfer(phases, kept, empty, self._count, swaps))
            figure = figure.points(phases, kept.y, kept.error, label)
            figure = figure.line(phases, found[-1].fitted, label)
        return found, figure

    def _emptied(self, p: Target) -> tuple[Target, ...]:
        """The qubit that should end in 1, and that each process leaves in 0."""
        return partner_of(p), moved_of(p), partner_of(p) if self.gate == "iswap" else moved_of(p)

    @property
    def _count(self) -> int:
        """Odd, since an even number of gates that each leak everything would look perfect."""
        return (self.repetitions - 1) | 1
