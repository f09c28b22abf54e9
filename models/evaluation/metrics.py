"""Accuracy, balanced accuracy and AUC as means over folds, then people, with each trial's share in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, xlogy
from scipy.stats import rankdata
from sklearn.metrics import cohen_kappa_score

from ..arrays import Codes, Floats, Indices
from .folds import Fold
from .units import members, numbered

METRICS = ("accuracy", "balanced_accuracy", "auc")


class Estimate(NamedTuple):
    value: float
    influence: Floats
    """How far each trial moves `value`. Summed over independent units and squared, it gives the variance."""


@dataclass(frozen=True)
class Cells:
    """The groups of trials within which a figure is computed, and their weights in its mean."""

    ids: Indices
    weights: Floats

    @classmethod
    def of(cls, codes: Codes, people: np.ndarray, folds: Sequence[Fold]) -> Self:
        """A person's part of each fold; all of a person if a part lacks a class; all people if one does."""
        classes, people, tested_in = codes.max() + 1, numbered(people), np.zeros_like(codes)
        for index, fold in enumerate(folds, 1):
            tested_in[fold.test] = index
        for rows in members(people):
            if len(np.unique(codes[rows])) < classes:
                return cls.pooled(len(codes))
            if any(len(np.unique(codes[rows[part]])) < classes for part in members(tested_in[rows])):
                tested_in[rows] = 0
        ids = numbered(people, tested_in)
        owners = people[np.unique(ids, return_index=True)[1]]
        return cls(ids, 1 / (np.bincount(owners)[owners] * (people.max() + 1)))

    @classmethod
    def pooled(cls, trials: int) -> Self:
        return cls(np.zeros(trials, dtype=np.intp), np.ones(1))

    def take(self, rows: Indices) -> Self:
        kept, ids = np.unique(self.ids[rows], return_inverse=True)
        return type(self)(ids, self.weights[kept] / self.weights[kept].sum())

    def shares(self, codes: Codes) -> Floats:
        """Each trial's weight when the classes in a cell weigh the same. They sum to 1."""
        classes = codes.max() + 1
        counts = np.bincount(self.ids * classes + codes, minlength=len(self.weights) * classes)
        counts = counts.reshape(-1, classes)
        return (self.weights / np.count_nonzero(counts, axis=1))[self.ids] / counts[self.ids, codes]


def balanced_accuracy(codes: Codes, predicted: Codes, cells: Cells) -> Estimate:
    shares, hits = cells.shares(codes), codes == predicted
    recalls = np.bincount(codes, shares * hits)[codes] / np.bincount(codes, shares)[codes]
    return Estimate(float(shares @ hits), shares * (hits - recalls))


def accuracy(codes: Codes, predicted: Codes, cells: Cells) -> Estimate:
    shares, hits = cells.shares(np.zeros_like(codes)), codes == predicted
    value = float(shares @ hits)
    return Estimate(value, shares * (hits - value))


def auc(codes: Codes, scores: Floats, cells: Cells) -> Estimate:
    """Each class against the rest, averaged, from the placements of DeLong et al. 1988."""
    classes, value, influence = scores.shape[1], 0.0, np.zeros(len(codes))
    for code in range(classes):
        own, placements = codes == code, np.zeros(len(codes))
        for rows in members(cells.ids):
            ranks = rankdata(scores[rows, code])
            for side in (own[rows], ~own[rows]):
                placements[rows[side]] = (ranks[side] - rankdata(scores[rows[side], code])) / np.sum(~side)
        placements[~own] = 1 - placements[~own]
        shares = cells.shares(own.astype(np.intp))
        area = float(shares @ placements)
        value += area / classes
        influence += 2 * shares * (placements - area) / classes
    return Estimate(value, influence)


def log_odds(probabilities: Floats, priors: Floats) -> Floats:
    """Each class against the rest, without the priors, so that unlike folds can be pooled."""
    logs = np.log(np.maximum(probabilities, 1e-300) / priors)
    rests = [logsumexp(np.delete(logs, code, axis=1), axis=1) for code in range(logs.shape[1])]
    return logs - np.array(rests).T


def bits_per_trial(hit_rate: float, classes: int) -> float:
    """Wolpaw's information transfer for classes that are equally likely; 0 at and below chance."""
    if hit_rate <= 1 / classes:
        return 0.0
    misses = max(0.0, 1 - hit_rate)
    nats = np.log(classes) + xlogy(hit_rate, hit_rate) + xlogy(misses, misses / (classes - 1))
    return max(0.0, float(nats / np.log(2)))


def agreement(first: Codes, second: Codes, codes: Codes) -> tuple[float, float]:
    """Cohen's kappa between two classifiers' labels, and the Jaccard index of the trials they get right."""
    right = np.array([first == codes, second == codes])
    kappa = 1.0 if np.array_equal(first, second) else float(cohen_kappa_score(first, second))
    return kappa, float(right.all(axis=0).sum() / right.any(axis=0).sum()) if right.any() else 1.0
