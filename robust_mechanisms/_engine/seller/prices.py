"""The price search: the n prices v₁ < … < vₙ of the menu with the best guarantee Rₙ.

The guarantee of given prices is a linear programme (`probabilities`), but as a function of the
prices it has kinks and several local optima. So this is a beam search with a local optimiser:

1. Start from the best few menus with one price fewer, so that Rₙ never falls with n.
2. Insert a price at many places (`starts`), and screen those menus by a rough linear programme.
3. Polish the best by SLSQP (`polish`). Each price stays between the same two breakpoints, which are
   the valuations that the ambiguity set names. That placement is the menu's arrangement.
4. Move single prices across breakpoints and polish again, while that helps.
5. Up to three prices, if nature has `many_peaks` and no formula gave a start, let branch and bound
   (`bounds`) look for optima that were missed.

Only 20 prices are optimised; any more halve the widest gaps between them. Nature then computes the
worst case of the result, so its guarantee is true even if it is not best.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Nature, Offer
from robust_mechanisms._engine.seller import probabilities, starts
from robust_mechanisms._engine.seller.bounds import BRANCHED_LEVELS, Boxes
from robust_mechanisms._engine.seller.grids import PriceGrid
from robust_mechanisms._engine.seller.polish import can_polish, polish, settle
from robust_mechanisms._engine.seller.probabilities import Confirmed

# Beyond this many levels, further prices are placed between the others and not optimised.
OPTIMISED_LEVELS = 20
# Up to this many levels, a new lowest price is always polished. It looks poor until the rest move.
_SHORT_MENU = 6
# Up to this many levels, Nelder–Mead (`settle`) finishes a best menu whose polish failed.
_SETTLED_LEVELS = 2
# So many menus are carried to the next level, and so many arrangements are polished at a time.
_BEAM = 3
# The effort, in coefficients of the programmes, for screening a level and for branching on it.
_SCREENING, _BRANCHING = 300_000, 120_000
# This few menus are always screened in full. Multipliers make a programme slow beyond its size, so
# of those that have any, only `_FEW_WITH_MULTIPLIERS` get more than a first look.
_FEW, _FEW_WITH_MULTIPLIERS = 8, 10

# Differences in value, relative to its size:
_EQUAL = 1e-9  # what HiGHS and SLSQP can resolve
_WORTH_BRANCHING = 1e-7
_USEFUL = 1e-6  # a price that adds less has probably been left unused
_WORTH_A_NUDGE = 1e-5  # each nudge takes a round of programmes, so it must gain more than a polish
_CLOSE_BEHIND = 1e-3  # moves across breakpoints may yet lift such a menu above the best
_WORTH_A_POLISH = 1e-2  # a box's corner is this much below the optimum in it, at a guess

# Relative distances between prices: within the first a peak is the best menu itself, and within
# the second a polish would end where an earlier one did.
_SAME_PEAK, _SAME_BASIN = 0.05, 0.08


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Ascending prices, some perhaps unused, and their value in the seller's programme."""

    prices: Array
    value: float
    #: Whether a polish has converged on them.
    converged: bool = False


class PriceSearch:
    """The best few menus so far. `start` holds the optimal prices of a smaller menu, if known."""

    def __init__(self, nature: Nature, start: Array | None = None) -> None:
        self._nature = nature
        # A formula's prices are known to be best, which spares the search its wider looks: all of
        # them after two prices, and those for the first and second price after one.
        self._given = 0 if start is None else len(start)
        self._beam = [_Candidate(np.empty(0) if start is None else start, -np.inf)]
        self._best: Confirmed | None = None
        self._checked = self._beam[0]
        self._visited = starts.Visited(nature.breakpoints, _SAME_BASIN)
        self._optima: list[_Candidate] = []
        self.scale = 1.0
        first = starts.single_prices(nature) if start is None else start[None]
        self.scale = probabilities.scale_of(nature, self._screen(first)[0].value)

    @property
    def _size(self) -> float:
        return self.scale * self._nature.unit

    def grow(self, levels: int) -> Confirmed:
        """The best menu found with this many prices."""
        for level in range(len(self._beam[0].prices) + 1, min(levels, OPTIMISED_LEVELS) + 1):
            before = self._beam[0].value
            if before >= self._nature.objective.perfect - _EQUAL * self._size:
                break  # More prices would only add rounding.
            self._add_a_price(level)
            # If one more price is of no use, several together may be. And where no branch and
            # bound has looked for other optima, the last level gets a second kind of start.
            useless = self._beam[0].value < before + _USEFUL * self._size
            unchecked = level == levels and self._given < 2 and not self._nature.many_peaks
            if level > 2 and (useless or unchecked):
                self._start_afresh(level)
        if levels <= _SETTLED_LEVELS and not self._has_converged():
            self._settle()
        if levels > OPTIMISED_LEVELS:
            longer = starts.subdivided(self._nature, self._beam[0].prices, levels)
            self._best_confirmed(_Candidate(longer, -np.inf))
        return self._best_confirmed(self._beam[0])

    def rivals(self) -> list[Array]:
        """The prices of the other menus met on the way that may be as good as the best."""
        level = self._beam[0].value - _USEFUL * self._size
        tied = [self._beam[0], *(found for found in self._optima if found.value >= level)]
        others = {self._visited.arrangement(found.prices): found.prices for found in tied}
        del others[self._visited.arrangement(self._beam[0].prices)]
        return list(others.values())

    def branch(self, boxes: Boxes, gap: float, effort: int = _BRANCHING) -> None:
        """Split boxes until none can beat the best menu by `gap`, and try the promising ones."""

        def is_promising(start: _Candidate) -> bool:
            lead = -_WORTH_A_POLISH * self._size if self._visited.is_new(start.prices) else gap
            return start.value > self._beam[0].value + lead

        def target(corners: Array) -> float:
            self._try(self._distinct([*filter(is_promising, self._screen(corners))])[:2])
            return self._beam[0].value + gap

        boxes.narrow(target, effort)

    def _add_a_price(self, level: int) -> None:
        nature = self._nature
        if level == 1:
            menus = starts.single_prices(nature)
        else:
            smaller = [candidate.prices for candidate in self._beam]
            menus = starts.with_one_more(nature, smaller, not self._given and level == 2)
        self._keep(self._improve(self._screen(menus)))
        if level > 2 and self._given < 2 and (nature.many_peaks or level <= _SHORT_MENU):
            self._try(self._screen(menus[:1]))  # the one with a new lowest price
        elif level == 2 and nature.many_peaks:
            self._try(self._other_peaks())
            nearby = self._screen(starts.around(self._beam[0].prices), every=True)[0]
            self._try([nearby] if nearby.value > self._beam[0].value else [])
        if not self._given and nature.many_peaks and level <= BRANCHED_LEVELS:
            self.branch(Boxes(nature, level, self.scale), _WORTH_BRANCHING * self._size)

    def _start_afresh(self, level: int) -> None:
        """From prices that are spread as those of a menu of any size are."""
        self._visited.clear()
        self._try(self._screen(PriceGrid(self._nature).rough_prices(level)[None]))

    def _has_converged(self) -> bool:
        """Whether a polish has converged on a menu as good as the best."""
        level = self._beam[0].value - _EQUAL * self._size
        return any(found.converged and found.value >= level for found in self._optima)

    def _settle(self) -> None:
        best = self._beam[0]
        if can_polish(self._nature, best.prices):
            (found,) = self._screen(
                settle(self._nature, best.prices, self.scale)[None], precise=True
            )
            if found.value > best.value + _EQUAL * self._size:
                self._beam[0] = found

    def _try(self, menus: list[_Candidate]) -> None:
        for start in menus:
            found = self._improve([start])
            if found[0].value > self._beam[0].value + _EQUAL * self._size:
                self._keep(found)

    def _other_peaks(self) -> list[_Candidate]:
        """The best other local optima that show when one price moves and the rest stay."""
        prices, peaks = self._beam[0].prices, []
        for place in range(len(prices)):
            found = self._screen(starts.along_a_line(self._nature, prices, place), every=True)
            found.sort(key=lambda start: start.prices.sum())
            values = np.array([-np.inf, *(start.value for start in found), -np.inf])
            rises = values[1:-1] > np.maximum(values[:-2], values[2:]) + _EQUAL * self._size
            peaks += [found[row] for row in np.flatnonzero(rises)]
        fresh = [peak for peak in peaks if not np.allclose(peak.prices, prices, _SAME_PEAK, 0)]
        return sorted(fresh, key=lambda peak: -peak.value)[:2]

    def _keep(self, found: list[_Candidate]) -> None:
        self._beam = found[:_BEAM]
        self.scale = probabilities.scale_of(self._nature, found[0].value)

    def _best_confirmed(self, candidate: _Candidate) -> Confirmed:
        """Have nature judge the candidate, and keep the best of all that she has judged."""
        if self._best is None or candidate is not self._checked:
            found = probabilities.on_prices(self._nature, np.unique(candidate.prices), self.scale)
            if self._best is None or found.guarantee > self._best.guarantee - _EQUAL * self._size:
                self._best = found
            self._checked = candidate
        return self._best

    def _screen(self, menus: Array, precise: bool = False, every: bool = False) -> list[_Candidate]:
        """The menus with their values, best first. Unless `every`, only some get a close look."""
        if not len(menus):
            return []
        solve = partial(probabilities.values, self._nature, scale=self.scale, sufficient=True)
        if len(menus) > _FEW:
            cuts = self._nature.cuts(Offer.posted(menus[:1]), sufficient=True)
            menus = starts.thinned(menus, max(_SCREENING // cuts.coefficients, _FEW))
            allowed = max(_SCREENING // cuts.effort, _FEW // 2)
            allowed = _FEW_WITH_MULTIPLIERS if len(cuts.free) else allowed
            if cuts.scanned and len(menus) > allowed and not every:
                rough, _ = solve(Offer.posted(menus), rounds=0)
                menus = menus[np.argsort(-rough, kind="stable")[:allowed]]
        offer = Offer.posted(menus)
        values, _ = (
            solve(offer) if precise else solve(offer, tolerance=probabilities.ROUGH, rounds=1)
        )
        found = sorted(map(_Candidate, menus, values.tolist()), key=lambda start: -start.value)
        self._optima += found if precise else []
        return found

    def _improve(self, menus: list[_Candidate]) -> list[_Candidate]:
        """Polish the best menus, then move single prices across breakpoints, while that helps."""
        cuts = self._nature.cuts(Offer.posted(menus[0].prices), sufficient=True)
        smooth, queue = can_polish(self._nature, menus[0].prices), self._distinct(menus)[:_BEAM]
        found: list[_Candidate] = []
        while queue:
            record = found[0].value if found else -np.inf
            found = self._distinct(found + self._polished(queue, smooth, record))
            rival = max(record, self._beam[0].value - _CLOSE_BEHIND * self._size)
            if found[0].value <= rival + (_EQUAL if smooth else _WORTH_A_NUDGE) * self._size:
                break
            queue = self._distinct(self._screen(self._moves(found[0].prices, smooth)))[:_BEAM]
            if smooth and cuts.scanned and len(found[0].prices) <= BRANCHED_LEVELS:
                queue.append(found[0])  # SLSQP can stop early where the tightest cuts change.
        return found

    def _polished(self, menus: list[_Candidate], smooth: bool, record: float) -> list[_Candidate]:
        """Each menu's local optimum. If the cuts are not `smooth`, only its own precise value."""
        found: list[_Candidate] = []
        unsure = []
        for start in menus:
            prices, value = start.prices, None
            if smooth:
                rival = max(record, self._beam[0].value, *(other.value for other in found))
                prices, value = polish(self._nature, start.prices, self.scale, rival)
            self._visited.add(start.prices, prices)
            if value is None:
                unsure.append(prices)
            else:
                found.append(_Candidate(prices, value, converged=True))
        self._optima += found
        # A polish may end below its start.
        best = max([record, *(other.value for other in found)]) + _EQUAL * self._size
        unsure += [start.prices for start in menus if smooth and start.value > best]
        return found + self._screen(np.array(unsure), precise=True)

    def _moves(self, prices: Array, smooth: bool) -> Array:
        """Menus that differ in one price, and that no polish has covered."""
        ends = np.append(0.0, starts.marks_of(self._nature))
        crossed, released = starts.across_breakpoints(ends, prices)
        moves = [
            *filter(self._visited.is_new, released),
            *([] if smooth else starts.nudged(prices)),
        ]
        if len(prices) <= BRANCHED_LEVELS or len(self._nature.breakpoints) > 3:
            moves += [menu for menu in crossed if not self._visited.has_arrangement(menu)]
        return np.array(moves)

    def _distinct(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """The best in each arrangement, best first."""
        best: dict[tuple[int, ...], _Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: -candidate.value):
            best.setdefault(self._visited.arrangement(candidate.prices), candidate)
        return list(best.values())
