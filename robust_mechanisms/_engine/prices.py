"""The search for the prices of a menu with a given number of levels.

Prices are added one at a time, so a larger menu is never worse than a smaller. An arrangement says
between which breakpoints each price lies. The most promising arrangements are polished, and for
small menus branch and bound looks for others.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine import seller, starts
from robust_mechanisms._engine.bounds import BRANCHED_LEVELS, Boxes
from robust_mechanisms._engine.game import Cuts, Nature, Offer
from robust_mechanisms._engine.grids import Grid
from robust_mechanisms._engine.polish import polish
from robust_mechanisms._engine.seller import Confirmed

# Beyond this many levels, further prices are placed between the others and not optimised.
_OPTIMISED_LEVELS = 20
# Limits in entries of the seller's programme: for screening a level, for one polish, and for
# branch and bound on a level.
_SCREENING, _LARGEST_POLISH, _BRANCHING = 300_000, 40_000, 120_000
_BEAM = 3


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Ascending prices, some perhaps unused, and their value in the seller's programme."""

    prices: Array
    value: float


class PriceSearch:
    """The best few menus so far. `start` holds the optimal prices of a smaller menu, if known."""

    def __init__(self, nature: Nature, start: Array | None = None) -> None:
        self._nature, self._from_nothing = nature, start is None
        self._beam = [_Candidate(np.empty(0) if start is None else start, -np.inf)]
        #: Whose cuts the search uses: the simplified nature's, until they are seen to mislead.
        self._judge = nature.simplified()
        self._from_one_price = start is None or len(start) < 2
        self._best: Confirmed | None = None
        self._checked = self._beam[0]
        #: For each arrangement, the prices at which a polish has started or ended.
        self._visited: dict[tuple[int, ...], list[Array]] = {}
        self.scale = 1.0
        first = starts.single_prices(nature) if start is None else start[None]
        self.scale = seller.scale_of(nature, self._screen(first)[0].value)

    @property
    def _margin(self) -> float:
        """Values that differ by less than this are equal."""
        return 1e-9 * self.scale * self._nature.unit

    def grow(self, levels: int) -> Confirmed:
        """The best menu found with this many prices."""
        for level in range(len(self._beam[0].prices) + 1, min(levels, _OPTIMISED_LEVELS) + 1):
            smaller = self._beam
            self._add_a_price(level)
            # If one more price is of no use, several together may be. And where no branch and
            # bound has looked for other optima, the last level gets a second kind of start.
            useless = self._beam[0].value < smaller[0].value + 1e3 * self._margin
            unchecked = level == levels and self._from_one_price and not self._nature.rugged
            if level > 2 and (useless or unchecked):
                self._judge, self._visited = self._nature, {}
                self._try(self._screen(Grid(self._nature).rough_prices(level)[None]))
            if self._judge is not self._nature and self._misjudged():
                found, self._beam = self._beam, smaller
                self._judge, self._visited = self._nature, {}
                self._add_a_price(level)
                self._try(found[:1])
        if self._from_nothing:
            self._prefer_breakpoints()
        if levels > _OPTIMISED_LEVELS:
            longer = starts.subdivided(self._nature, self._beam[0].prices, levels)
            self._confirm(_Candidate(longer, -np.inf))
        self._judge = self._nature
        return self._confirm(self._beam[0])

    def _add_a_price(self, level: int) -> None:
        nature = self._nature
        if level == 1:
            menus = starts.single_prices(nature)
        else:
            smaller = [candidate.prices for candidate in self._beam]
            menus = starts.with_one_more(nature, smaller, self._from_nothing and level == 2)
        self._keep(self._improve(self._screen(menus)))
        # A new lowest price looks poor until the rest move, most of all in a short menu.
        if level > 2 and self._from_one_price and (nature.rugged or level <= 6):
            self._try(self._screen(menus[:1]))
        elif level == 2 and nature.rugged:
            self._try(self._other_peaks())
        if self._from_nothing and nature.rugged and level <= BRANCHED_LEVELS:
            self.branch(Boxes(nature, level, self.scale), 100 * self._margin)

    def _misjudged(self) -> bool:
        """Whether the simplified nature undervalues one of the best menus."""
        offer = Offer.posted(np.array([candidate.prices for candidate in self._beam]))
        rough, fine = (
            seller.values(nature, offer, self.scale, sufficient=True, tolerance=1e-8)[0]
            for nature in (self._judge, self._nature)
        )
        polished = polish(self._nature, self._beam[0].prices, self.scale, -np.inf)[1] or -np.inf
        return bool(max((fine - rough).max(), polished - rough[0]) > 100 * self._margin)

    def branch(self, boxes: Boxes, gap: float, effort: int = _BRANCHING) -> None:
        """Split boxes until none can beat the best menu by `gap`, and try the promising ones."""

        def target(corners: Array) -> float:
            best, size = self._beam[0].value, self.scale * self._nature.unit
            menus = [
                start
                for start in self._screen(corners)
                if start.value > best + (-0.01 * size if self._is_new(start.prices) else gap)
            ]
            self._try(self._distinct(menus)[:2])
            return self._beam[0].value + gap

        boxes.narrow(target, effort)

    def _try(self, menus: list[_Candidate]) -> None:
        for start in menus:
            if (found := self._improve([start]))[0].value > self._beam[0].value + self._margin:
                self._keep(found)

    def _other_peaks(self) -> list[_Candidate]:
        """The best other local optima that show when one price moves and the rest stay."""
        prices, peaks = self._beam[0].prices, []
        for place in range(len(prices)):
            found = self._screen(starts.along_a_line(self._nature, prices, place), every=True)
            found.sort(key=lambda start: start.prices.sum())
            values = np.array([-np.inf, *(start.value for start in found), -np.inf])
            rises = values[1:-1] > np.maximum(values[:-2], values[2:]) + self._margin
            peaks += [found[row] for row in np.flatnonzero(rises)]
        fresh = [peak for peak in peaks if not np.allclose(peak.prices, prices, 0.05, 0)]
        return sorted(fresh, key=lambda peak: -peak.value)[:2]

    def _keep(self, found: list[_Candidate]) -> None:
        self._beam, self.scale = found[:_BEAM], seller.scale_of(self._nature, found[0].value)

    def _prefer_breakpoints(self) -> None:
        """Raise prices to the next breakpoint where that costs nothing, as on a plateau."""
        best, ends = self._beam[0], self._nature.breakpoints
        level = best.value - self._margin
        for place in reversed(range(len(best.prices))):
            prices = best.prices.copy()
            prices[place] = ends[min(ends.searchsorted(prices[place]), len(ends) - 1)]
            if prices[place] not in best.prices and np.all(np.diff(prices) >= 0):
                for precise in False, True:
                    if (raised := self._screen(prices[None], precise)[0]).value < level:
                        break
                else:
                    self._beam[0] = best = raised

    def _confirm(self, candidate: _Candidate) -> Confirmed:
        if self._best is None or candidate is not self._checked:
            found = seller.on_prices(self._nature, np.unique(candidate.prices), self.scale)
            if self._best is None or found.guarantee > self._best.guarantee - self._margin:
                self._best = found
            self._checked = candidate
        return self._best

    def _screen(self, menus: Array, precise: bool = False, every: bool = False) -> list[_Candidate]:
        """The menus with their values, best first. Only so many get a close look."""
        if not len(menus):
            return []
        solve = partial(seller.values, self._judge, scale=self.scale, sufficient=True)
        if len(menus) > 8:
            cuts = self._judge.cuts(Offer.posted(menus[:1]), sufficient=True)
            looked = np.linspace(0, len(menus) - 1, max(_SCREENING // cuts.entries, 8))
            menus = menus[np.unique(looked.astype(int))]
            allowed = 10 if len(cuts.free) else max(_SCREENING // cuts.cost, 4)
            if cuts.scanned and len(menus) > allowed and not every:
                rough, _ = solve(Offer.posted(menus), rounds=0)
                menus = menus[np.argsort(-rough, kind="stable")[:allowed]]
        tolerance, rounds = (1e-9, 100) if precise else (1e-3, 1)
        values, _ = solve(Offer.posted(menus), tolerance=tolerance, rounds=rounds)
        return sorted(map(_Candidate, menus, values.tolist()), key=lambda start: -start.value)

    def _improve(self, menus: list[_Candidate]) -> list[_Candidate]:
        """Polish the best menus, then move single prices across breakpoints, while that helps."""
        nature = self._judge
        cuts = nature.cuts(Offer.posted(menus[0].prices), sufficient=True)
        smooth = cuts.smooth and cuts.entries <= _LARGEST_POLISH
        width = self._width(cuts, len(menus[0].prices))
        queue = self._distinct(menus)[:width]
        found: list[_Candidate] = []
        while queue:
            record = found[0].value if found else -np.inf
            reached, unsure = max(record, self._beam[0].value), []
            for start in queue:
                prices, value = start.prices, None
                if smooth:
                    prices, value = polish(nature, start.prices, self.scale, reached)
                self._visited.setdefault(self._arrangement(start.prices), []).append(start.prices)
                self._visited.setdefault(self._arrangement(prices), []).append(prices)
                if value is None:
                    unsure.append(prices)
                else:
                    found.append(_Candidate(prices, value))
                    reached = max(reached, value)
            # A polish may end below its start.
            best = max((candidate.value for candidate in found), default=-np.inf) + self._margin
            unsure += [start.prices for start in queue if smooth and start.value > best]
            found = self._distinct(found + self._screen(np.array(unsure), precise=True))
            rival = max(record, self._beam[0].value - 1e6 * self._margin)
            if found[0].value <= rival + self._margin * (1 if smooth else 1e4):
                break
            queue = self._distinct(self._screen(self._moves(found[0].prices, smooth)))[:width]
            if smooth and cuts.scanned and len(found[0].prices) <= BRANCHED_LEVELS:
                queue.append(found[0])  # SLSQP can stop early where the tightest cuts change.
        return found

    def _width(self, cuts: Cuts, levels: int) -> int:
        """How many arrangements to polish at a time."""
        if cuts.entries >= 10_000:
            return 1
        if len(self._nature.breakpoints) <= 3:  # Two cover both sides of the only breakpoint.
            return 2
        return 6 if cuts.cost < 4_000 and levels > 1 else 3

    def _moves(self, prices: Array, smooth: bool) -> Array:
        """Menus that differ in one price, and that no polish has covered."""
        crossed, released = starts.across_breakpoints(self._nature, prices)
        moves = [*filter(self._is_new, released), *([] if smooth else starts.nudged(prices))]
        if len(prices) <= BRANCHED_LEVELS or len(self._nature.breakpoints) > 3:
            moves += [menu for menu in crossed if self._arrangement(menu) not in self._visited]
        return np.array(moves)

    def _distinct(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """The best in each arrangement, best first."""
        best: dict[tuple[int, ...], _Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: -candidate.value):
            best.setdefault(self._arrangement(candidate.prices), candidate)
        return list(best.values())

    def _is_new(self, prices: Array) -> bool:
        """Whether no polish of the same arrangement has started or ended near these prices."""
        visited = self._visited.get(self._arrangement(prices), [])
        return not any(np.allclose(prices, others, rtol=0.08, atol=0) for others in visited)

    def _arrangement(self, prices: Array) -> tuple[int, ...]:
        return tuple(self._nature.breakpoints.searchsorted(prices).tolist())
