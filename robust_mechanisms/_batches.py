"""Designing for a batch of sets where there is no formula to broadcast."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from robust_mechanisms.ambiguity import Knowledge
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import Design

Known = TypeVar("Known", bound=Knowledge)


def one_by_one(known: Known, solve: Callable[[Known], Design]) -> Design:
    """Solve the sets of a batch one at a time."""
    shape = known.shape
    if not math.prod(shape):
        raise ValueError("the batch of sets is empty")
    singles = [solve(known._at(index, shape)) for index in np.ndindex(shape)]
    if not shape:
        return singles[0]
    places = np.arange(len(singles)).reshape(shape)
    return Design(
        Menu.stack([single.menu for single in singles])[places],
        np.array([single.guarantee for single in singles])[places],
        np.array([single.upper_bound for single in singles])[places],
        " | ".join(dict.fromkeys(single.method for single in singles)),
    )
