"""The built-in summaries.

To add one, write a subclass of `BuiltIn` and enter it in `BUILT_IN`, at the end. Its fields are
the keys and options that a study may give it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

import robust_mechanisms as rm
from empirics.description import StudyError, unknown
from empirics.sellers._confidence import sample_band, share_bounds
from empirics.sellers._evidence import EvidenceBatch, Samples
from empirics.sellers._rules import Beliefs, Rule
from empirics.sellers._shapes import SHAPES
from robust_mechanisms import Knowledge
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Rule):
    """What the built-in summaries share: a bias, a shape, and the checks of their options."""

    bias: float = 0.0

    def __post_init__(self) -> None:
        if self.shape not in (None, *SHAPES):
            raise StudyError(f"options.shape: {unknown('shape', self.shape, SHAPES)}")
        for name in "exact", "bounded":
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
    """The shares at `prices`. Without them, a confidence band on the whole demand curve."""

    prices: Any = None
    confidence: float | None = None
    shape: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prices is None:
            object.__setattr__(self, "confidence", self.confidence or 0.95)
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

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        high, each = evidence.high, []
        for (prices, lower, upper), top in zip(self._bounds(evidence), high, strict=True):
            kept = (prices > 0) & (prices <= top)  # she believes that nobody pays more
            each.append((prices[kept], self.biased(lower[kept], 1), self.biased(upper[kept], 1)))

        def known(i: int) -> Knowledge:
            prices, lower, upper = each[i]
            return rm.Demand(prices, at_least=lower, at_most=upper, high=high[i])

        single = self.prices is not None and len(self.prices) == 1
        value = np.array([lower.sum() if single else np.nan for _, lower, _ in each])
        degenerate = np.array([not lower.any() for _, lower, _ in each])
        return self.shaped(Beliefs(value, known, degenerate, batched=False), high)

    def _bounds(self, evidence: EvidenceBatch) -> Sequence[tuple[Array, Array, Array]]:
        """For each seller, prices with the lower and the upper bounds on their shares."""
        if self.confidence is None or not isinstance(evidence, Samples):
            if self.prices is None:
                raise StudyError("without options.prices, demand needs a sample")
            shares = np.column_stack([evidence.share(price) for price in self.prices])
            lower = upper = np.minimum.accumulate(shares, axis=1)  # rounding must not lift one
        elif self.prices is None:
            samples = zip(evidence.values, evidence.high, strict=True)
            return [sample_band(v, self.confidence, high=top) for v, top in samples]
        else:
            accepted = np.column_stack([evidence.accepted(price) for price in self.prices])
            lower, upper = share_bounds(accepted, evidence.size, self.confidence)
        return [(self.prices, *both) for both in zip(lower, upper, strict=True)]


BUILT_IN: dict[str, type[BuiltIn]] = {
    "mean": MeanSummary,
    "quantile": QuantileSummary,
    "support": SupportSummary,
    "mean-variance": MeanVarianceSummary,
    "mean-deviation": MeanDeviationSummary,
    "demand": DemandSummary,
}
