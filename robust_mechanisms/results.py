"""What `design` and `worst_case` return and raise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Numbers, unwrap
from robust_mechanisms._display import Display, Displayed
from robust_mechanisms.knowledge._statements import Shape
from robust_mechanisms.menu import Menu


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
    """

    menu: Menu
    guarantee: Numbers
    upper_bound: Numbers
    method: str
    objective: str = "ratio"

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
        return {"upper_bound": self.upper_bound} | vars(self)

    def _display(self) -> Display:
        shown = self.menu._display()
        if self.menu.shape:
            lowest, highest = np.min(self.guarantee), np.max(self.guarantee)
            facts = [f"Guarantees ({self.objective}): {lowest:.6g} to {highest:.6g}"]
        else:
            facts = [
                f"Guarantee ({self.objective}): {self.guarantee:.6g}",
                f"No such menu can beat: {self.upper_bound:.6g}",
            ]
        return shown._replace(lines=[*facts, f"Method: {self.method}", *shown.lines])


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
