"""What is wrong with each channel, from a second or two of its raw signal."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from ...drivers.stream import Samples

Condition = Literal["good", "nan", "railed", "flat", "line_noise", "noisy"]

RAIL_UV = 3000.0
"""A channel that sticks at a level beyond this is at its amplifier's limit, and not merely flat."""
FLAT_UV, HUM_UV, NOISY_UV = 0.1, 20.0, 100.0


class ChannelQuality(BaseModel):
    condition: Condition
    rms: float = Field(description="In µV, without offset and drift.")
    line_noise: float = Field(description="RMS at 50 or 60 Hz, whichever is more, in µV.")


def channel_quality(samples: Samples, rate: float) -> list[ChannelQuality]:
    """One entry for each column of `samples`, which are in µV."""
    finite = (np.abs(samples) < 1e15).all(axis=0)
    signal = np.where(finite, samples, 0.0).astype(np.float64)
    count = len(signal)
    highest, lowest = signal.max(axis=0), signal.min(axis=0)
    stuck = np.maximum((signal == highest).mean(axis=0), (signal == lowest).mean(axis=0))
    railed = (stuck > 0.1) & ((np.maximum(highest, -lowest) > RAIL_UV) | (highest - lowest > 5 * NOISY_UV))

    ramp = np.linspace(-1, 1, count)
    signal -= signal.mean(axis=0)
    signal -= np.outer(ramp, ramp @ signal / (ramp @ ramp))
    rms = np.sqrt(np.mean(signal**2, axis=0))
    taper, hum = np.hanning(count + 2)[1:-1], np.zeros(len(rms))
    for mains in (frequency for frequency in (50, 60) if frequency < rate / 2):
        phase = 2 * np.pi * mains / rate * np.arange(count)
        parts = np.array([taper * np.cos(phase), taper * np.sin(phase)]) @ signal
        hum = np.maximum(hum, np.sqrt(2) * np.hypot(*parts) / taper.sum())

    tests = [~finite, railed, rms < FLAT_UV, hum > HUM_UV, rms > NOISY_UV]
    conditions = np.select(tests, ["nan", "railed", "flat", "line_noise", "noisy"], "good")
    return [
        ChannelQuality(condition=condition, rms=float(f"{level:.3g}"), line_noise=float(f"{line:.3g}"))
        for condition, level, line in zip(conditions.tolist(), rms.tolist(), hum.tolist(), strict=True)
    ]
