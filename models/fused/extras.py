"""Kernels on the features of the other recipes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Codes, Epochs, Floats
from ..extra_features import ExtraFeature, make_feature
from ..state import stored


@stored("fused-extra")
@dataclass(frozen=True)
class ExtraMap:
    """A feature in units of its spread in training, clipped so that an artifact cannot decide a trial."""

    feature: ExtraFeature
    means: Floats
    gains: Floats
    limit: float = 4.0

    @classmethod
    def fit(
        cls, name: str, epochs: Epochs, codes: Codes, rate: float, tmin: float, names: Sequence[str]
    ) -> Self:
        feature = make_feature(name, rate=rate, tmin=tmin, channels=names).fit(epochs, codes)
        values = feature.transform(epochs)
        spread = values.std(axis=0)
        alive = spread > 1e-9 * np.abs(values).max(axis=0)
        return cls(
            feature, values.mean(axis=0), np.divide(1.0, spread, out=np.zeros_like(spread), where=alive)
        )

    def __call__(self, epochs: Epochs) -> Floats:
        return np.clip((self.feature.transform(epochs) - self.means) * self.gains, -self.limit, self.limit)
