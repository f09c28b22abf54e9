"""Small simulated epochs with a planted class difference. They prove plumbing, never accuracy."""

import numpy as np

CHANNELS = ("Fp1", "Fz", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "PO7", "PO8", "O1", "Oz", "O2", "P8")


def planted(trials=80, classes=2, channels=CHANNELS, rate=128.0, tmin=-0.1, tmax=0.7, strength=1.0, seed=0):
    """Epochs and labels: P1, N1, P2a and P2b bumps whose topographies differ between classes, in noise."""
    rng = np.random.default_rng(seed)
    times = tmin + np.arange(round((tmax - tmin) * rate)) / rate
    codes = rng.permutation(np.arange(trials) % classes)
    epochs = 5 * rng.normal(size=(trials, len(channels), len(times)))
    for latency, size in ((0.1, 4), (0.17, -6), (0.24, 4), (0.32, 3)):
        wave = np.exp(-0.5 * ((times - latency) / 0.02) ** 2)
        topographies = size + strength * rng.normal(size=(classes, len(channels)))
        epochs += topographies[codes][:, :, None] * wave
    return epochs, np.array([f"class{code}" for code in codes])
