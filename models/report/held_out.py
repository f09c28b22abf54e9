"""Scores many variants of a recipe on the evaluation's folds, where they can share a fold's work."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_softmax

from ..arrays import Codes, Floats, Indices
from ..progress import track, watching
from ..ranking import mean_auc
from ..trials import Trials


def class_codes(trials: Trials) -> Codes:
    return np.unique(trials.labels, return_inverse=True)[1]


def logit_auc(logits: Floats, codes: Codes) -> float:
    return mean_auc(log_softmax(logits, axis=1), codes)


def held_out_aucs(
    predict: Callable[[Indices, Indices], Floats], codes: Codes, folds: Sequence[tuple[Indices, Indices]]
) -> Floats:
    """`predict(train, test)` gives logits as ... x test trials x classes; the result has the leading shape.

    As in the evaluation, it is the mean over the folds. If a test part lacks a class, they are pooled.
    """
    parts = []
    for train, test in track(folds, "Comparing variants"):
        with watching(None):
            parts.append((predict(train, test), codes[test]))
    if any(len(np.unique(truth)) <= codes.max() for _, truth in parts):
        logits, truths = zip(*parts, strict=True)
        parts = [(np.concatenate(logits, axis=-2), np.concatenate(truths))]
    aucs = [[logit_auc(one, truth) for one in part.reshape(-1, *part.shape[-2:])] for part, truth in parts]
    return np.mean(aucs, axis=0).reshape(parts[0][0].shape[:-2])
