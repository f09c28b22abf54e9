"""Names for the array types that the models pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

Epochs = NDArray[np.float64]
"""Trials x channels x samples, in µV."""

Codes = NDArray[np.intp]
"""The class of each trial, as an index into `classes_`."""
