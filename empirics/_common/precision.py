"""Amounts that were stored in single precision."""

from typing import Any

import numpy as np


def as_typed(values: Any) -> Any:
    """Each number in single or half precision as the shortest decimal that rounds to it.

    Single precision stores 9.99 as 9.98999977, and such a buyer would refuse the price 9.99.
    Anything but a NumPy array or scalar of those types is returned as it is.
    """
    if not isinstance(values, np.ndarray | np.floating) or values.dtype.char not in "ef":
        return values
    if isinstance(values, np.floating):
        return float(str(values))
    distinct, place = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[place].reshape(values.shape)
