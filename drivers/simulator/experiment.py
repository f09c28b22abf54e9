"""Whole simulated sessions, with the timing of Qin et al. 2016."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..stream import Marker, Recording, StreamInfo
from .brain import CATEGORIES, CHANNELS, RATE, Brain

PAPER_INTERVAL = (1.35, 1.95)
"""Seconds from one picture to the next: 500 ms of picture, then 850 to 1,450 ms of blank."""


def schedule(seed: int | None, interval: tuple[float, float] = PAPER_INTERVAL) -> Iterator[Marker]:
    """Pictures without end, in shuffled, balanced blocks, each on a sample."""
    rng, onset = np.random.default_rng(None if seed is None else [seed, 1]), 2.0
    while True:
        for category in rng.permutation(CATEGORIES * 5):
            yield Marker(str(category), round(onset * RATE) / RATE)
            onset += rng.uniform(*interval)


def simulate_recording(
    trials: int,
    *,
    seed: int = 0,
    person: int = 0,
    interval: tuple[float, float] = PAPER_INTERVAL,
    contrast: float = 1.0,
) -> Recording:
    """`contrast` scales the differences between categories: 1 is about as hard as the paper's data."""
    brain = Brain(person, seed, contrast)
    markers = tuple(islice(schedule(seed, interval), trials))
    for marker in markers:
        brain.show(marker.text, marker.onset)
    samples = np.empty((round((markers[-1].onset + 2.0) * RATE), len(CHANNELS)), dtype=np.float32)
    for start in range(0, len(samples), 5000):
        samples[start : start + 5000] = brain.generate(min(5000, len(samples) - start))
    info = StreamInfo("simulated", RATE, CHANNELS, exact=True)
    return Recording(info, samples, np.arange(len(samples)) / RATE, markers)
