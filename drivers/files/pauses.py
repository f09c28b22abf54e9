"""The clock of a file that stores its samples back to back, also across pauses."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..stream import Marker, Times

UNKNOWN_PAUSE = 1.0
"""Seconds that stand for a pause whose length the file does not give."""


class FileClock:
    def __init__(self, rate: float, count: int, pauses: Mapping[int, float] | None = None) -> None:
        """`pauses` gives the seconds that passed unrecorded before the sample of each index."""
        self._rate = rate
        self._paused = np.zeros(count)
        for index, seconds in (pauses or {}).items():
            if 0 < index < count:
                # A step of less than two samples would pass for rounding.
                self._paused[index] = max(seconds, 2 / rate) if seconds > 0 else UNKNOWN_PAUSE
        np.cumsum(self._paused, out=self._paused)
        self.stamps: Times = np.arange(count) / rate + self._paused

    def place(self, markers: Iterable[Marker]) -> list[Marker]:
        """Moves markers whose onsets leave out the pauses to the clock of `stamps`."""
        last = len(self._paused) - 1
        return [
            replace(m, onset=m.onset + float(self._paused[min(max(round(m.onset * self._rate), 0), last)]))
            for m in markers
        ]
