"""The field's usual ERP decoders, as scikit-learn pipelines over epochs (trials x channels x samples)."""

import numpy as np
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import solve
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

BIN_SECONDS = 0.04


def shrinkage_lda(rate):
    return make_pipeline(
        FunctionTransformer(_bin_means, kw_args={"rate": rate}),
        FunctionTransformer(_flattened),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    )


def xdawn_tangent():
    """pyRiemann's pipeline: four xDAWN filters a class, OAS covariances, logistic regression."""
    return make_pipeline(
        FullRank(),
        XdawnCovariances(nfilter=4, estimator="oas"),
        TangentSpace(),
        LogisticRegression(class_weight="balanced", max_iter=1000),
    )


def toeplitz_lda(rate):
    return make_pipeline(FunctionTransformer(_bin_means, kw_args={"rate": rate}), ToeplitzLda())


class FullRank(TransformerMixin, BaseEstimator):
    """Projects rank-deficient channels on the space they span, without which xDAWN is at chance."""

    def fit(self, X, y=None):
        values, vectors = np.linalg.eigh((X @ X.transpose(0, 2, 1)).sum(axis=0))
        kept = values > 1e-8 * values[-1]
        self.basis_ = None if kept.all() else vectors[:, kept].T
        return self

    def transform(self, X):
        return X if self.basis_ is None else self.basis_ @ X


class ToeplitzLda(ClassifierMixin, BaseEstimator):
    """Sosulski and Tangermann 2022: LDA whose shrunk covariance is made block-Toeplitz and tapered."""

    def fit(self, X, y):
        self.classes_, codes = np.unique(y, return_inverse=True)
        _, channels, times = X.shape
        features = _flattened(X)
        means = np.stack([features[codes == code].mean(axis=0) for code in range(len(self.classes_))])
        noise = features - means[codes]
        spread = noise.std(axis=0)
        shrunk = ledoit_wolf(noise / spread, assume_centered=True)[0] * np.outer(spread, spread)
        blocks = shrunk.reshape(times, channels, times, channels)
        toeplitz = np.empty_like(blocks)
        for lag in range(1 - times, times):
            rows = np.arange(max(0, -lag), min(times, times - lag))
            toeplitz[rows, :, rows + lag] = blocks[rows, :, rows + lag].mean(axis=0) * (1 - abs(lag) / times)
        self.coef_ = solve(toeplitz.reshape(shrunk.shape), means.T, assume_a="sym")
        self.intercept_ = -0.5 * np.sum(means.T * self.coef_, axis=0)
        return self

    def decision_function(self, X):
        scores = _flattened(X) @ self.coef_ + self.intercept_
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X):
        return self.classes_[(_flattened(X) @ self.coef_ + self.intercept_).argmax(axis=1)]


def _bin_means(epochs, rate):
    width = round(BIN_SECONDS * rate)
    bins = epochs.shape[2] // width
    return epochs[:, :, : bins * width].reshape(*epochs.shape[:2], bins, width).mean(axis=3)


def _flattened(epochs):
    """All channels of the first time, then all of the second, and so on."""
    return epochs.transpose(0, 2, 1).reshape(len(epochs), -1)
