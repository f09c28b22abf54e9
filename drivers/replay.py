"""Sends a recording as real LSL streams."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .lsl_outlets import eeg_outlet, text_outlet
from .playback import Playback
from .source import SourceEnded
from .stream import Recording


class Replay:
    """The streams `name` and `name-markers` of a settled recording, visible from the moment this is made."""

    def __init__(self, recording: Recording, name: str, speed: float = 1.0) -> None:
        self._playback = Playback(recording, speed)
        self._eeg = eeg_outlet(replace(recording.info, name=name), name, recording.samples.dtype != np.float32)
        self._markers = text_outlet(f"{name}-markers")

    def wait_for_listener(self) -> None:
        """LSL keeps nothing for a listener who comes later, so the first trials would be lost."""
        while not self._eeg.wait_for_consumers(0.2):
            pass
        self._markers.wait_for_consumers(4.0)
        time.sleep(1.0)

    def play(self, report: Callable[[float], None] = lambda share: None) -> None:
        try:
            while True:
                if chunk := self._playback.read(0.1):
                    for marker in chunk.markers:
                        self._markers.push_sample([marker.text], marker.onset)
                    self._eeg.push_chunk(chunk.samples, chunk.stamps.tolist())
                    report(self._playback.progress)
        except SourceEnded:
            # An inlet throws away what it has not yet handed over when its outlet closes.
            time.sleep(3.0)
