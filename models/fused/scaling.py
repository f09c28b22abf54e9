"""The first step of every kernel: short time bins, with artifacts scaled down."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Epochs, Floats
from ..state import stored

BIN_SECONDS = 0.02
MOST_BINS = 48
LIMIT = 1.5


@stored("fused-scaling")
@dataclass(frozen=True)
class RobustBins:
    """Bins each epoch, and scales a channel down where it is far larger than is usual for it."""

    averaging: Floats
    """Samples x bins."""
    limits: Floats
    """For each channel the largest norm over the bins that passes unchanged."""

    @classmethod
    def fit(cls, epochs: Epochs, rate: float) -> Self:
        samples = epochs.shape[2]
        bins = int(np.clip(round(samples / rate / BIN_SECONDS), 1, min(samples, MOST_BINS)))
        averaging = np.eye(bins)[np.arange(samples) * bins // samples]
        averaging /= averaging.sum(axis=0)
        usual = np.median(np.linalg.norm(epochs @ averaging, axis=2), axis=0)
        return cls(averaging, np.maximum(LIMIT * usual, 1e-30))

    def __call__(self, epochs: Epochs) -> Epochs:
        binned = epochs @ self.averaging
        return binned * (self.limits / np.maximum(np.linalg.norm(binned, axis=2), self.limits))[:, :, None]
