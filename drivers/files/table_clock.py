"""The unit of a table's time column, and the sampling rate that it shows."""

import re

import numpy as np

from ..errors import SourceError
from ..stream import Times

_USUAL_RATES = np.concatenate(
    (
        [50, 60, 64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024],
        [1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384],
    )
)
_PER_SECOND = {
    "s|secs?|seconds": 1.0,
    "ms|msecs?|millis(econds)?": 1e3,
    "[uμ]s|micros(econds)?": 1e6,
    "ns": 1e9,
}
_UNIX_TIME = 1.5e9


def seconds(times: Times, column: str, file: str, rate: float | None) -> Times:
    """`times` in seconds. Their unit shows in the column's name, their size or their steps."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    for spelling, scale in _PER_SECOND.items():
        if any(re.fullmatch(spelling, word) for word in words):
            return times / scale
    step = period(times)
    for scale in _PER_SECOND.values():
        since_1970 = 0.5 < np.median(times) / scale / _UNIX_TIME < 3 and 1e-5 < step / scale < 0.1
        if since_1970 or (rate and step and 0.5 < step / scale * rate < 2):
            return times / scale
    if step <= 0.1 + 1e-9:
        return times
    # Steps of exactly 1 may as well count the samples.
    if abs(step - 1) > 1e-9 and snapped(1e3 / step) in _USUAL_RATES:
        return times / 1e3
    raise SourceError(
        f'The column "{column}" of {file} rises by {step:g} from row to row, which cannot be seconds. '
        'Put the unit into its name, as in "time (ms)", or call it "sample" and give --rate.'
    )


def period(times: Times) -> float:
    """The time from sample to sample, despite rounding, bursts, gaps and jumps; 0 if `times` do not rise."""
    steps = np.diff(times)
    if not len(steps):
        return 0.0
    typical = np.median(steps)
    single = np.abs(steps - typical) <= 0.55 * typical
    if typical > 0 and single.mean() > 0.9 and np.mean(steps < 0.45 * typical) < 0.001:
        return float(steps[single].mean())
    # The stamps come in bursts, so only long stretches tell the rate.
    sizes = np.abs(steps)
    moved = sizes[sizes > 0]
    if not len(moved):
        return 0.0
    limit = max(np.quantile(sizes, 0.997, method="lower"), np.median(moved))
    # A line of one slope through the stretches between jumps, each with an offset of its own.
    stretch = np.concatenate(([0], np.cumsum(sizes > 4 * limit)))
    counts = np.bincount(stretch)
    row, time = (
        values - (np.bincount(stretch, values) / counts)[stretch]
        for values in (np.arange(len(times)), times - times[0])
    )
    return max(float(row @ time / (row @ row)), 0.0)


def snapped(rate: float) -> float:
    """The usual rate within 1 % of a measured one, or else that one, rounded."""
    nearest = _USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - rate))]
    if abs(nearest - rate) < 0.01 * nearest:
        return float(nearest)
    return float(round(rate)) if abs(round(rate) - rate) < 5e-4 * rate else round(rate, 3)
