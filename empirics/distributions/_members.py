"""How the distributions of a batch, its members, are named in a call."""

from collections.abc import Callable
from typing import TypeAlias

from robust_mechanisms._arrays import Array, Indices

Members: TypeAlias = Indices  # for each price of a call, the number of the member that is asked
Survival: TypeAlias = Callable[[Array, Members], Array]  # P[V ≥ price]
