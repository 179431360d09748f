"""From what the seller believes to the menus she offers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from empirics.distributions._beta import Beta
from empirics.studies import _plugins
from empirics.studies._description import Mechanism, StudyError
from empirics.studies._identity import Fingerprint, fingerprint
from empirics.studies._summaries import Beliefs, Evidence, Index, Samples, Seen, Summariser
from robust_mechanisms import ContradictionError, Design, Menu, _objective, design
from robust_mechanisms._arrays import Array, divide, require
from robust_mechanisms._design import checked_levels
from robust_mechanisms._methods import MOST_SEARCHED_LEVELS
from robust_mechanisms._neighbours import design_nearby

_LEVELS = re.compile(r"([1-9][0-9]{0,99}|inf)-level")


def _fitted_beta(seen: Seen) -> Array:
    """The best price for the Beta distribution on [0, high] with the same mean and variance."""
    require(np.isfinite(seen.high), "fitted-beta needs an upper bound; give truncate or high")
    price = np.minimum(seen.mean(), seen.high)
    mean, variance = price / seen.high, (seen.std() / seen.high) ** 2
    total = divide(mean * (1 - mean), variance, otherwise=np.inf) - 1
    # The limits of the fit: all buyers at the mean, and all at 0 or high.
    price = np.where(total <= 1e-9, seen.high, price)
    fits = (total > 1e-9) & np.isfinite(total)
    total = np.minimum(total[fits], 1e12)
    if fits.any():
        fitted = Beta(mean[fits] * total, (1 - mean[fits]) * total, seen.high[fits])
        price[fits] = fitted.optimum[0]
    return price


_BASELINES: dict[str, Callable[[Seen], Array]] = {
    "sample-optimal": lambda seen: seen.best_price(),
    "fitted-beta": _fitted_beta,
}


@dataclass(frozen=True, eq=False)
class Offer:
    """A batch of menus, one for each of `sellers`, and the ratio that each guarantees, or NaN."""

    sellers: Index
    menus: Menu
    guarantee: Array


@dataclass(frozen=True, eq=False)
class Designer:
    """One mechanism. `takes` says whether it uses the summary, the evidence or both."""

    name: str
    label: str
    options: dict[str, Any]
    code: Fingerprint
    levels: float = math.nan
    plugin: _plugins.Function | None = None
    takes: tuple[str, ...] = ("known",)

    @property
    def guarantees(self) -> bool:
        """Whether this is a built-in menu whose guarantee is a ratio."""
        return not math.isnan(self.levels) and self.options.get("objective", "ratio") == "ratio"

    @property
    def is_quick(self) -> bool:
        """Whether a menu takes microseconds, given a summary with formulas."""
        return not (self.plugin or self.options or 2 < self.levels < math.inf)

    def check_size(self, summary: Summariser) -> None:
        """Refuse at once what `design` would refuse for every row."""
        formulas = 0 if self.options.get("method") == "numerical" else summary.rule.formula_levels
        searched = self.guarantees and not summary.code.is_plugin and self.levels > formulas
        if searched and MOST_SEARCHED_LEVELS < self.levels < math.inf:
            raise StudyError(
                f"the summary {summary.label} has no formula for {self.name}, and a search takes "
                f"at most {MOST_SEARCHED_LEVELS} levels; inf-level allows any number"
            )

    def __call__(self, seen: Seen, beliefs: Beliefs) -> Offer | None:
        """None if no seller's belief supports a menu."""
        sellers = np.flatnonzero(~beliefs.degenerate | ("known" not in self.takes))
        if not len(sellers):
            return None
        if self.plugin is None and self.name in _BASELINES:
            prices = _BASELINES[self.name](seen)
            return Offer(sellers, Menu(prices[:, None], [1.0]), np.full(len(sellers), np.nan))
        if self.plugin is None and beliefs.batched:
            # Replications crowd together, which repays the fixed cost of interpolating a search.
            solve = design_nearby if isinstance(seen, Samples) else design
            best = solve(beliefs.known(sellers), self.levels, **self.options)
            return Offer(sellers, best.menu, np.broadcast_to(_ratio(best), sellers.shape))
        each = {}
        for seller in sellers.tolist():
            try:
                each[seller] = self._one(seen, beliefs, seller)
            except ContradictionError:
                if not beliefs.may_conflict:
                    raise
        if not each:
            return None
        menus = Menu.stack(
            [made if isinstance(made, Menu) else made.menu for made in each.values()]
        )
        return Offer(np.array(list(each)), menus, np.array([_ratio(m) for m in each.values()]))

    def _one(self, seen: Seen, beliefs: Beliefs, seller: int) -> Menu | Design:
        if self.plugin is None:
            return design(beliefs.known(seller), self.levels, **self.options)
        inputs = {
            name: beliefs.known(seller) if name == "known" else Evidence(seen, seller)
            for name in self.takes
        }
        made = self.plugin(**inputs, **self.options)
        if not isinstance(made, Menu | Design):
            raise StudyError(
                f"the mechanism {self.label} returned {made!r}; it must return a Menu, such as "
                "Menu([price]), or the result of design()"
            )
        return made


def _ratio(made: Menu | Design) -> Any:
    return made.guarantee if isinstance(made, Design) and made.objective == "ratio" else math.nan


def resolve(mechanism: Mechanism, finder: _plugins.Finder) -> Designer:
    name, options = mechanism.name, mechanism.options
    if isinstance(name, str) and ((size := _LEVELS.fullmatch(name)) or name in _BASELINES):
        _plugins.refuse_shadowing("mechanisms", name)
        _plugins.check_names(options, ["objective", "alpha", "gap", "method"] if size else [])
        label, code = mechanism.label or name, fingerprint(sorted(options.items()))
        if size:
            _objective.parse(options.get("objective", "ratio"), options.get("alpha"))
            levels = checked_levels(math.inf if size[1] == "inf" else int(size[1]))
            return Designer(name, label, options, code, levels)
        return Designer(name, label, options, code, takes=("evidence",))
    built_in = ["1-level", "2-level", "3-level", "N-level", "inf-level", *_BASELINES]
    found = finder.find("mechanisms", name, built_in)
    takes = tuple(n for n in ("known", "evidence") if n in _plugins.argument_names(found.function))
    if not takes:
        raise StudyError(f"{found.name} must take an argument named known or evidence, or both")
    _plugins.check_arguments(found.function, options, supplied=takes)
    label, code = mechanism.label or found.name, found.with_options(options)
    return Designer(found.name, label, options, code, plugin=found.function, takes=takes)
