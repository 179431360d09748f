"""The numerical designs: for given prices, for a number of levels, and for any number."""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller import search
from robust_mechanisms._solvers.seller.boxes import Boxes, narrow
from robust_mechanisms._solvers.seller.continuous import Grids
from robust_mechanisms._solvers.seller.fixed import Settled, scale_of, settle
from robust_mechanisms._solvers.seller.problem import Problem
from robust_mechanisms.results import Design

# Beyond this many levels, further prices are placed between the others and not optimised.
_OPTIMISED_LEVELS = 20
# Branch and bound runs unasked up to this many levels.
_BOUNDED_LEVELS = 3
# Its effort, in entries of the programmes solved: unasked, and for a requested gap.
_DEFAULT_EFFORT, _FULL_EFFORT = 250_000, 60_000_000
_BRIEF_BOXES = 250


def fixed_prices(problem: Problem, prices: Array) -> Design:
    settled = settle(problem, prices)
    return Design(settled.menu, settled.guarantee, settled.bound, "linear programme")


def any_size(problem: Problem, gap: float | None) -> Design:
    """Bands on a grid, refined while a requested gap is open.

    Bands can only approach a menu of a few atoms, so the best atoms on the knots compete with them.
    """
    atoms = settle(problem, problem.model.knots[1:])
    menu, guarantee, source = atoms.menu, atoms.guarantee, "prices on the breakpoints"
    grids = Grids(atoms.problem)
    grids.tighten(60)
    for bands, nodes in (120, 500), (240, 1_000), (400, 2_000):
        banded, value = grids.menu(bands)
        if value > guarantee:
            menu, guarantee, source = banded, value, "bands on a grid"
        if grids.bound - guarantee > 1e-9 * abs(guarantee):
            # A weight needs more rounds and many functions make each dearer, so nodes are fewer.
            slow = problem.alpha or len(problem.model.equalities) > 12
            grids.tighten(nodes // 2 if slow else nodes)
        if gap is None or grids.bound - guarantee <= gap:
            break
    return Design(menu, guarantee, grids.bound, f"{source}; bound from a grid of valuations")


def sized(
    problem: Problem, levels: int, gap: float | None, start: Array | None, ceiling: float | None
) -> Design:
    """Grow the menu a price at a time, so that a larger one is never worse than a smaller.

    `start` holds optimal prices for a smaller menu and `ceiling` the optimum for any size, where
    formulas give them. Then the unasked branch and bound is brief, and no grid is needed.
    """
    climb = _Climb(problem, start)
    boxes = None
    for level in range(len(climb.beam[0]) + 1, min(levels, _OPTIMISED_LEVELS) + 1):
        climb.grow()
        if start is None and level <= _BOUNDED_LEVELS:
            boxes = Boxes(climb.problem, level, climb.scale)
            climb.branch(boxes, 1e-7 * climb.scale * problem.unit, _DEFAULT_EFFORT)
        elif level == levels <= _BOUNDED_LEVELS:
            boxes = Boxes(climb.problem, level, climb.scale)
            narrow(boxes, lambda _: climb.value, _BRIEF_BOXES)
    if levels > _OPTIMISED_LEVELS:
        climb.confirm(search.subdivided(problem, climb.beam[0], levels))
    best = climb.result()

    bounds = {}
    if boxes is not None and levels <= _BOUNDED_LEVELS:
        bounds["branch and bound"] = boxes.bound
    if ceiling is not None:
        bounds["the formula for any size"] = ceiling
    elif min(bounds.values(), default=np.inf) - best.guarantee > 0.01 * abs(best.guarantee):
        grids = Grids(climb.problem)
        bounds["a grid of valuations"] = grids.tighten(60 if levels <= _BOUNDED_LEVELS else 150)
    still_open = gap is not None and min(bounds.values()) - best.guarantee > gap
    if gap is not None and still_open and levels <= _OPTIMISED_LEVELS:
        boxes = Boxes(climb.problem, levels, climb.scale)
        climb.branch(boxes, 0.999 * gap, _FULL_EFFORT)
        best = climb.result()
        bounds["branch and bound"] = min(boxes.bound, bounds.get("branch and bound", np.inf))
    source = min(bounds, key=lambda name: bounds[name])
    return Design(best.menu, best.guarantee, bounds[source], f"price search; bound from {source}")


class _Climb:
    """The best few menus of the current size, and the best menu that nature has confirmed."""

    def __init__(self, problem: Problem, start: Array | None) -> None:
        self.problem, self.value = problem, -np.inf
        self.beam = [np.empty(0) if start is None else start]
        self._confirmed: Settled | None = None
        self._checked = np.empty(0)
        first = search.first_prices(problem) if start is None else start[None]
        self.scale = scale_of(problem, search.screen(problem, first, 1.0)[0].value)

    def grow(self) -> None:
        problem = self.problem
        empty = not len(self.beam[0])
        starts = search.first_prices(problem) if empty else search.grown(problem, self.beam)
        # Screening may skip starts, but never the first, which contains the best menu so far.
        self._take(search.screen(problem, starts, self.scale))

    def branch(self, boxes: Boxes, gap: float, effort: int) -> None:
        def target(corners: Array) -> float:
            if len(corners):
                starts = search.screen(self.problem, corners, self.scale)
                self._take(starts, only_if_better=True)
            return self.value + gap

        narrow(boxes, target, effort // max(self.problem.size(len(self.beam[0])), 64))

    def confirm(self, prices: Array) -> Settled:
        settled = settle(self.problem, np.unique(prices), self.scale)
        self.problem, self._checked = settled.problem, prices
        if self._confirmed is None or settled.guarantee > self._confirmed.guarantee:
            self._confirmed = settled
        return settled

    def result(self) -> Settled:
        if self._confirmed is None or self._checked is not self.beam[0]:
            self.confirm(self.beam[0])
        assert self._confirmed is not None
        return self._confirmed

    def _take(self, starts: list[search.Candidate], only_if_better: bool = False) -> None:
        margin = 1e-9 * self.scale * self.problem.unit
        found = search.improve(self.problem, starts, self.scale)
        value = found[0].value
        # With an exact mean the programme may flatter the prices until nature has answered.
        for _ in range(12 if self.problem.model.exact else 0):
            if only_if_better and found[0].value <= self.value + margin:
                break
            value = self.confirm(found[0].prices).guarantee
            if found[0].value - value <= 100 * margin:
                break
            again = search.screen(self.problem, np.array([c.prices for c in found]), self.scale)
            found = search.improve(self.problem, again, self.scale)
        if not only_if_better or min(value, found[0].value) > self.value + margin:
            self.beam, self.value = [c.prices for c in found], min(value, found[0].value)
            self.scale = scale_of(self.problem, self.value)
