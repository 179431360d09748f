"""The share who buy at one price."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Numbers
from robust_mechanisms.knowledge._base import Knowledge, require_share, require_within
from robust_mechanisms.knowledge._statements import Shares, Statement


@dataclass(frozen=True)
class Quantile(Knowledge):
    """At least `share` of buyers would buy at `price`: P[V ≥ price] ≥ share.

    To say that exactly this share buy, use `Demand`.

    Raises
    ------
    ValueError
        Unless 0 < `price` ≤ `high` and 0 < `share` ≤ 1.

    Examples
    --------
    >>> from robust_mechanisms import Quantile, design
    >>> design(Quantile(40, 0.6, high=100), levels=1).guarantee
    0.4
    """

    price: Numbers
    share: Numbers
    high: Numbers = 1.0
    _may_be_unbounded = _states_batches = True

    def __post_init__(self) -> None:
        price, share, high = self._store("price", "share")
        require_within(price, "price", high)
        require_share(share)

    def _statements(self) -> list[Statement]:
        return [Shares.of(np.expand_dims(self.price, -1), np.expand_dims(self.share, -1))]
