"""From evidence to what the seller claims to know."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from empirics.distributions._quadrature import Cells
from empirics.studies import _plugins
from empirics.studies._evidence import Evidence, Rows
from empirics.studies._fields import StudyError
from empirics.studies._fingerprint import Fingerprint, fingerprint
from empirics.studies._spec import Summary
from robust_mechanisms import Knowledge, Mean, MeanVariance, Quantile, Support
from robust_mechanisms._arrays import Array

GRIDS = ("share", "price", "confidence")


@dataclass(frozen=True, eq=False)
class Learnt:
    """The summary's `value` for each row. A value of 0 supports no menu, and is `degenerate`.

    `known(rows)` gives a batch for an array of rows if `batched`, and always one set for one row.
    """

    value: Array
    known: Callable[[Any], Knowledge]
    degenerate: Any
    batched: bool = True

    @property
    def usable(self) -> Cells:
        return np.flatnonzero(~self.degenerate)


def _mean(rows: Rows, confidence: float | None = None, exact: bool = False) -> Learnt:
    mean = np.minimum(rows.mean(confidence), rows.high)
    return Learnt(mean, lambda i: Mean(mean[i], rows.high[i], exact), mean == 0)


def _quantile(
    rows: Rows,
    share: float | None = None,
    price: float | None = None,
    confidence: float | None = None,
) -> Learnt:
    if share is not None:
        prices = np.minimum(rows.quantile(share, confidence), rows.high)
        return Learnt(prices, lambda i: Quantile(prices[i], share, rows.high[i]), prices == 0)
    assert price is not None
    shares = rows.share(price, confidence)
    return Learnt(shares, lambda i: Quantile(price, shares[i], rows.high[i]), shares == 0)


def _support(rows: Rows) -> Learnt:
    low = np.minimum(rows.lowest(), rows.high)
    return Learnt(low, lambda i: Support(low[i], rows.high[i]), low == 0)


def _mean_variance(rows: Rows) -> Learnt:
    mean, std = rows.mean(), rows.std()
    return Learnt(mean, lambda i: MeanVariance(mean[i], std[i]), mean == 0)


BUILT_IN: dict[str, Callable[..., Learnt]] = {
    "mean": _mean,
    "quantile": _quantile,
    "support": _support,
    "mean-variance": _mean_variance,
}


@dataclass(frozen=True, eq=False)
class Summariser:
    """One summary at one point of its grids."""

    name: str
    label: str
    arguments: dict[str, Any]
    code: Fingerprint
    plugin: _plugins.Function | None = None

    @property
    def needs_high(self) -> bool:
        return self.plugin is None and self.name != "mean-variance"

    @property
    def point(self) -> tuple[float, ...]:
        """The values of `GRIDS`, with 0 for one that is not given."""
        return tuple(self.arguments.get(key, 0.0) for key in GRIDS)

    def __call__(self, rows: Rows) -> Learnt:
        if self.plugin is None:
            return BUILT_IN[self.name](rows, **self.arguments)
        sets = [self.plugin(Evidence(rows, i), **self.arguments) for i in range(len(rows.high))]
        for known in sets:
            if not (known is None or isinstance(known, Knowledge)):
                raise StudyError(
                    f"the summary {self.label} returned {known!r}; it must return a set such as "
                    "Mean(...), or None when the evidence says nothing"
                )
        degenerate = np.array([known is None for known in sets])
        return Learnt(np.full(len(sets), np.nan), sets.__getitem__, degenerate, batched=False)


def resolve(summary: Summary, finder: _plugins.Finder) -> Iterator[Summariser]:
    grids = {key: sorted(set(values)) for key in GRIDS if (values := getattr(summary, key))}
    if misplaced := set(GRIDS) & set(summary.options):
        raise StudyError(f"move {', '.join(sorted(misplaced))} out of options, beside name")
    given = [*grids, *summary.options]
    if isinstance(summary.name, str) and summary.name in BUILT_IN:
        name, plugin, code = summary.name, None, fingerprint(summary.options)
        _plugins.refuse_shadowing("summaries", name)
        _plugins.check_arguments(BUILT_IN[name], given, supplied=["rows"])
        if name == "quantile" and ("share" in grids) == ("price" in grids):
            raise StudyError("a quantile takes either a share or a price")
        if summary.options.get("exact") and summary.confidence:
            raise StudyError("a confidence bound is not an exact mean; remove one of them")
    else:
        found = finder.find("summaries", summary.name, BUILT_IN)
        name, plugin, code = found.name, found.function, found.with_options(summary.options)
        _plugins.check_arguments(plugin, given, supplied=_plugins.argument_names(plugin)[:1])
    for point in product(*grids.values()):
        arguments = dict(zip(grids, point, strict=True)) | summary.options
        yield Summariser(name, summary.label or name, arguments, code, plugin)
