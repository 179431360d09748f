"""From what sellers believe to the menus that they offer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from empirics.description import Scalar, StudyError
from empirics.plugins import Fingerprint, Function
from empirics.sellers._baselines import BASELINES
from empirics.sellers._evidence import Evidence, EvidenceBatch
from empirics.sellers._resolve_summary import ResolvedSummary
from empirics.sellers._rules import Beliefs
from robust_mechanisms import ContradictionError, Design, Menu, design
from robust_mechanisms._arrays import Array, Indices
from robust_mechanisms._design import extremes
from robust_mechanisms._methods import MOST_SEARCHED_LEVELS
from robust_mechanisms._neighbours import design_nearby
from robust_mechanisms._preference import NAMES, Guess

OWN_SAMPLE = "sample"  # as `prefer`: the menu that earns most from the seller's own evidence


@dataclass(frozen=True, eq=False)
class MenuBatch:
    """A batch of menus, one for each of `sellers`, and the ratio that each guarantees, or NaN.

    A menu size also keeps the `designs` behind them, each with the sellers whom it serves.
    """

    sellers: Indices
    menus: Menu
    guarantee: Array
    designs: Sequence[tuple[Indices, Design]] = ()

    def extremes(self, buyers: EvidenceBatch) -> Iterator[tuple[Indices, Menu]]:
        """The equally robust menus that earn least and most from `buyers`, with their sellers."""
        for sellers, found in self.designs:
            for menus in extremes(found, _as_guess(buyers, sellers)):
                yield sellers, menus


def _as_guess(evidence: EvidenceBatch, sellers: Indices) -> Guess:
    """The demand that each of these sellers sees, for a batch with a set for each of them."""
    return Guess(lambda prices, sets: evidence.demand(prices, sellers[sets]))


@dataclass(frozen=True, eq=False)
class ResolvedMechanism:
    """One mechanism. `takes` says whether it uses the summary, the evidence or both."""

    name: str
    label: str
    options: dict[str, Any]
    code: Fingerprint
    levels: float = math.nan
    plugin: Function | None = None
    takes: tuple[str, ...] = ("known",)
    parameters: dict[str, Scalar] = field(default_factory=dict)  # the options that have a grid

    @property
    def is_menu_size(self) -> bool:
        """Whether this is `design` itself, and neither a baseline nor a plug-in."""
        return not math.isnan(self.levels)

    @property
    def prefers_sample(self) -> bool:
        return self.is_menu_size and named_preference(self.options) == OWN_SAMPLE

    @property
    def guarantees(self) -> bool:
        """Whether this is a built-in menu whose guarantee is a ratio."""
        return self.is_menu_size and self.options.get("objective", "ratio") == "ratio"

    @property
    def is_quick(self) -> bool:
        """Whether a menu takes microseconds, given a summary with formulas."""
        named = {"prefer"} if named_preference(self.options) in NAMES else set()
        return not (self.plugin or self.options.keys() - named or 2 < self.levels < math.inf)

    def check_levels(self, summary: ResolvedSummary) -> None:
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

    def check_sample_size(self, size: int) -> None:
        """Refuse a size that the mechanism cannot work with. At 0 there is no sample."""
        if self.name == "sample-optimal" and not (size or self.plugin):
            raise StudyError("sample-optimal needs sample_sizes and replications")
        if self.prefers_sample and not size:
            raise StudyError(
                'prefer = "sample" needs sample_sizes and replications; a seller who knows '
                'her summary can prefer "lowest", "middle" or "highest"'
            )

    def __call__(self, evidence: EvidenceBatch, beliefs: Beliefs) -> MenuBatch | None:
        """None if no seller's belief supports a menu."""
        sellers = np.flatnonzero(~beliefs.degenerate | ("known" not in self.takes))
        if not len(sellers):
            return None
        if self.plugin is None and self.name in BASELINES:
            prices = BASELINES[self.name](evidence)
            return MenuBatch(sellers, Menu(prices[:, None], [1.0]), np.full(len(sellers), np.nan))
        if self.plugin is None and beliefs.batched:
            # Many replications or draws repay the fixed cost of interpolating a search.
            solve = design_nearby if evidence.is_random else design
            best = solve(beliefs.known(sellers), self.levels, **self._options(evidence, sellers))
            guarantee = np.broadcast_to(_ratio(best), sellers.shape)
            return MenuBatch(sellers, best.menu, guarantee, [(sellers, best)])
        return self._one_by_one(evidence, beliefs, sellers)

    def _one_by_one(
        self, evidence: EvidenceBatch, beliefs: Beliefs, sellers: Indices
    ) -> MenuBatch | None:
        each = {}
        for seller in sellers.tolist():
            try:
                each[seller] = self._one(evidence, beliefs, seller)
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

    def _options(self, evidence: EvidenceBatch, sellers: Indices) -> dict[str, Any]:
        """The arguments of `design` for these sellers."""
        if self.prefers_sample:
            return self.options | {"prefer": _as_guess(evidence, sellers)}
        return self.options

    def _one(self, evidence: EvidenceBatch, beliefs: Beliefs, seller: int) -> Menu | Design:
        if self.plugin is None:
            options = self._options(evidence, np.array([seller]))
            return design(beliefs.known(seller), self.levels, **options)
        inputs = {
            name: beliefs.known(seller) if name == "known" else Evidence(evidence, seller)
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


def named_preference(options: dict[str, Any]) -> str | None:
    prefer = options.get("prefer")
    return prefer if isinstance(prefer, str) else None
