"""The probe amplitude that puts 0 and 1 furthest apart.

The resonator moves towards its bare frequency as the probe grows, so frequency is scanned too.
"""

import numpy as np
import xarray as xr

from labos.calibration._experiment import Experiment
from labos.calibration._figure import Figure
from labos.calibration._fit import Estimate, Fit
from labos.calibration._options import Amplitude, Points, Shots, Span
from labos.calibration._qubits._discrimination import ReadoutScan, prepared
from labos.calibration._qubits._resonance import gentle_amplitude, highest_amplitude
from labos.calibration._scans import around, expected_shift, with_more_care
from labos.calibration._signal import scatter, smoothed
from labos.calibration._target import Target
from labos.pulses import Sweeper

# A gentler probe disturbs the qubit less, so it wins unless it loses more separation than this.
_NEARLY = 0.96


class ReadoutAmplitude(ReadoutScan):
    name = "readout_amplitude"

    start: Amplitude | None = None
    stop: Amplitude | None = None
    """By default, three times the highest linear amplitude, or what the feedline has room for."""
    amplitudes: Points = 8
    span: Span | None = None
    points: Points = 51
    shots: Shots = 40

    def tunes(self, q: Target) -> tuple[str, ...]:
        return q.paths("measure.amplitude", "probe.frequency")

    def scan(self, q: Target) -> Experiment:
        linear = q.get("resonator.linear_amplitude", gentle_amplitude(q))
        stop = self.stop or min(3.2 * linear, highest_amplitude(q))
        dressed = q.get("resonator.frequency", q["probe.frequency"])
        bare = q.get("resonator.bare_frequency", dressed)
        fade = 0.6 * (bare - dressed) * min(stop / (3 * linear), 1) ** 2
        ends = dressed + np.array([0, expected_shift(q), fade, fade + expected_shift(q) / 2])
        span = self.span or np.ptp(ends) + 1.5 * q.get("resonator.linewidth", 2e6)
        frequencies = around((ends.min() + ends.max()) / 2, span, self.points)
        amplitudes = np.linspace(self.start or min(linear, stop / 2), stop, self.amplitudes)
        sweepers = [
            Sweeper(q.path("measure.amplitude"), np.sort(amplitudes).round(5)),
            Sweeper(q.path("probe.frequency"), frequencies),
        ]
        return Experiment(prepared(q), sweepers, acquisition="integration")

    def choose(self, q: Target, data: xr.Dataset) -> Fit:
        amplitudes, frequencies = (data[path].values for path in self.tunes(q))
        zero, one = data[q.name].values
        separation = smoothed(np.abs(one - zero), 1)
        best = separation.max(axis=1)
        row = int(np.argmax(best >= _NEARLY * best.max()))
        column = int(np.argmax(separation[row]))
        figure = Figure("Probe frequency", "Probe amplitude", "Hz")
        figure = figure.heatmap(frequencies, amplitudes, np.abs(one - zero), "Separation")
        fit = Fit([figure.mark("chosen", frequencies[column], amplitudes[row])])
        if not best.max() > 5 * scatter((one - zero)[0]):
            return fit.reject("0 and 1 give the same signal", **with_more_care(data))
        if column in (0, len(frequencies) - 1):
            return fit.refine(span=1.6 * np.ptp(frequencies), points=self.points * 8 // 5)
        chosen = amplitudes[row], Estimate(frequencies[column], frequencies[1] - frequencies[0])
        return fit.accept(dict(zip(self.tunes(q), chosen, strict=True)))
