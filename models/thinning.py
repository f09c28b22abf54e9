"""Fewer trials, for work whose cost grows faster than their number."""

import numpy as np

from .arrays import Codes, Indices


def spread_out(codes: Codes, most: int) -> Indices:
    """All trials, or if there are more than `most`, an equal share of each class, evenly spaced."""
    if len(codes) <= most:
        return np.arange(len(codes))
    classes = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    share = max(2, most // len(classes))
    picks = [rows[np.linspace(0, len(rows) - 1, min(share, len(rows))).astype(np.intp)] for rows in classes]
    return np.sort(np.concatenate(picks))
