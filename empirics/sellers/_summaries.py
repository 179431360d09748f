"""From evidence to what the seller believes.

A built-in summary is one subclass of `BuiltIn`, entered in `BUILT_IN`. Its fields are the keys
and options that a study may give it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import robust_mechanisms as rm
from empirics.description import SUMMARY_GRIDS, StudyError, Summary, unknown
from empirics.distributions import Distribution
from empirics.plugins import _finding as _plugins
from empirics.plugins._fingerprint import Fingerprint, fingerprint
from empirics.sellers import _confidence
from empirics.sellers._shapes import SHAPES
from robust_mechanisms import Knowledge
from robust_mechanisms._arrays import Array, require

Index: TypeAlias = NDArray[np.intp]


# Evidence: what a batch of sellers can look at. Each method gives one number for each of them.


@dataclass(frozen=True, eq=False)
class Population:
    """Each seller sees one `member` of the batch `truth` whole, so confidence is moot."""

    truth: Distribution
    member: Index
    high: Array

    def __getitem__(self, some: Index) -> "Population":
        return Population(self.truth, self.member[some], self.high[some])

    def lowest(self) -> Array:
        return self.truth.low[self.member]

    def mean(self, confidence: float | None = None) -> Array:
        return self.truth.mean[self.member]

    def std(self) -> Array:
        return np.sqrt(self.truth.variance[self.member])

    def deviation(self) -> Array:
        """Twice the mean excess over the mean, or under an endless tail the mean shortfall."""
        mean, top = self.mean(), self.truth.high[self.member]
        bounded = np.isfinite(top)
        start = np.where(bounded, mean, np.minimum(self.lowest(), mean))
        stop = np.where(bounded, top, mean)
        area = self.truth.integrals(start, stop, self.member)[0]
        return np.asarray(2 * np.maximum(np.where(bounded, area, stop - start - area), 0))

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        return self.truth.price_at(share, self.member)

    def share(self, price: float | Array, confidence: float | None = None) -> Array:
        return np.minimum(self.truth.share_at(np.full(len(self.high), price), self.member), 1.0)

    def demand(self, prices: Array, sellers: Index) -> Array:
        """The share who accept each price, as the seller beside it sees them."""
        return self.truth.share_at(prices, self.member[sellers]).clip(0, 1)

    def best_price(self) -> Array:
        return self.truth.optimum[0][self.member]


@dataclass(frozen=True, eq=False)
class Samples:
    """Each seller sees one row of `values`."""

    values: Array
    high: Array

    def __getitem__(self, some: Index) -> "Samples":
        return Samples(self.values[some], self.high[some])

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values, axis=1)

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    def lowest(self) -> Array:
        return self._sorted[:, 0]

    def mean(self, confidence: float | None = None) -> Array:
        if confidence is None:  # rounding must not lift the mean of equal values above them
            return np.asarray(np.clip(self.values.mean(axis=1), self.lowest(), self._sorted[:, -1]))
        require(np.isfinite(self.high), "a confidence bound on the mean needs an upper bound")
        capped = np.minimum(self.values / self.high[:, None], 1.0).mean(axis=1)
        return _confidence.mean_bound(capped, self.size, confidence) * self.high

    def std(self) -> Array:
        """That of the sample itself, with divisor N."""
        return np.asarray(np.sqrt(((self.values - self.mean()[:, None]) ** 2).mean(axis=1)))

    def deviation(self) -> Array:
        return np.asarray(np.abs(self.values - self.mean()[:, None]).mean(axis=1))

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        rank = _confidence.quantile_rank(share, self.size, confidence)
        return self._sorted[:, -rank] if rank <= self.size else np.zeros(len(self.values))

    def accepted(self, price: float | Array) -> Array:
        return np.asarray((self.values >= np.reshape(price, (-1, 1))).sum(axis=1))

    def share(self, price: float | Array, confidence: float | None = None) -> Array:
        if confidence is None:
            return self.accepted(price) / self.size
        return _confidence.share_bound(self.accepted(price), self.size, confidence)

    def demand(self, prices: Array, sellers: Index) -> Array:
        """The share who accept each price, in the sample of the seller beside it."""
        first_buyer = np.searchsorted(self._by_seller, _sortable_pairs(sellers, prices))
        return np.asarray(((sellers + 1) * self.size - first_buyer) / self.size)

    @cached_property
    def _by_seller(self) -> NDArray[np.complex128]:
        """Every observation with its seller, ascending, so that one search serves all samples."""
        return _sortable_pairs(np.arange(len(self.values))[:, None], self._sorted).ravel()

    def best_price(self) -> Array:
        best = np.argmax(self._sorted * np.arange(self.size, 0, -1), axis=1)
        return np.asarray(self._sorted[np.arange(len(best)), best])


def _sortable_pairs(sellers: Index, amounts: Array) -> NDArray[np.complex128]:
    """NumPy orders complex numbers by the real part, and then by the imaginary one."""
    pairs = np.empty(amounts.shape, dtype=np.complex128)
    pairs.real, pairs.imag = sellers, amounts
    return pairs


EvidenceBatch: TypeAlias = Population | Samples


class Evidence:
    """What a plug-in summary or mechanism may look at: one sample, or the true distribution.

    A study makes these and passes them to its plug-ins. Each method returns a float. With
    `confidence` it is a lower bound that holds with that probability, and 0 when the sample is
    too small for a positive one. A share or confidence out of range raises `ValueError`.

    Examples
    --------
    >>> from empirics import Study, run_study
    >>> from robust_mechanisms import Menu
    >>> def median_price(evidence):
    ...     return Menu([evidence.quantile(0.5)])
    >>> study = Study(families=["uniform"], summaries=["mean"], mechanisms=[median_price])
    >>> run_study(study)["revenue"].tolist()
    [0.25]
    """

    def __init__(self, rows: EvidenceBatch, row: int) -> None:
        self._seen = rows[np.array([row])]

    @property
    def values(self) -> Array | None:
        """The observations; None when the seller knows the true distribution's summary."""
        return self._seen.values[0].copy() if isinstance(self._seen, Samples) else None

    @property
    def high(self) -> float:
        """The upper bound that the seller assumes; infinite if there is none."""
        return float(self._seen.high[0])

    def mean(self, confidence: float | None = None) -> float:
        """The mean valuation."""
        return float(self._seen.mean(confidence)[0])

    def std(self) -> float:
        """The standard deviation; for a sample, with divisor N."""
        return float(self._seen.std()[0])

    def quantile(self, share: float, confidence: float | None = None) -> float:
        """The highest price that at least `share` of buyers accept."""
        require(0 < share <= 1, "share must be above 0 and at most 1", share=share)
        return float(self._seen.quantile(share, confidence)[0])

    def share(self, price: float, confidence: float | None = None) -> float:
        """The share of buyers who accept `price`."""
        return float(self._seen.share(price, confidence)[0])


# Summaries


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What each seller believes: the summary's `value`, and the set `known(i)`.

    A `degenerate` belief supports no menu. If `batched`, `known` also takes an array of sellers.
    If `may_conflict`, a set can turn out empty, and then supports no menu either.
    """

    value: Array
    known: Callable[[Any], Knowledge]
    degenerate: NDArray[np.bool_]
    batched: bool = True
    may_conflict: bool = False


class Rule:
    """Turns evidence into beliefs."""

    shape: str | None = None  # the shape of demand that the seller assumes

    @property
    def needs_high(self) -> bool:
        return self.shape is None

    @property
    def needs_sample(self) -> bool:
        return False

    @property
    def formula_levels(self) -> float:
        """The most prices for which a formula gives the best menu.

        A rule with any must also work with arrays for its grids' values: see `joined`.
        """
        return 0

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Rule):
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

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        mean = self.biased(seen.mean(self.confidence), seen.high)
        return Beliefs(mean, lambda i: rm.Mean(mean[i], seen.high[i], self.exact), mean == 0)


@dataclass(frozen=True, kw_only=True)
class SupportSummary(BuiltIn):
    formula_levels = math.inf

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        low = self.biased(seen.lowest(), seen.high)
        return Beliefs(low, lambda i: rm.Support(low[i], seen.high[i]), low == 0)


@dataclass(frozen=True, kw_only=True)
class MeanVarianceSummary(BuiltIn):
    bounded: bool = False

    @property
    def needs_high(self) -> bool:
        return self.bounded

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        high = seen.high if self.bounded else np.full_like(seen.high, math.inf)
        mean, std = self.biased(seen.mean(), high), seen.std()
        return Beliefs(mean, lambda i: rm.MeanVariance(mean[i], std[i], high[i]), mean == 0)


@dataclass(frozen=True, kw_only=True)
class MeanDeviationSummary(BuiltIn):
    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        mean, spread = self.biased(seen.mean(), seen.high), seen.deviation()
        return Beliefs(
            mean, lambda i: rm.MeanDeviation(mean[i], spread[i], seen.high[i]), mean == 0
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

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        high = seen.high
        if self.share is None:
            price = np.full(len(high), self.price)
            value = share = self.biased(seen.share(price, self.confidence), 1.0)
        else:
            unbiased = seen.quantile(self.share, self.confidence)
            value = price = self.biased(unbiased, high)
            share = np.full(len(high), self.share)
            if self.exact:  # at an atom, more accept than were asked for
                share = np.maximum(share, seen.share(unbiased))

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

    @property
    def needs_sample(self) -> bool:
        return self.prices is None

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        high, each = seen.high, []
        for (prices, lower, upper), top in zip(self._bounds(seen), high, strict=True):
            kept = (prices > 0) & (prices <= top)  # she believes that nobody pays more
            each.append((prices[kept], self.biased(lower[kept], 1), self.biased(upper[kept], 1)))

        def known(i: int) -> Knowledge:
            prices, lower, upper = each[i]
            return rm.Demand(prices, at_least=lower, at_most=upper, high=high[i])

        single = self.prices is not None and len(self.prices) == 1
        value = np.array([lower.sum() if single else np.nan for _, lower, _ in each])
        degenerate = np.array([not lower.any() for _, lower, _ in each])
        return self.shaped(Beliefs(value, known, degenerate, batched=False), high)

    def _bounds(self, seen: EvidenceBatch) -> Sequence[tuple[Array, Array, Array]]:
        """For each seller, prices with the lower and the upper bounds on their shares."""
        if self.confidence is None or not isinstance(seen, Samples):
            if self.prices is None:
                raise StudyError("without options.prices, demand needs a sample")
            shares = np.column_stack([seen.share(price) for price in self.prices])
            lower = upper = np.minimum.accumulate(shares, axis=1)  # rounding must not lift one
        elif self.prices is None:
            samples = zip(seen.values, seen.high, strict=True)
            return [_confidence.sample_band(v, self.confidence, high=top) for v, top in samples]
        else:
            accepted = np.column_stack([seen.accepted(price) for price in self.prices])
            lower, upper = _confidence.share_bounds(accepted, seen.size, self.confidence)
        return [(self.prices, *both) for both in zip(lower, upper, strict=True)]


BUILT_IN: dict[str, type[BuiltIn]] = {
    "mean": MeanSummary,
    "quantile": QuantileSummary,
    "support": SupportSummary,
    "mean-variance": MeanVarianceSummary,
    "mean-deviation": MeanDeviationSummary,
    "demand": DemandSummary,
}


@dataclass(frozen=True, eq=False)
class PluginRule(Rule):
    label: str
    function: _plugins.Function
    arguments: dict[str, Any]
    needs_high = False

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        sets = [self.function(Evidence(seen, i), **self.arguments) for i in range(len(seen.high))]
        for known in sets:
            if not (known is None or isinstance(known, Knowledge)):
                raise StudyError(
                    f"the summary {self.label} returned {known!r}; it must return a set such as "
                    "Mean(...), or None when the evidence says nothing"
                )
        degenerate = np.array([known is None for known in sets])
        return Beliefs(np.full(len(sets), np.nan), sets.__getitem__, degenerate, batched=False)


@dataclass(frozen=True, eq=False)
class Intersected(Rule):
    """All of `parts` at once. A part that says nothing is left out."""

    parts: Sequence[Rule]
    shape: str | None = None

    @property
    def needs_high(self) -> bool:
        return any(part.needs_high for part in self.parts)

    @property
    def needs_sample(self) -> bool:
        return any(part.needs_sample for part in self.parts)

    def __call__(self, seen: EvidenceBatch) -> Beliefs:
        each = [part(seen) for part in self.parts]

        def known(i: int) -> Knowledge:
            sets = [beliefs.known(i) for beliefs in each if not beliefs.degenerate[i]]
            return rm.Intersection(sets) if len(sets) > 1 else sets[0]

        degenerate = np.all([beliefs.degenerate for beliefs in each], axis=0)
        value = np.full(len(seen.high), np.nan)
        return Beliefs(value, known, degenerate, batched=False, may_conflict=True)


# From a study's description


@dataclass(frozen=True, eq=False)
class ResolvedSummary:
    """One summary at one point of its grids, whose values are in `arguments`."""

    name: str
    label: str
    arguments: dict[str, float]
    code: Fingerprint
    rule: Rule

    @property
    def point(self) -> tuple[float, ...]:
        """The values of `SUMMARY_GRIDS`, with 0 for one that is not given."""
        return tuple(self.arguments.get(key, 0.0) for key in SUMMARY_GRIDS)

    @property
    def batch(self) -> object:
        """Equal for summarisers that can be `joined`: those of one grid, if it has formulas."""
        return (self.name, self.code, *self.arguments) if self.rule.formula_levels else self


def joined(summaries: Sequence[ResolvedSummary], which: Index) -> Rule:
    """One rule for the sellers of a population, each of whom uses the summary `which`."""
    first = summaries[int(which[0])]
    if (which == which[0]).all():
        return first.rule
    assert isinstance(first.rule, BuiltIn)
    each: dict[str, Any] = {
        key: np.array([summary.arguments.get(key, np.nan) for summary in summaries])[which]
        for key in first.arguments
    }
    rule: Rule = replace(first.rule, **each)
    return rule


def resolve(summary: Summary, finder: _plugins.Finder) -> Iterator[ResolvedSummary]:
    """A summariser for each point of the summary's grids."""
    grids = {key: sorted(set(values)) for key in SUMMARY_GRIDS if (values := getattr(summary, key))}
    points = [dict(zip(grids, values, strict=True)) for values in product(*grids.values())]
    if summary._parts:
        yield from _intersections(summary, points, finder)
        return
    options, built_in = summary.options, isinstance(summary.name, str) and summary.name in BUILT_IN
    misplaced = set(SUMMARY_GRIDS) & set(options)
    if not (built_in or summary.bias):
        misplaced -= {"bias"}  # a plug-in's own option may have that name
    if misplaced:
        raise StudyError(f"move {', '.join(sorted(misplaced))} out of options, beside name")
    if built_in:
        name, code = summary.name, fingerprint(options)
        _plugins.refuse_shadowing("summaries", name)
        _plugins.check_arguments(BUILT_IN[name], [*grids, *options])
        for point in points:
            rule = BUILT_IN[name](**point, **options)
            if confidence := getattr(rule, "confidence", None):
                point["confidence"] = confidence  # it may be the summary's default
            yield ResolvedSummary(name, summary.label or name, point, code, rule)
    else:
        found = finder.find("summaries", summary.name, BUILT_IN)
        label, code = summary.label or found.name, found.with_options(options)
        evidence = _plugins.argument_names(found.function)[:1]
        _plugins.check_arguments(found.function, [*grids, *options], supplied=evidence)
        for point in points:
            plugin = PluginRule(label, found.function, point | options)
            yield ResolvedSummary(found.name, label, point, code, plugin)


def _intersections(
    summary: Summary, points: list[dict[str, float]], finder: _plugins.Finder
) -> Iterator[ResolvedSummary]:
    """The parts share the risk of the list's `confidence` equally, and each takes its `bias`."""
    parts = summary._parts
    if misplaced := [key for key in ("share", "price", "options") if getattr(summary, key)]:
        raise StudyError(f"give {misplaced[0]} to the part of the intersection that takes it")
    if any(part.confidence for part in parts):
        raise StudyError(
            "the parts of an intersection must hold together, so give confidence to the whole: "
            "{ name = [...], confidence = 0.95 }"
        )
    if summary.bias and any(part.bias for part in parts):
        raise StudyError("give bias to the whole intersection or to its parts, not to both")
    # A column holds one value, so where several parts have the same key the label has them.
    clashes = [key for key in SUMMARY_GRIDS if sum(bool(getattr(p, key)) for p in parts) > 1]
    for key in clashes:
        if any(len(set(getattr(part, key))) > 1 for part in parts):
            raise StudyError(f"several parts of the intersection have a {key}; give each one value")

    for point in points:
        shared = {key: [value] for key, value in point.items()}
        if "confidence" in point:
            shared["confidence"] = [1 - (1 - point["confidence"]) / len(parts)]
        each = [resolve(_as_part(part, shared), finder) for part in parts]
        for chosen in product(*each):
            names, arguments = [], dict[str, float]()
            for one in chosen:
                shown = [f"{k}={v:g}" for k, v in one.arguments.items() if k in clashes]
                names.append(f"{one.label}({', '.join(shown)})" if shown else one.label)
                arguments |= {k: v for k, v in one.arguments.items() if k not in clashes}
            code = Fingerprint(
                fingerprint(
                    [(one.name, str(one.arguments), one.code.digest) for one in chosen]
                ).digest,
                frozenset(module for one in chosen for module in one.code.modules),
                any(one.code.is_plugin for one in chosen),
            )
            shapes = {one.rule.shape for one in chosen} - {None}
            rule = Intersected([one.rule for one in chosen], min(map(str, shapes), default=None))
            name, label = " & ".join(one.name for one in chosen), summary.label or " & ".join(names)
            yield ResolvedSummary(name, label, arguments | point, code, rule)


def _as_part(part: Summary, shared: dict[str, list[float]]) -> Summary:
    """The parts of an intersection have one upper bound, which mean-variance then uses too."""
    bounded = {"bounded": True} if part.name == "mean-variance" else {}
    return part.model_copy(update=shared | {"options": bounded | part.options})
