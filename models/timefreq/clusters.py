"""Ranks features by Az, and merges the best into the medians of clusters (Meng et al. 2012)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Codes, Floats, Indices
from ..ranking import column_aucs
from ..state import stored

TOP = 12_800
CLUSTERS = 20
MOST_TOP = 16_000
"""The clustering holds every distance twice, which at this size is 2 GB."""


def default_top(features: int, clusters: int) -> int:
    """The paper's 12,800, which was about an eighth of its features after the marker."""
    return max(clusters, min(TOP, features // 8))


def signed_az(features: np.ndarray, codes: Codes) -> Floats:
    """Each column's Az: above 0.5 where the second class has more power, below where it has less.

    With more classes it is that of the class which stands out most from the rest.
    """
    targets = range(codes.max() + 1) if codes.max() > 1 else [1]
    scores = np.array([column_aucs(features, codes == target) for target in targets])
    return scores[np.abs(scores - 0.5).argmax(axis=0), np.arange(scores.shape[1])]


def best_features(az: Floats, count: int) -> Indices:
    return np.argsort(-np.abs(az - 0.5), kind="stable")[:count]


def cluster_labels(features: np.ndarray, count: int) -> Indices:
    """For each column its cluster, of `count` at most, by Ward's linkage on the correlations."""
    from scipy.cluster.hierarchy import fcluster, linkage

    size = features.shape[1]
    if size <= count:
        return np.arange(size)
    unit = np.ascontiguousarray((features - features.mean(axis=0)).T, dtype=np.float32)
    unit /= np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-30)
    distances, filled = np.empty(size * (size - 1) // 2), 0
    for start in range(0, size, 512):
        block = np.sqrt(np.maximum(2 - 2 * (unit[start : start + 512] @ unit[start:].T), 0))
        for index, row in enumerate(block):
            later = row[index + 1 :]
            distances[filled : filled + len(later)] = later
            filled += len(later)
    return fcluster(linkage(distances, "ward"), count, "maxclust").astype(np.intp) - 1


@stored("tf-clusters")
@dataclass(frozen=True)
class Clusters:
    columns: Indices
    """The chosen features, cluster after cluster."""
    starts: Indices
    """Where in `columns` each cluster but the first begins."""
    centres: Floats
    spreads: Floats

    @classmethod
    def fit(cls, features: np.ndarray, codes: Codes, top: int, count: int, standardise: bool) -> Self:
        """With `top` equal to `count`, each of the best features stands alone.

        Features that no baseline has put on one scale must be standardised before their median is taken.
        """
        best = best_features(signed_az(features, codes), top)
        labels = cluster_labels(features[:, best], count)
        order = np.argsort(labels, kind="stable")
        columns, starts = best[order], np.flatnonzero(np.diff(labels[order])) + 1
        if not standardise:
            return cls(columns, starts, np.zeros(1), np.ones(1))
        chosen = features[:, columns].astype(np.float64)
        return cls(columns, starts, chosen.mean(axis=0), chosen.std(axis=0) + 1e-3)

    @property
    def members(self) -> list[Indices]:
        return np.split(self.columns, self.starts)

    def __call__(self, features: np.ndarray) -> Floats:
        """Trials x clusters, from trials x all features."""
        parts = np.split((features[:, self.columns] - self.centres) / self.spreads, self.starts, axis=1)
        # np.median costs ten times as much on the single row of a live trial.
        ordered = (np.sort(part, axis=1) for part in parts)
        return (
            np.column_stack([one[:, one.shape[1] // 2] + one[:, ~(one.shape[1] // 2)] for one in ordered]) / 2
        )
