"""Mechanisms: from each seller's ambiguity set, or her evidence, to the menu that she offers.

A mechanism is of one of three kinds. A menu size such as "2-level" is the distributionally robust
`design`. A baseline posts the best price for one guessed distribution. A plug-in is the user's
function. Sellers are served as one batch where their sets form one, and otherwise in turn.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from empirics.description import Scalar, StudyError
from empirics.plugins import Fingerprint, Function
from empirics.sellers._baselines import MAX_ENTROPY, Baseline, MaxEntropy, max_entropy_guess
from empirics.sellers._certificates import certified_ratios
from empirics.sellers._evidence import Evidence, EvidenceBatch
from empirics.sellers._resolve_summary import ResolvedSummary
from empirics.sellers._rules import Beliefs
from empirics.sellers._summaries import WassersteinSummary
from robust_mechanisms import ContradictionError, Design, Knowledge, Menu, design
from robust_mechanisms._arrays import Array, Indices
from robust_mechanisms._design import extremes
from robust_mechanisms._interpolation import design_nearby
from robust_mechanisms._methods import MOST_SEARCHED_LEVELS
from robust_mechanisms._preference import NAMES, Guess

OWN_SAMPLE = "sample"  # as `prefer`: the menu that earns most from the seller's own evidence
GUESSES = OWN_SAMPLE, MAX_ENTROPY  # the preferences that only a study has


@dataclass(frozen=True, eq=False)
class MenuBatch:
    """A batch of menus, one for each of `sellers`, and the ratio that each guarantees, or NaN.

    A menu size also keeps the `designs` behind them, each with the sellers whom it serves.
    """

    sellers: Indices
    menus: Menu
    guarantee: Array
    designs: Sequence[tuple[Indices, Design]] = ()

    @classmethod
    def of_singles(cls, each: Sequence["MenuBatch"]) -> "MenuBatch":
        """From those of single sellers, whose `menus` are single too."""
        return cls(
            np.concatenate([one.sellers for one in each]),
            Menu.stack([one.menus for one in each]),
            np.concatenate([one.guarantee for one in each]),
            [pair for one in each for pair in one.designs],
        )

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
    """One mechanism. `takes` says whether it uses the summary, the evidence or both.

    With `certify`, its guarantee is the worst case of its menu in the seller's ambiguity set.
    """

    name: str
    label: str
    options: dict[str, Any]
    code: Fingerprint
    levels: float = math.nan
    baseline: Baseline | None = None
    plugin: Function | None = None
    certify: bool = False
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
        searches = self.options.keys() - named or 2 < self.levels < math.inf or self.certify
        return not (self.plugin or searches)

    def check_summary(self, summary: ResolvedSummary) -> None:
        """Refuse at once what `design` or `max_entropy` would refuse for every row."""
        guesses = isinstance(self.baseline, MaxEntropy) or (
            self.is_menu_size and named_preference(self.options) == MAX_ENTROPY
        )
        if guesses and (summary.rule.shape or isinstance(summary.rule, WassersteinSummary)):
            raise StudyError(
                f"max-entropy cannot use the summary {summary.label}, since it takes no shape and "
                "no Wasserstein ball; run that summary in a study of its own"
            )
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
        if self.baseline and self.baseline.needs_sample and not size:
            raise StudyError(f"{self.name} needs sample_sizes and replications")
        if self.prefers_sample and not size:
            raise StudyError(
                'prefer = "sample" needs sample_sizes and replications; a seller who knows '
                'her summary can prefer "lowest", "middle", "highest" or "max-entropy"'
            )

    def __call__(self, evidence: EvidenceBatch, beliefs: Beliefs) -> MenuBatch | None:
        """The menus of those sellers who have one; None if none does."""
        uses_summary = "known" in self.takes
        sellers = np.flatnonzero(~beliefs.degenerate | (not uses_summary))
        if self.plugin is None and (beliefs.batched or not uses_summary):
            offered = self._built_in(evidence, beliefs, sellers) if len(sellers) else None
        else:
            each = [self._single(evidence, beliefs, seller) for seller in sellers.tolist()]
            offered = MenuBatch.of_singles(list(filter(None, each))) if any(each) else None
        if offered and self.certify:
            ratios = certified_ratios(offered.menus, beliefs, offered.sellers, evidence.cost)
            return replace(offered, guarantee=ratios)
        return offered

    def _single(self, evidence: EvidenceBatch, beliefs: Beliefs, seller: int) -> MenuBatch | None:
        try:
            if self.plugin is None:
                return self._built_in(evidence, beliefs, seller)
            return self._plugged_in(self.plugin, evidence, beliefs, seller)
        except ContradictionError:
            if not beliefs.may_conflict:
                raise
            return None

    def _built_in(
        self, evidence: EvidenceBatch, beliefs: Beliefs, which: Indices | int
    ) -> MenuBatch | None:
        """For an array of sellers, a batch of menus. For one seller, a single menu."""
        sellers, is_batch = np.atleast_1d(which), bool(np.ndim(which))
        known = beliefs.known(which) if "known" in self.takes else None
        if self.baseline:
            own = evidence if len(sellers) == len(evidence.high) else evidence[sellers]
            prices = self.baseline.prices(own, known)
            if not (found := ~np.isnan(prices)).any():
                return None
            menus = Menu(prices[found, None] if is_batch else prices, [1.0])
            return MenuBatch(sellers[found], menus, np.full(found.sum(), np.nan))
        assert isinstance(known, Knowledge)
        options: dict[str, Any] = self.options | {"cost": evidence.cost}
        if self.prefers_sample:
            options["prefer"] = _as_guess(evidence, sellers)
        elif named_preference(options) == MAX_ENTROPY:
            options["prefer"] = Guess(max_entropy_guess(evidence[sellers], known)[0].share_at)
        # Many replications or draws repay the fixed cost of interpolating a search.
        solve = design_nearby if is_batch and evidence.is_random else design
        best = solve(known, self.levels, **options)
        guarantee = np.broadcast_to(_promised_ratio(best, evidence.cost), sellers.shape)
        return MenuBatch(sellers, best.menu, guarantee, [(sellers, best)])

    def _plugged_in(
        self, plugin: Function, evidence: EvidenceBatch, beliefs: Beliefs, seller: int
    ) -> MenuBatch:
        inputs = {
            name: beliefs.known(seller) if name == "known" else Evidence(evidence, seller)
            for name in self.takes
        }
        made = plugin(**inputs, **self.options)
        if not isinstance(made, Menu | Design):
            raise StudyError(
                f"the mechanism {self.label} returned {made!r}; it must return a Menu, such as "
                "Menu([price]), or the result of design()"
            )
        menu = made if isinstance(made, Menu) else made.menu
        return MenuBatch(np.array([seller]), menu, np.array([_promised_ratio(made, evidence.cost)]))


def _promised_ratio(made: Menu | Design, cost: float) -> Any:
    """A design for another objective, or for another cost, promises no ratio at this one."""
    if isinstance(made, Design) and made.objective == "ratio" and made.cost == cost:
        return made.guarantee
    return math.nan


def named_preference(options: dict[str, Any]) -> str | None:
    prefer = options.get("prefer")
    return prefer if isinstance(prefer, str) else None
