"""A simulated participant in the experiment of Qin et al. 2016."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter, sosfilt, zpk2sos

RATE = 500.0
CATEGORIES = ("face", "building", "cat", "car")
_CAP = """
Fp1 Fpz Fp2 AF7 AF3 AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 T7 C5 C3
C1 Cz C2 C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3
POz PO4 PO8 O1 Oz O2 Iz AFz
"""
CHANNELS = tuple(_CAP.split())
Floats = NDArray[np.float64]


class Component(NamedTuple):
    latency: float
    width: float
    peak: float
    """In µV, over `sites`."""
    sites: tuple[str, ...]
    contrast: float
    """How far the categories' topographies differ, in µV. Set to give about the paper's accuracies."""


COMPONENTS = {
    "P1": Component(0.100, 0.014, 5.0, ("O1", "O2"), 1.05),
    "N1": Component(0.165, 0.018, -6.0, ("PO7", "PO8"), 1.5),
    "P2a": Component(0.235, 0.022, 5.0, ("PO3", "PO4"), 1.05),
    "P2b": Component(0.310, 0.028, 4.0, ("PO7", "POz", "PO8"), 0.9),
}
_POLES = np.exp(-2 * np.pi * np.array([0.3, 1.5, 7.5, 37.5]) / RATE)
_PINK = zpk2sos(_POLES ** np.sqrt(5), _POLES, 1.0)
"""Poles and zeros that alternate at even steps of log frequency give a 1/f spectrum."""


@cache
def _distances() -> Floats:
    """Between all electrodes, on a head of radius 1."""
    from mne.channels import make_standard_montage

    known = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    points = np.array([known[name] / np.linalg.norm(known[name]) for name in CHANNELS])
    return np.linalg.norm(points[:, None] - points[None], axis=2)


def _around(sites: tuple[str, ...], radius: float) -> Floats:
    spread = np.exp(-0.5 * (_distances()[[CHANNELS.index(site) for site in sites]] / radius) ** 2).sum(axis=0)
    return spread / spread.max()


class Brain:
    """Endless 64-channel EEG. `person` fixes the responses to each category, and `seed` the noise."""

    def __init__(self, person: int = 0, seed: int | None = None, contrast: float = 1.0) -> None:
        self._rng = np.random.default_rng(seed)
        traits = np.random.default_rng([person, 2016])
        smooth = np.exp(-0.5 * (_distances() / 0.35) ** 2)
        self._mixing = smooth / np.linalg.norm(smooth, axis=0)
        self._delay = traits.normal(0, 0.006)
        self._topographies = {}
        for name, component in COMPONENTS.items():
            differences = traits.normal(size=(len(CATEGORIES), len(CHANNELS))) @ self._mixing
            differences *= contrast * component.contrast * _around(("PO7", "POz", "PO8"), 0.9)
            self._topographies[name] = component.peak * _around(component.sites, 0.5) + differences
        self._topographies["N1"][CATEGORIES.index("face")] -= contrast * 1.5 * _around(("P7", "P8"), 0.4)
        self._alpha_map, self._blink_map = _around(("O1", "POz", "O2"), 0.6), _around(("Fp1", "Fp2"), 0.4)
        self._pink = np.zeros((len(_PINK), len(CHANNELS), 2))
        self._alpha = np.zeros(2)
        self._waves: list[tuple[float, float, Floats]] = []
        self._next_blink = self._rng.exponential(6.0)
        self.elapsed = 0
        """Samples made so far."""

    def show(self, category: str | None, onset: float) -> None:
        """Adds the response to a picture at `onset`, in seconds from the first sample."""
        lag = self._delay + self._rng.normal(0, 0.005)
        for name, component in COMPONENTS.items():
            maps = self._topographies[name]
            topography = maps[CATEGORIES.index(category)] if category in CATEGORIES else maps.mean(axis=0)
            peak = onset + component.latency + lag + self._rng.normal(0, 0.004)
            self._waves.append((peak, component.width, self._rng.normal(1, 0.2) * topography))

    def generate(self, count: int) -> Floats:
        """The next samples x channels, in µV."""
        times = (self.elapsed + np.arange(count)) / RATE
        self.elapsed += count
        while self._next_blink < times[-1] + 0.5:
            self._waves.append((self._next_blink, 0.06, self._rng.normal(90, 15) * self._blink_map))
            self._next_blink += 1.0 + self._rng.exponential(5.0)
        signal = self._background(count)
        self._waves = [wave for wave in self._waves if wave[0] + 5 * wave[1] > times[0]]
        for peak, width, topography in self._waves:
            near = slice(*np.searchsorted(times, (peak - 5 * width, peak + 5 * width)))
            signal[near] += np.exp(-0.5 * ((times[near, None] - peak) / width) ** 2) * topography
        return signal

    def _background(self, count: int) -> Floats:
        white = self._rng.standard_normal((len(CHANNELS), count))
        sources, self._pink = sosfilt(_PINK, white, zi=self._pink)
        resonance = [1, -2 * 0.992 * np.cos(2 * np.pi * 10 / RATE), 0.992**2]
        alpha, self._alpha = lfilter([0.11], resonance, self._rng.standard_normal(count), zi=self._alpha)
        # Each electrode's own noise borrows the source of a distant one, which halves the cost.
        own = np.roll(sources, len(CHANNELS) // 2, axis=0).T
        return 3.0 * sources.T @ self._mixing + 0.8 * own + np.outer(alpha, self._alpha_map)
