"""What every layout is read into: an interval for each person's valuation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Tally:
    """How many said yes at each price of a test.

    Attributes
    ----------
    prices
        The distinct prices, ascending.
    shares
        The share who accepted each price.
    accepted, offered
        How many accepted each price, and how many were offered it, which is at least 1.
        Both are None if the source gives shares alone.
    undecided
        How many of those offered each price left it open, by blanks on a ladder. They are not
        among the `accepted`, and count against the `shares`. None if nobody did.
    """

    prices: Floats
    shares: Floats
    accepted: NDArray[np.int64] | None
    offered: NDArray[np.int64] | None
    undecided: NDArray[np.int64] | None = None


@dataclass(frozen=True, eq=False)
class Answers:
    """Intervals for people's valuations. An entry stands for people who answered alike.

    | Answer | `lower` | `upper` | `upper_included` | `first_price` |
    |---|---|---|---|---|
    | 12.5 | 12.5 | 12.5 | True | None |
    | $10-$20 | 10 | 20 | True | None |
    | Under $5 | 0 | 5 | False | None |
    | $40+ | 40 | inf | False | None |
    | On a ladder, yes at 5 and no at 10 | 5 | 10 | False | None |
    | Yes at 20 | 20 | inf | False | 20 |
    | No at 20 | 0 | 20 | False | 20 |
    | No at 20, then yes at 10 | 10 | 20 | False | 20 |

    People are known to accept a positive price p if `lower >= p`. They may accept it if
    `upper > p`, or if `upper == p` and `upper_included`. Nobody is in two entries.

    Amounts and ranges keep the source's order, with an entry for each row or person, so entries
    may repeat and may have the weight 0. To spare memory, `upper` may be the same array as
    `lower`, and a constant array may be read-only.

    Attributes
    ----------
    lower
        The highest price that they are known to accept, or 0. It is finite, and at most `high`.
    upper
        They refuse every price above this. It is infinite if nothing is known, even with `high`.
    upper_included
        Whether they may accept `upper` itself.
    people
        How many people each entry stands for. Weights of amounts and ranges are as given, and
        need not be whole. Of shares alone, these are the shares, which add up to 1 at each price.
    first_price
        The price that they were offered first, or None if everyone was asked the same way. Later
        prices may depend on the answers, so only this one divides people at random.
    tally
        None for amounts and ranges. For a price test, counts that do not depend on who was asked
        a further question: of every price if each person's answers settle them all, as on a
        ladder, and otherwise of first answers only. Ladders are tallied as answered, while in
        the intervals a refusal overrules a yes at that price or above.
    first_answers
        Where a person may have answered several prices in turn, their first answers alone.
    weighted
        Whether weights were given.
    column
        The name of the column of amounts or ranges, or "".
    missing
        How many rows were left out for lack of an answer, a price, a weight or a person.
    notes
        Sentences for the user on how the source was read.
    """

    lower: Floats
    upper: Floats
    upper_included: Mask
    people: Floats
    first_price: Floats | None = None
    tally: Tally | None = None
    first_answers: "Answers | None" = None
    weighted: bool = False
    column: str = ""
    missing: int = 0
    notes: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        """Whether every answer is an amount, so that `lower` is a sample of valuations."""
        return self.tally is None and np.array_equal(self.lower, self.upper)

    @property
    def followed_up(self) -> bool:
        """Whether anyone's interval comes from a price other than the first that they saw."""
        if self.first_price is None:
            return False
        later_yes = (self.lower > 0) & (self.lower != self.first_price)
        later_no = (self.upper < np.inf) & (self.upper != self.first_price)
        return bool(np.any(later_yes | later_no))

    @property
    def counted(self) -> bool:
        """Whether `people` can be numbers of people, as confidence bounds need."""
        if self.tally is not None:
            return self.tally.offered is not None
        return not self.weighted or not np.any(self.people % 1)
