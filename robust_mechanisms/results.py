"""What `design` and `worst_case` return and raise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Numbers, unwrap
from robust_mechanisms._display import (
    Display,
    Displayed,
    digits_to_keep,
    guarantee_text,
    price_text,
)
from robust_mechanisms._objective import Objective
from robust_mechanisms._preference import Guess, differ, mean_price
from robust_mechanisms._solution import Solution
from robust_mechanisms.knowledge._statements import Shape
from robust_mechanisms.menu import Menu

_HAVE = "has this guarantee", "have this guarantee"


class ContradictionError(ValueError):
    """No distribution agrees with all that is said to be known. The message names the clash."""


class ConvergenceError(ArithmeticError):
    """A numerical method could not reach the accuracy that its result promises."""


def contradiction(statements: Sequence[str], high: float) -> ContradictionError:
    within = f" between 0 and {high:g}" if high < math.inf else ""
    return ContradictionError(
        f"the knowledge is contradictory: for no distribution of valuations{within} is it true "
        f"that {', and that '.join(statements)}; remove or weaken one of these statements"
    )


@dataclass(frozen=True, eq=False)
class Design(Displayed):
    """A menu with its guarantee: what `design` returns.

    Attributes
    ----------
    menu
        The `Menu`.
    guarantee
        The value of the objective that the menu achieves at worst.
    upper_bound
        No menu of the same size can beat this. Regret is a positive loss, so there it is at most
        `guarantee`. After a search it is computed when first read, which may take seconds.
    method
        How the menu was found.
    objective
        The objective, as given to `design`.
    cost
        The unit cost, of which `guarantee` and `upper_bound` are net.
    """

    menu: Menu
    guarantee: Numbers
    upper_bound: Numbers
    method: str
    objective: str = "ratio"
    cost: float = 0.0
    _solution = cast(Solution | None, None)  # what the menu was chosen from; not a field
    _slack = 0.0

    @classmethod
    def _of(cls, solution: Solution, objective: Objective) -> "Design":
        def bound() -> Numbers:
            return objective.report(solution.found_bound())

        menu, guarantee = solution.preferred(objective.prefer)
        if isinstance(objective.prefer, Guess):
            objective.prefer.check(np.ravel(mean_price(menu))[:1])
        ceiling = bound if callable(solution.bound) else bound()
        found = cls(
            menu,
            objective.report(guarantee),
            ceiling,
            solution.method,
            objective.name,
            objective.cost,
        )
        vars(found).update(_solution=solution, _slack=objective.slack)
        return found

    @cached_property
    def alternatives(self) -> tuple[Menu, Menu]:
        """The menus of the lowest and the highest mean price that have the best guarantee.

        With a `slack`, those that come that close to it. They are found when first read.
        """
        return self._solution.alternatives() if self._solution else (self.menu, self.menu)

    def __post_init__(self) -> None:
        if callable(self.upper_bound):
            vars(self)["_find_bound"] = vars(self).pop("upper_bound")

    def __getattr__(self, name: str) -> Numbers:
        if name != "upper_bound" or "_find_bound" not in vars(self):
            raise AttributeError(f"'Design' object has no attribute {name!r}")
        find: Callable[[], Numbers] = vars(self)["_find_bound"]
        vars(self)[name] = bound = find()
        vars(self).pop("_find_bound", None)
        return bound

    def __getstate__(self) -> dict[str, Any]:
        found = {"upper_bound": self.upper_bound, "alternatives": self.alternatives}
        return found | vars(self) | {"_solution": None}

    @property
    def _digits(self) -> int:
        """How many digits a single menu needs to keep its printed guarantee."""
        return digits_to_keep(self.guarantee, self.objective, mean_price(self.menu), self.cost)

    def _ties_text(self) -> str | None:
        """A sentence on the other menus that are as robust, if a single menu has any."""
        lowest, highest = self.alternatives
        if not differ(lowest, highest):
            return None
        first, last = (price_text(mean_price(menu)) for menu in self.alternatives)
        has, have = ("is within the slack", "are within the slack") if self._slack else _HAVE
        if any(menu.bands or len(menu.prices) > 1 for menu in (self.menu, lowest, highest)):
            means = (
                f"mean prices from {first} to {last}" if first != last else "the same mean price"
            )
            return f"Other menus {have}, with {means}; see alternatives."
        if self._solution and self._solution.unbroken():
            return f"Any price from {first} to {last} {has}."
        return f"Other prices {have}: the lowest is {first} and the highest {last}."

    def _display(self) -> Display:
        text = partial(guarantee_text, loss=self.objective == "regret")
        if self.menu.shape:
            shown = self.menu._display()
            lowest, highest = np.min(self.guarantee), np.max(self.guarantee)
            facts = [f"Guarantees ({self.objective}): {text(lowest)} to {text(highest)}"]
        else:
            shown = self.menu._display(self._digits)
            # A bound that the menu does not reach is rounded away from it, so that it stays one.
            is_open = self.upper_bound != self.guarantee
            bound = text(self.upper_bound, loss=(self.objective == "regret") != is_open)
            facts = [
                f"Guarantee ({self.objective}): {text(self.guarantee)}",
                f"No such menu can beat: {bound}",
            ]
        if self.cost:
            facts.append(f"Net of a unit cost of {self.cost:.12g}")
        ties = None if self.menu.shape else self._ties_text()
        lines = [*facts, f"Method: {self.method}", *filter(None, [ties]), *shown.lines]
        return shown._replace(lines=lines)


@dataclass(frozen=True, eq=False)
class WorstCase:
    """A menu's worst value, and a distribution that shows it: what `worst_case` returns.

    It is accepted wherever a distribution is.

    Attributes
    ----------
    value
        The worst value. The distribution comes within 1e-6 of it, in units of `high` for money.
    valuations, probabilities
        The distribution's atoms. If it is `continuous`, each probability but the last is spread
        from its valuation up to the next, as `survival` describes.
    high
        The knowledge's upper bound, or if it has none the highest valuation.
    """

    value: float
    valuations: Array
    probabilities: Array
    high: float = math.inf
    _shape: Shape | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.high == math.inf:
            object.__setattr__(self, "high", float(np.max(self.valuations)))

    @property
    def continuous(self) -> bool:
        """Whether the distribution has a density, as it does for `Regular` and `MonotoneHazard`."""
        return self._shape is not None

    def survival(self, price: ArrayLike) -> Numbers:
        """Returns P[V ≥ price]."""
        shares = np.minimum(np.cumsum(self.probabilities[::-1])[::-1], 1.0)
        if self._shape is None:
            return unwrap(np.append(shares, 0.0)[np.searchsorted(self.valuations, price)])
        psi = self._shape.psi(np.maximum(shares, 1e-300))
        prices = np.asarray(price, dtype=float)
        return unwrap(self._shape.share(np.interp(prices, self.valuations, psi, 0.0, np.inf)))
