"""What the seller wants: the value that she guarantees, and her choice among equal menus."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from robust_mechanisms._arrays import TINY, Array, Mask, Numbers, divide, finite
from robust_mechanisms._naming import named
from robust_mechanisms._preference import NAMES, Guess, as_guess

_ALPHAS = {"ratio": 0.0, "revenue": 0.0, "regret": 1.0}
# A margin below this share of the cost is rounding, as for buyers "just above the cost".
_NO_MARGIN = 1e-13


@dataclass(frozen=True)
class Objective:
    """The ratio of revenue to the optimal revenue, or else revenue − `alpha`·(optimal revenue).

    Larger values are better, so regret is negative until it is reported. Of the menus within
    `slack` of the best value, the seller takes the one that she would `prefer`. Every revenue is
    net of the unit `cost`.
    """

    name: str = "ratio"
    alpha: float = 0.0
    prefer: str | Guess | None = None
    slack: float = 0.0
    cost: float = 0.0

    @property
    def is_ratio(self) -> bool:
        return self.name == "ratio"

    @property
    def is_revenue(self) -> bool:
        """Whether the optimal revenue plays no part."""
        return not self.is_ratio and self.alpha == 0

    @property
    def is_regret(self) -> bool:
        return self.alpha == 1

    @property
    def perfect(self) -> float:
        """The value of earning the optimal revenue, where that is the same for all buyers."""
        return 1.0 if self.is_ratio else 0.0 if self.is_regret else math.inf

    def unit(self, money: Numbers) -> Numbers:
        """The size of a value when valuations are of the size `money`."""
        return 1.0 if self.is_ratio else money

    def margin(self, prices: Numbers) -> Numbers:
        """What a sale at each hindsight price earns. Below the cost it is better not to sell."""
        return np.maximum(prices - self.cost, 0.0) if self.cost else prices

    def is_profitable(self, prices: Numbers) -> Mask:
        return np.asarray(prices - self.cost > TINY + _NO_MARGIN * self.cost)

    def value(self, revenue: Array, optimum: Array) -> Array:
        """The objective for these revenues. Where the optimum is 0, the ratio counts as +∞."""
        if self.is_ratio:
            return divide(revenue, optimum, otherwise=np.inf)
        return np.asarray(revenue - self.alpha * optimum)

    def requires(self, value: Numbers) -> tuple[Numbers, Numbers]:
        """(weight, target): a menu reaches `value` if it earns weight·optimum + target."""
        return (value, 0.0) if self.is_ratio else (self.alpha, value)

    def report(self, value: Numbers) -> Numbers:
        """As users see it: regret is a positive loss."""
        return 0.0 - value if self.name == "regret" else value + 0.0


def parse(
    objective: str = "ratio",
    alpha: float | None = None,
    prefer: object = None,
    slack: float | None = None,
    cost: float | None = None,
) -> Objective:
    """From the arguments of `design`."""
    weight = _checked_alpha(objective, alpha)
    if isinstance(prefer, str) and prefer not in NAMES:
        raise ValueError(
            'prefer must be "lowest", "middle", "highest" or a guess at the distribution '
            f"(got {prefer!r})"
        )
    slack, cost = _checked_amount(slack, "slack"), _checked_amount(cost, "cost")
    if slack and prefer is None:
        raise ValueError(
            'slack must be spent on something: say what you prefer, as in prefer="middle"'
        )
    choice = prefer if prefer is None or isinstance(prefer, str) else as_guess(prefer)
    return Objective(objective, weight, choice, slack, cost)


def _checked_amount(amount: object, name: str) -> float:
    if amount is None:
        return 0.0
    if isinstance(amount, bool) or not (isinstance(amount, Real) and 0 <= float(amount) < math.inf):
        raise ValueError(f"{named(name)} must be a number, 0 or more (got {amount!r})")
    return float(amount) + 0.0


def _checked_alpha(objective: str, alpha: float | None) -> float:
    weighted = named("objective", "weighted")
    if objective == "weighted":
        if alpha is None:
            raise ValueError(f"{weighted} needs {named('alpha')}, a number from 0 to 1")
        weight = finite(alpha, "alpha")
        if weight.ndim or not 0 <= weight <= 1:
            raise ValueError(f"{named('alpha')} must be one number from 0 to 1 (got {alpha!r})")
        return float(weight)
    if not isinstance(objective, str) or objective not in _ALPHAS:
        raise ValueError(
            f'{named("objective")} must be "ratio", "revenue", "regret" or "weighted" '
            f"(got {objective!r})"
        )
    if alpha is not None:
        raise ValueError(f"{named('alpha')} belongs to {weighted}, not to {objective!r}")
    return _ALPHAS[objective]
