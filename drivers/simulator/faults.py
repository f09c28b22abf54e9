"""The faults of real rigs, applied to a perfect stream."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ..errors import SourceError, listing
from ..stream import Samples, Times


@dataclass(frozen=True)
class Faults:
    """All are off at 0. Those that happen now and then are given as times a minute."""

    drift: float = 0
    """The amplifier's clock runs fast by this many parts in a million."""
    burst: float = 0
    """Samples come in bursts of this many seconds, and are stamped on arrival."""
    jitter: float = 0
    """Mean delay of a delivery, in seconds. It shows in the stamps only with `burst`."""
    gaps: float = 0
    repeats: float = 0
    jumps: float = 0
    """The clock that stamps the EEG is set forward or back."""
    restarts: float = 0
    stalls: float = 0
    """The headset falls silent for three seconds."""
    nans: float = 0
    rail: float = 0
    """This many channels stick at the amplifier's limit."""
    hum: float = 0
    """Microvolts of 50 Hz on the last channel."""
    volts: float = 0
    """The stream holds volts, and does not say so."""
    marker_clock: float = 0
    """Seconds by which the markers' clock leads the EEG's."""
    marker_lead: float = 0
    """Markers are sent this many seconds before their samples; below 0, after them."""
    double_markers: float = 0
    display_lag: float = 0
    """Seconds from a marker to its picture. Adds the channel Photodiode."""

    @classmethod
    def parse(cls, switches: list[str]) -> Self:
        """From texts such as `drift=200` and `volts`."""
        values, known = {}, [field.name for field in fields(cls)]
        for switch in switches:
            name, _, value = switch.partition("=")
            name = name.strip().replace("-", "_")
            try:
                values[name] = float(value or 1)
            except ValueError:
                values[name] = np.nan
            signed = name in ("drift", "marker_clock", "marker_lead")
            if name not in known or not (-1e5 if signed else 0) <= values[name] <= 1e5:
                raise SourceError(
                    f'The simulator cannot do "{switch}". Give NAME=NUMBER, with one of: {listing(known)}.'
                )
        return cls(**values)


class Delivery(NamedTuple):
    samples: Samples
    stamps: Times
    arrival: float
    restarted: bool
    """The connection was lost before this delivery."""


class FaultyLink:
    """The way from an amplifier to the computer. It is given one packet at a time."""

    def __init__(self, faults: Faults, rate: float, seed: int | None = None) -> None:
        self._faults, self._rng = faults, np.random.default_rng(seed)
        self.packet = max(1, round((faults.burst or 0.01) * rate))
        """Samples in a packet."""
        self.period = 1 / (rate * (1 + faults.drift * 1e-6))
        """True seconds from one sample to the next."""
        self.clock_error = 0.0
        self._minutes = self.packet / rate / 60
        self._silent_until = self._arrival = -np.inf
        self._restarted = False
        self._recent: list[tuple[Samples, Times]] = []

    def send(self, samples: Samples, times: Times) -> Iterator[Delivery]:
        """What arrives of a packet whose samples were truly taken at `times`."""
        faults, rng = self._faults, self._rng
        gap, repeat, jump, restart, stall, nan = rng.random(6) < self._minutes * np.array(
            [faults.gaps, faults.repeats, faults.jumps, faults.restarts, faults.stalls, faults.nans]
        )
        if gap or restart or stall:
            silence = 3.0 if stall else rng.uniform(1, 2) if restart else rng.uniform(0.001, 0.7) ** 2
            self._silent_until = max(self._silent_until, times[0] + silence)
        if restart:
            self._restarted, self.clock_error, self._recent = True, 0.0, []
        if times[0] < self._silent_until:
            return
        if jump:
            self.clock_error += rng.choice([-1, 1]) * 10 ** rng.uniform(-0.7, 2)
        self._arrival = max(self._arrival, times[-1] + rng.exponential(faults.jitter))
        stamps = (np.full(len(times), self._arrival) if faults.burst else times) + self.clock_error
        if repeat:
            yield from (Delivery(*old, self._arrival, False) for old in self._recent[-rng.integers(2, 20) :])
        samples = self._damaged(samples, times, nan)
        self._recent = [*self._recent[-19:], (samples, stamps)]
        restarted, self._restarted = self._restarted, False
        yield Delivery(samples, stamps, self._arrival, restarted)

    def _damaged(self, samples: Samples, times: Times, nan: bool) -> Samples:
        faults, samples = self._faults, samples.copy()
        if nan:
            samples[:, self._rng.integers(samples.shape[1])] = np.nan
        if faults.rail:
            samples[:, : int(faults.rail)] = 187_500.0
        if faults.hum:
            samples[:, min(63, samples.shape[1] - 1)] += faults.hum * np.sin(2 * np.pi * 50 * times)
        return samples * 1e-6 if faults.volts else samples
