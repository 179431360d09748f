"""From what the seller believes to the menus she offers."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from empirics.description import Mechanism, StudyError, unknown
from empirics.distributions._beta import Beta
from empirics.plugins import _finding as _plugins
from empirics.plugins._fingerprint import Fingerprint, fingerprint, plugin_fingerprint
from empirics.sellers._summaries import (
    Beliefs,
    Evidence,
    EvidenceBatch,
    Index,
    ResolvedSummary,
    Samples,
)
from robust_mechanisms import ContradictionError, Design, Menu, _objective, design
from robust_mechanisms._arrays import Array, divide, require
from robust_mechanisms._design import checked_levels, extremes
from robust_mechanisms._methods import MOST_SEARCHED_LEVELS
from robust_mechanisms._neighbours import design_nearby
from robust_mechanisms._preference import NAMES, Guess

_LEVELS = re.compile(r"([1-9][0-9]{0,99}|inf)-level")
_DESIGN_OPTIONS = ("objective", "alpha", "gap", "method", "prefer", "slack")
_OWN_SAMPLE = "sample"  # as `prefer`: the menu that earns most from the seller's own evidence


def _fitted_beta(seen: EvidenceBatch) -> Array:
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


_BASELINES: dict[str, Callable[[EvidenceBatch], Array]] = {
    "sample-optimal": lambda seen: seen.best_price(),
    "fitted-beta": _fitted_beta,
}


@dataclass(frozen=True, eq=False)
class MenuBatch:
    """A batch of menus, one for each of `sellers`, and the ratio that each guarantees, or NaN.

    A menu size also keeps the `designs` behind them, each with the sellers whom it serves.
    """

    sellers: Index
    menus: Menu
    guarantee: Array
    designs: Sequence[tuple[Index, Design]] = ()

    def extremes(self, buyers: EvidenceBatch) -> Iterator[tuple[Index, Menu]]:
        """The equally robust menus that earn least and most from `buyers`, with their sellers."""
        for sellers, found in self.designs:
            for menus in extremes(found, _as_guess(buyers, sellers)):
                yield sellers, menus


def _as_guess(seen: EvidenceBatch, sellers: Index) -> Guess:
    """The demand that each of these sellers sees, for a batch with a set for each of them."""
    return Guess(lambda prices, sets: seen.demand(prices, sellers[sets]))


@dataclass(frozen=True, eq=False)
class ResolvedMechanism:
    """One mechanism. `takes` says whether it uses the summary, the evidence or both."""

    name: str
    label: str
    options: dict[str, Any]
    code: Fingerprint
    levels: float = math.nan
    plugin: _plugins.Function | None = None
    takes: tuple[str, ...] = ("known",)

    @property
    def is_menu_size(self) -> bool:
        """Whether this is `design` itself, and neither a baseline nor a plug-in."""
        return not math.isnan(self.levels)

    @property
    def prefers_sample(self) -> bool:
        return self.is_menu_size and _named_preference(self.options) == _OWN_SAMPLE

    @property
    def guarantees(self) -> bool:
        """Whether this is a built-in menu whose guarantee is a ratio."""
        return self.is_menu_size and self.options.get("objective", "ratio") == "ratio"

    @property
    def is_quick(self) -> bool:
        """Whether a menu takes microseconds, given a summary with formulas."""
        named = {"prefer"} if _named_preference(self.options) in NAMES else set()
        return not (self.plugin or self.options.keys() - named or 2 < self.levels < math.inf)

    def check_size(self, summary: ResolvedSummary) -> None:
        """Refuse at once what `design` would refuse for every row."""
        slack, numerical = self.options.get("slack"), self.options.get("method") == "numerical"
        formulas = 0 if slack or numerical else summary.rule.formula_levels
        searched = self.guarantees and not summary.code.is_plugin and self.levels > formulas
        if searched and MOST_SEARCHED_LEVELS < self.levels < math.inf:
            wanted = f"{self.name} with a slack" if slack else self.name
            raise StudyError(
                f"the summary {summary.label} has no formula for {wanted}, and a search takes "
                f"at most {MOST_SEARCHED_LEVELS} levels; inf-level allows any number"
            )

    def __call__(self, seen: EvidenceBatch, beliefs: Beliefs) -> MenuBatch | None:
        """None if no seller's belief supports a menu."""
        sellers = np.flatnonzero(~beliefs.degenerate | ("known" not in self.takes))
        if not len(sellers):
            return None
        if self.plugin is None and self.name in _BASELINES:
            prices = _BASELINES[self.name](seen)
            return MenuBatch(sellers, Menu(prices[:, None], [1.0]), np.full(len(sellers), np.nan))
        if self.plugin is None and beliefs.batched:
            # Replications crowd together, which repays the fixed cost of interpolating a search.
            solve = design_nearby if isinstance(seen, Samples) else design
            best = solve(beliefs.known(sellers), self.levels, **self._options(seen, sellers))
            guarantee = np.broadcast_to(_ratio(best), sellers.shape)
            return MenuBatch(sellers, best.menu, guarantee, [(sellers, best)])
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
        guarantee = np.array([_ratio(made) for made in each.values()])
        designs = [
            (np.array([seller]), made)
            for seller, made in each.items()
            if self.is_menu_size and isinstance(made, Design)
        ]
        return MenuBatch(np.array(list(each)), menus, guarantee, designs)

    def _options(self, seen: EvidenceBatch, sellers: Index) -> dict[str, Any]:
        """The arguments of `design` for these sellers."""
        if self.prefers_sample:
            return self.options | {"prefer": _as_guess(seen, sellers)}
        return self.options

    def _one(self, seen: EvidenceBatch, beliefs: Beliefs, seller: int) -> Menu | Design:
        if self.plugin is None:
            options = self._options(seen, np.array([seller]))
            return design(beliefs.known(seller), self.levels, **options)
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


def _named_preference(options: dict[str, Any]) -> str | None:
    prefer = options.get("prefer")
    return prefer if isinstance(prefer, str) else None


def _check_objective(options: dict[str, Any]) -> None:
    prefer, name = options.get("prefer"), _named_preference(options)
    if name not in (None, *NAMES, _OWN_SAMPLE):
        raise StudyError(f"options.prefer: {unknown('preference', name, [*NAMES, _OWN_SAMPLE])}")
    if name == _OWN_SAMPLE:
        prefer = NAMES[0]  # there is no sample yet, and any preference allows the same options
    objective = options.get("objective", "ratio")
    _objective.parse(objective, options.get("alpha"), prefer, options.get("slack"))


def _identity(options: dict[str, Any]) -> Fingerprint:
    """A guess is the user's own code, so its stored rows are checked as a plug-in's are."""
    if options.get("prefer") is None or _named_preference(options):
        return fingerprint(sorted(options.items()))
    return plugin_fingerprint(options["prefer"], sorted(options.items()))


def resolve(mechanism: Mechanism, finder: _plugins.Finder) -> ResolvedMechanism:
    name, options = mechanism.name, mechanism.options
    if isinstance(name, str) and ((size := _LEVELS.fullmatch(name)) or name in _BASELINES):
        _plugins.refuse_shadowing("mechanisms", name)
        _plugins.check_names(options, list(_DESIGN_OPTIONS) if size else [])
        label, code = mechanism.label or name, _identity(options)
        if size:
            _check_objective(options)
            levels = checked_levels(math.inf if size[1] == "inf" else int(size[1]))
            return ResolvedMechanism(name, label, options, code, levels)
        return ResolvedMechanism(name, label, options, code, takes=("evidence",))
    built_in = ["1-level", "2-level", "3-level", "N-level", "inf-level", *_BASELINES]
    found = finder.find("mechanisms", name, built_in)
    takes = tuple(n for n in ("known", "evidence") if n in _plugins.argument_names(found.function))
    if not takes:
        raise StudyError(f"{found.name} must take an argument named known or evidence, or both")
    _plugins.check_arguments(found.function, options, supplied=takes)
    label, code = mechanism.label or found.name, found.with_options(options)
    return ResolvedMechanism(found.name, label, options, code, plugin=found.function, takes=takes)
