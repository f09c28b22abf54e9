"""Measures when the screen really changed."""

from collections.abc import Sequence

import numpy as np

from ...drivers.stream import Times

BEFORE, AFTER = 0.05, 0.2
"""Seconds around a marker in which its change of light is looked for."""


def display_lags(light: np.ndarray, times: Times, onsets: Sequence[float]) -> list[float]:
    """Seconds from each marker to the moment the light was halfway to its new level, brighter or darker."""
    known = np.isfinite(light)
    light, times = light[known], times[known]
    if len(light) < 2:
        return []
    low, high = np.percentile(light, [1, 99])
    if high - low <= 10 * np.median(np.abs(np.diff(light))):
        return []
    bright = light > (low + high) / 2
    changes = np.flatnonzero(bright[1:] != bright[:-1])
    share = ((low + high) / 2 - light[changes]) / (light[changes + 1] - light[changes])
    edges = times[changes] + share * (times[changes + 1] - times[changes])
    nearby = (edges[(edges > onset - BEFORE) & (edges < onset + AFTER)] - onset for onset in onsets)
    return [float(lags[0]) for lags in nearby if len(lags)]
