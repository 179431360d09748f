"""What `design` and `worst_case` return."""

from dataclasses import dataclass

from robust_mechanisms._arrays import Array, Numbers
from robust_mechanisms.menu import Menu


class ContradictionError(ValueError):
    """No distribution agrees with everything that is said to be known."""


class ConvergenceError(ArithmeticError):
    """A numerical method could not reach the accuracy that its result promises."""


@dataclass(frozen=True, eq=False)
class Design:
    """A menu with its `guarantee`: the value of the `objective` that it achieves at worst.

    No menu of the same size can beat `upper_bound`, and `method` says how both were found.
    Regret is a positive loss, so there `upper_bound` is at most `guarantee`.
    """

    menu: Menu
    guarantee: Numbers
    upper_bound: Numbers
    method: str
    objective: str = "ratio"


@dataclass(frozen=True, eq=False)
class WorstCase:
    """A menu's worst `value`, and a distribution in the set that comes within 1e-6 of it.

    Revenue and regret are amounts of money, so for them the 1e-6 is in units of `high`.
    """

    value: float
    valuations: Array
    probabilities: Array
