"""The causal filter, with the state that carries it from chunk to chunk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from ...drivers.stream import Samples, Times
from ...models.arrays import Floats
from ...models.preprocessing import Preprocessing
from ..errors import UsageError

WORKING_RATE = 1000.0
"""Faster streams are averaged down to no less than this, which still places a marker within 0.5 ms."""

_ABSURD = 1e15
"""No voltage, and large enough to ring in the filter for minutes."""


class Filtered(NamedTuple):
    signal: Floats
    """Channels x samples."""
    times: Times
    missing: np.ndarray | None
    """Samples x channels: where a value was no number. None if all were."""


class Bandpass:
    """A Butterworth band-pass along the last axis."""

    def __init__(self, settings: Preprocessing, rate: float) -> None:
        if settings.high >= rate / 2:
            raise UsageError(
                f"The filter reaches up to {settings.high:g} Hz, which a rate of {rate:g} Hz cannot carry. "
                f"Sample at more than {2 * settings.high:g} Hz, or train with a lower --band."
            )
        edges, kind = ([settings.low, settings.high], "band") if settings.low else (settings.high, "low")
        self._sections = np.asarray(butter(settings.order, edges, kind, fs=rate, output="sos"))
        self._state = np.empty(0)

    def start(self, level: Floats) -> None:
        """As if each channel had always been at `level`, so that an offset does not ring."""
        self._state = sosfilt_zi(self._sections)[:, None, :] * level[:, None]

    def __call__(self, signal: Floats) -> Floats:
        filtered, self._state = sosfilt(self._sections, signal, zi=self._state)
        return filtered


class StreamFilter:
    """Picks channels, bridges NaN, lowers very high rates, and filters."""

    def __init__(self, settings: Preprocessing, rate: float, columns: Sequence[int]) -> None:
        self._factor = max(1, int(rate / max(WORKING_RATE, 4 * settings.high)))
        self.rate = rate / self._factor
        self._bandpass = Bandpass(settings, self.rate)
        in_order = list(columns) == list(range(len(columns)))
        self._columns = slice(len(columns)) if in_order else np.array(columns)
        self._width = len(columns)
        self.restart()

    def restart(self) -> None:
        """Forgets the past, after a break in the stream."""
        self._started = False
        self._last: np.ndarray = np.zeros(self._width)
        self._spare = np.empty((0, self._width)), np.empty(0)

    def push(self, samples: Samples, times: Times) -> Filtered:
        samples = samples[:, self._columns]
        if self._factor > 1:
            samples, times = self._averaged(samples, times)
        if not len(times):
            return Filtered(np.empty((self._width, 0)), times, None)
        missing = None
        if not np.abs(samples).max() < _ABSURD:
            missing = ~(np.abs(samples) < _ABSURD)
            samples = self._bridged(samples, missing)
        self._last = samples[-1]
        signal = samples.T.astype(np.float64, order="C")
        if not self._started:
            self._bandpass.start(signal[:, 0])
            self._started = True
        return Filtered(self._bandpass(signal), times, missing)

    def _averaged(self, samples: Samples, times: Times) -> tuple[Samples, Times]:
        """Each mean gets the mean of its times, so nothing shifts. Its nulls lie on what would alias."""
        samples, times = np.concatenate((self._spare[0], samples)), np.concatenate((self._spare[1], times))
        whole = len(times) - len(times) % self._factor
        self._spare = samples[whole:], times[whole:]
        with np.errstate(invalid="ignore", over="ignore"):
            means = samples[:whole].reshape(-1, self._factor, self._width).mean(axis=1)
        return means, (times[: whole : self._factor] + times[self._factor - 1 : whole : self._factor]) / 2

    def _bridged(self, samples: Samples, missing: np.ndarray) -> Samples:
        """Holds each channel's last value. That only keeps the filter alive: no trial is scored on it."""
        rows = np.where(missing, 0, np.arange(1, len(samples) + 1)[:, None])
        return np.take_along_axis(np.vstack((self._last, samples)), np.maximum.accumulate(rows), axis=0)
