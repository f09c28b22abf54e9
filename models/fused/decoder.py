"""The `fused` recipe."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Codes, Epochs, Floats
from ..calibration import Calibration
from ..decoder import Decoder
from ..preprocessing import Preprocessing
from ..state import stored
from ..svm import fit_pairs, inner_folds, pair_signs, trial_weights
from .scaling import RobustBins


@stored("fused")
class FusedDecoder(Decoder):
    """An SVM on the noise-whitened kernel of robustly scaled epochs."""

    defaults = Preprocessing(low=1.0, high=20.0, tmin=0.0, tmax=0.8, rate=128.0)

    def __init__(
        self, *, rate: float, tmin: float, channels: Sequence[str], class_weight: str | None = "balanced"
    ) -> None:
        self.rate = rate
        self.tmin = tmin
        self.channels = channels
        self.class_weight = class_weight

    def describe(self) -> dict[str, Any]:
        return {"kernel_weights": {"whitened": 1.0}, "C": 1.0}

    def kernel_matrices(self, epochs: Epochs) -> dict[str, Floats]:
        features = self._features(self._like_training(epochs))
        return {"whitened": features @ features.T}

    def _fit(self, epochs: Epochs, codes: Codes) -> None:
        self.bins_ = RobustBins.fit(epochs, self.rate)
        binned = self.bins_(epochs)
        self.mean_ = binned.mean(axis=0)
        binned -= self.mean_
        values, vectors = np.linalg.eigh(np.einsum("ncb,ndb->cd", binned, binned) / len(binned))
        self.whitener_ = (vectors / np.sqrt(values + 0.05 * values.mean() + 1e-30)).T / np.sqrt(len(values))
        features = self._features(epochs)
        kernel, weights = features @ features.T, trial_weights(codes, self.class_weight)
        signs = pair_signs(len(self.classes_))
        scores = np.zeros((len(codes), len(self.classes_)))
        for train, test in inner_folds(codes):
            duals, biases = fit_pairs(kernel[np.ix_(train, train)], codes[train], 1.0, weights[train])
            scores[test] = (kernel[np.ix_(test, train)] @ duals + biases) @ signs
        self.calibration_ = Calibration.fit(scores, codes, weights)
        duals, biases = fit_pairs(kernel, codes, 1.0, weights)
        self.coefficients_, self.biases_ = features.T @ duals @ signs, biases @ signs

    def _features(self, epochs: Epochs) -> Floats:
        return (self.whitener_ @ (self.bins_(epochs) - self.mean_)).reshape(len(epochs), -1)

    def _logits(self, epochs: Epochs) -> Floats:
        return self.calibration_.logits(self._features(epochs) @ self.coefficients_ + self.biases_)
