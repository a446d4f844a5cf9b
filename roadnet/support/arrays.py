"""Short names for the array types used in signatures, and a sum that keeps to them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Shapes = NDArray[np.object_]
Times = NDArray[np.datetime64]


def sum_by(group: Ints, values: ArrayLike, groups: int) -> Floats:
    """The sum of the values in each group, numbered from 0."""
    return np.bincount(group, np.asarray(values, dtype=float), groups).astype(float, copy=False)
