"""Labelled epochs, with where each came from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .arrays import Epochs, Floats

Texts = NDArray[np.str_]
_PER_TRIAL = ("epochs", "labels", "onsets", "runs", "sessions", "people", "stimuli")


@dataclass(frozen=True)
class Trials:
    """Trials in the order of recording. All arrays have one entry for each."""

    epochs: Epochs
    labels: Texts
    rate: float
    tmin: float
    channels: tuple[str, ...]
    onsets: Floats
    """Seconds from the start of the run."""
    runs: Texts
    """One name for each file."""
    sessions: Texts
    people: Texts
    stimuli: Texts
    """The item shown: the marker's full text, unless the recording names it."""

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def duration(self) -> float:
        return self.epochs.shape[2] / self.rate

    @classmethod
    def of_one_run(
        cls,
        epochs: Epochs,
        labels: Texts,
        onsets: Floats,
        *,
        rate: float,
        tmin: float,
        channels: tuple[str, ...],
    ) -> Self:
        same = np.full(len(labels), "1")
        return cls(epochs, labels, rate, tmin, channels, onsets, same, same, same, labels)

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _PER_TRIAL})

    def joined(self, *others: Self) -> Self:
        parts = (self, *others)
        return replace(
            self, **{name: np.concatenate([getattr(p, name) for p in parts]) for name in _PER_TRIAL}
        )
