"""The built-in summaries: which statistic of the evidence defines the seller's ambiguity set.

Each takes the plain estimate, or with a `confidence` a bound that holds with that probability.
To add one, write a subclass of `BuiltIn` and enter it in `BUILT_IN`, at the end. Its fields are
the keys and options that a study may give it.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

import robust_mechanisms as rm
from empirics.description import StudyError, unknown
from empirics.sellers._confidence import DemandBounds, share_bounds
from empirics.sellers._evidence import EvidenceBatch, Samples
from empirics.sellers._rules import Beliefs, Rule
from empirics.sellers._shapes import SHAPES
from robust_mechanisms import Knowledge
from robust_mechanisms._arrays import Array, Mask
from robust_mechanisms.knowledge.demand import Demands

_BAND_CONFIDENCE = 0.95  # unless one is given, since a band cannot do without


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Rule):
    """What the built-in summaries share: a bias, a shape, and the checks of their options."""

    bias: float = 0.0

    def __post_init__(self) -> None:
        if self.shape not in (None, *SHAPES):
            raise StudyError(f"options.shape: {unknown('shape', self.shape, SHAPES)}")
        for name in "exact", "bounded", "split":
            if getattr(self, name, False) not in (True, False):
                raise StudyError(f"options.{name} must be true or false")
        if getattr(self, "exact", False) and getattr(self, "confidence", None):
            raise StudyError("a confidence bound is not exact; remove confidence or options.exact")

    def biased(self, value: Array, most: Array | float) -> Array:
        return np.minimum((1 + self.bias) * value, most)

    def shaped(self, beliefs: Beliefs, high: Array) -> Beliefs:
        if self.shape is None:
            return beliefs
        shape = SHAPES[self.shape].knowledge
        return replace(
            beliefs,
            known=lambda i: beliefs.known(i) & shape(high[i]),
            batched=False,
            may_conflict=True,
        )


@dataclass(frozen=True, kw_only=True)
class MeanSummary(BuiltIn):
    confidence: float | None = None
    exact: bool = False
    formula_levels = 2

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        mean = self.biased(evidence.mean(self.confidence), evidence.high)
        return Beliefs(mean, lambda i: rm.Mean(mean[i], evidence.high[i], self.exact), mean == 0)


@dataclass(frozen=True, kw_only=True)
class SupportSummary(BuiltIn):
    formula_levels = math.inf

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        low = self.biased(evidence.lowest(), evidence.high)
        return Beliefs(low, lambda i: rm.Support(low[i], evidence.high[i]), low == 0)


@dataclass(frozen=True, kw_only=True)
class MeanVarianceSummary(BuiltIn):
    bounded: bool = False

    @property
    def needs_high(self) -> bool:
        return self.bounded

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        high = evidence.high if self.bounded else np.full_like(evidence.high, math.inf)
        mean, std = self.biased(evidence.mean(), high), evidence.std()
        return Beliefs(mean, lambda i: rm.MeanVariance(mean[i], std[i], high[i]), mean == 0)


@dataclass(frozen=True, kw_only=True)
class MeanDeviationSummary(BuiltIn):
    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        mean, spread = self.biased(evidence.mean(), evidence.high), evidence.deviation()
        return Beliefs(
            mean, lambda i: rm.MeanDeviation(mean[i], spread[i], evidence.high[i]), mean == 0
        )


@dataclass(frozen=True, kw_only=True)
class QuantileSummary(BuiltIn):
    share: float | None = None
    price: float | None = None
    confidence: float | None = None
    exact: bool = False
    shape: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.share is None) == (self.price is None):
            raise StudyError("a quantile takes either a share or a price")

    @property
    def formula_levels(self) -> float:
        return 0 if self.exact or self.shape else math.inf

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        high = evidence.high
        if self.share is None:
            price = np.full(len(high), self.price)
            value = share = self.biased(evidence.share(price, self.confidence), 1.0)
        else:
            unbiased = evidence.quantile(self.share, self.confidence)
            value = price = self.biased(unbiased, high)
            share = np.full(len(high), self.share)
            if self.exact:  # at an atom, more accept than were asked for
                share = np.maximum(share, evidence.share(unbiased))

        def known(i: Any) -> Knowledge:
            if self.exact:
                return rm.Demand([price[i]], [share[i]], high=high[i])
            return rm.Quantile(price[i], share[i], high[i])

        return self.shaped(Beliefs(value, known, value == 0, batched=not self.exact), high)


@dataclass(frozen=True, kw_only=True)
class DemandSummary(BuiltIn):
    """The shares at `prices`. Without them, a confidence band on the whole demand curve.

    With `split` the sample is a price test, in which each buyer sees only one of the prices.
    """

    prices: Any = None
    split: bool = False
    confidence: float | None = None
    shape: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prices is None:
            if self.split:
                raise StudyError("options.split divides the buyers among options.prices; give them")
            object.__setattr__(self, "confidence", self.confidence or _BAND_CONFIDENCE)
            return
        given = np.atleast_1d(np.array(self.prices, dtype=object)).tolist()
        numbers = all(isinstance(price, Real) and not isinstance(price, bool) for price in given)
        if not (given and numbers and all(0 < price < math.inf for price in given)):
            raise StudyError(
                f"options.prices must be a list of positive numbers (got {self.prices!r})"
            )
        object.__setattr__(self, "prices", np.unique(np.array(given, dtype=float)))

    def check_sample_size(self, size: int) -> None:
        if self.prices is None and not size:
            raise StudyError("give options.prices, or sample_sizes for a band from a sample")
        if self.split and size < len(self.prices):
            raise StudyError(
                "options.split needs a buyer for each price; give sample_sizes of at least "
                f"{len(self.prices)}"
            )

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        high, (bounds, stated) = evidence.high, self._bounds(evidence)
        # She believes that nobody pays more than `high`. Other columns are made to say nothing.
        stated = stated & (bounds.prices > 0) & (bounds.prices <= high[:, None])
        prices = np.minimum(bounds.prices, high[:, None])
        lower = np.where(stated, self.biased(bounds.at_least, 1), 0.0)
        upper = np.where(stated, self.biased(bounds.at_most, 1), 1.0)

        def known(i: Any) -> Knowledge:
            if np.ndim(i):
                return Demands(prices[i], lower[i], upper[i], high[i])
            own = i, stated[i]
            return rm.Demand(prices[own], at_least=lower[own], at_most=upper[own], high=high[i])

        single = self.prices is not None and len(self.prices) == 1
        value = lower[:, 0] if single else np.full(len(high), np.nan)
        # Bounds from separate groups of buyers can leave no room for a falling curve.
        crossed = (lower > np.minimum.accumulate(upper, axis=1)).any(axis=1)
        degenerate = np.asarray(crossed | ~lower.any(axis=1))
        return self.shaped(Beliefs(value, known, degenerate), high)

    def _bounds(self, evidence: EvidenceBatch) -> tuple[DemandBounds, Mask]:
        """A row of ascending prices for each seller, with their bounds, and which are stated."""
        if self.prices is None:
            if not (isinstance(evidence, Samples) and self.confidence):
                raise StudyError("without options.prices, demand needs a sample")
            return evidence.band(self.confidence)
        lower, upper = self._from_test(evidence) if self.split else self._from_everyone(evidence)
        prices = np.broadcast_to(self.prices, lower.shape)
        return DemandBounds(prices, lower, upper), np.ones(lower.shape, dtype=bool)

    def _from_everyone(self, evidence: EvidenceBatch) -> tuple[Array, Array]:
        if self.confidence and isinstance(evidence, Samples):
            accepted = np.column_stack([evidence.accepted(price) for price in self.prices])
            return share_bounds(accepted, evidence.size, self.confidence)
        shares = np.column_stack([evidence.share(price) for price in self.prices])
        shares = np.minimum.accumulate(shares, axis=1)  # rounding must not lift one
        return shares, shares

    def _from_test(self, evidence: EvidenceBatch) -> tuple[Array, Array]:
        if not (isinstance(evidence, Samples) and evidence.as_drawn):
            raise StudyError("options.split needs the random samples of a study; remove it")
        accepted, offered = evidence.price_test(self.prices)
        if self.confidence:
            return share_bounds(accepted, offered, self.confidence)
        shares = _falling(accepted / offered, offered)
        return shares, shares


@dataclass(frozen=True, kw_only=True)
class WassersteinSummary(BuiltIn):
    """The ball round the sample. A bias scales its values."""

    radius: float

    def check_sample_size(self, size: int) -> None:
        if not size:
            raise StudyError("wasserstein needs sample_sizes and replications")

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        if not isinstance(evidence, Samples):
            raise StudyError("wasserstein needs a sample")
        values, high = self.biased(evidence.values, evidence.high[:, None]), evidence.high
        return Beliefs(
            np.full(len(high), np.nan),
            lambda i: rm.Wasserstein(values[i], self.radius, high[i]),
            values.max(axis=1) == 0,
            batched=False,
        )


def _falling(shares: Array, people: Array) -> Array:
    """Each row of shares, pooled wherever they rise. That is the likeliest falling curve."""
    from scipy.optimize import isotonic_regression  # slow to import

    pooled = shares.copy()
    for row in np.flatnonzero((np.diff(shares) > 0).any(axis=1)):
        pooled[row] = isotonic_regression(shares[row], weights=people, increasing=False).x
    return pooled


BUILT_IN: dict[str, type[BuiltIn]] = {
    "mean": MeanSummary,
    "quantile": QuantileSummary,
    "support": SupportSummary,
    "mean-variance": MeanVarianceSummary,
    "mean-deviation": MeanDeviationSummary,
    "demand": DemandSummary,
    "wasserstein": WassersteinSummary,
}
