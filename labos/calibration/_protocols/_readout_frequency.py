"""The probe frequency that puts 0 and 1 furthest apart."""

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Carrier, Points, Shots, Span
from labos.calibration._qubits._discrimination import ReadoutScan, prepared
from labos.calibration._qubits._resonance import run_around
from labos.calibration._scans import around, expected_shift, with_more_care
from labos.calibration._signal import scatter, smoothed
from labos.calibration._target import Target
from labos.pulses import Sweeper


class ReadoutFrequency(ReadoutScan):
    name = "readout_frequency"

    centre: Carrier | None = None
    span: Span | None = None
    """By default, enough for the resonances of both states."""
    points: Points = 41
    shots: Shots = 150

    def tunes(self, q: Target) -> tuple[str, ...]:
        return q.paths("probe.frequency")

    def scan(self, q: Target) -> Experiment:
        span = self.span or 2 * abs(expected_shift(q)) + 2 * q.get("resonator.linewidth", 2e6)
        frequencies = around(self.centre or q["probe.frequency"], span, self.points)
        sweeper = Sweeper(q.path("probe.frequency"), frequencies)
        return Experiment(prepared(q), [sweeper], acquisition="integration")

    def choose(self, q: Target, data: xr.Dataset) -> Fit:
        frequencies = data[q.path("probe.frequency")].values
        zero, one = data[q.name].values
        separation, noise = np.abs(one - zero), scatter(one - zero)
        smooth = smoothed(separation, 1)
        top = int(np.argmax(smooth))
        # The middle of the summit is steadier than its highest point.
        summit = run_around(smooth >= 0.96 * smooth[top], top)
        weights = smooth[summit] - 0.95 * smooth[top] + 1e-300
        best = np.average(frequencies[summit], weights=weights)
        figure = Figure("Probe frequency", "Separation", "Hz").points(
            frequencies, separation, noise
        )
        fit = Fit([figure.line(frequencies, smooth, "smoothed").mark("chosen", x=best)])
        if not smooth[top] > 5 * noise:
            again = {"span": 2 * np.ptp(frequencies), **with_more_care(data)}
            return fit.reject("0 and 1 give the same signal", **again)
        if min(top, len(frequencies) - 1 - top) < 2:
            return fit.refine(centre=frequencies[top])
        step = abs(frequencies[1] - frequencies[0])
        return fit.accept({q.path("probe.frequency"): Estimate(best, step)})
