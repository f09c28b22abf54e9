"""Which channels and which stretches of time make the ERP components of Qin et al. 2016."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ..arrays import Epochs, Floats, Indices
from ..errors import ModelError
from ..montage import electrode, find

Windows = dict[str, tuple[float, float]]
"""For each component its start and end, in seconds from the marker."""


class Component(NamedTuple):
    """Where a peak is looked for. Times are in seconds, and `width` is the paper's."""

    sign: int
    earliest: float
    usual: float
    latest: float
    width: float


COMPONENTS = {
    "P1": Component(+1, 0.07, 0.10, 0.15, 0.04),
    "N1": Component(-1, 0.12, 0.17, 0.23, 0.06),
    "P2a": Component(+1, 0.19, 0.24, 0.30, 0.07),
    "P2b": Component(+1, 0.27, 0.315, 0.40, 0.08),
}

_BLINK_PRONE = ("FP1", "FPZ", "FP2", "AF7", "AF3", "AF4", "AF8", "F7", "F5", "F6", "F8")
_DROPPED = {*_BLINK_PRONE, "TP9", "TP10", "M1", "M2", "A1", "A2"}
_OCCIPITAL = ("O1", "Oz", "O2", "PO7", "PO8", "PO3", "PO4", "POz", "PO9", "PO10")
_NEXT_BEST = ("P7", "P8", "P9", "P10", "P5", "P6", "P3", "P4", "Pz", "TP9", "TP10")


def kept_channels(channels: Sequence[str]) -> Indices:
    """All but the paper's frontal and mastoid channels, unless fewer than half, or than four, would stay."""
    kept = [index for index, name in enumerate(channels) if electrode(name) not in _DROPPED]
    enough = len(kept) >= max(4, len(channels) / 2)
    return np.array(kept if enough else range(len(channels)), dtype=np.intp)


def peak_channels(channels: Sequence[str]) -> list[int]:
    """The occipital channels, or else the nearest to them. Empty if no name is known."""
    return find(channels, _OCCIPITAL) or find(channels, _NEXT_BEST)


def find_windows(
    epochs: Epochs,
    rate: float,
    tmin: float,
    channels: Sequence[str],
    overrides: Mapping[str, Sequence[float]] | None = None,
) -> Windows:
    """The paper's windows, centred on the peaks of the mean ERP, with the user's `overrides` on top.

    A component that the epochs do not reach is left out, so the result may be empty.
    Without posterior channels, the peaks are those of the global field power.
    """
    times = tmin + np.arange(epochs.shape[2]) / rate
    end = tmin + len(times) / rate
    erp, posterior = epochs.mean(axis=0), peak_channels(channels)
    wave = erp[posterior].mean(axis=0) if posterior else (erp - erp.mean(axis=1, keepdims=True)).std(axis=0)
    windows: Windows = {}
    previous, previous_width = -math.inf, 0.0
    for name, (sign, earliest, usual, latest, width) in COMPONENTS.items():
        signed = sign * wave if posterior else wave
        peaks = find_peaks(signed)[0]
        adjoining = previous + (previous_width + width) / 2
        # Half of that distance keeps the components in order, and two of them off one peak.
        peaks = peaks[(times[peaks] >= max(earliest, (previous + adjoining) / 2)) & (times[peaks] <= latest)]
        centre = float(times[peaks[signed[peaks].argmax()]]) if len(peaks) else max(usual, adjoining)
        if tmin <= centre < end:
            windows[name] = (max(tmin, centre - width / 2), min(end, centre + width / 2))
        previous, previous_width = centre, width
    return windows | _checked(overrides, tmin, end)


def window_matrix(windows: Windows, rate: float, tmin: float, samples: int, baseline: bool = True) -> Floats:
    """Samples x windows: `epoch @ matrix` is each window's mean, less that of the samples before the marker.

    A window too short to hold a sample takes the nearest one.
    """
    times = tmin + np.arange(samples) / rate + 1e-9
    matrix = np.zeros((samples, len(windows)))
    for column, (start, stop) in enumerate(windows.values()):
        inside = (times >= start) & (times < stop)
        inside[np.abs(times - (start + stop) / 2).argmin()] = True
        matrix[inside, column] = 1 / inside.sum()
    if baseline and (before := times < 0).any():
        matrix[before] -= 1 / before.sum()
    return matrix


def component_means(epochs: Epochs, matrix: Floats) -> Floats:
    """Mean potential in each window of a `window_matrix` (eq. 1), as trials x windows x channels, in µV."""
    return (epochs @ matrix).transpose(0, 2, 1)


def _checked(overrides: Any, tmin: float, end: float) -> Windows:
    try:
        pairs = {} if overrides is None else overrides
        windows = {str(name): (float(start), float(stop)) for name, (start, stop) in pairs.items()}
    except (AttributeError, TypeError, ValueError):
        raise ModelError(
            f"windows is {overrides!r}. Give a start and an end in seconds for each component, "
            'as in {"N1": [0.14, 0.2]}.'
        ) from None
    for name, (start, stop) in windows.items():
        # The slack lets a window end where the user asked the epoch to, before rounding to samples.
        if not (tmin - 0.01 <= start < stop <= end + 0.01):
            raise ModelError(
                f"The window of {name}, {start:g} to {stop:g} s, does not lie within the epochs, "
                f"{tmin:.3g} to {end:.3g} s. Give a start before the end, in seconds, or cut longer epochs."
            )
    return windows
