"""Bounds for people who saw different prices, from runs of neighbouring first prices.

Only the first price divides people at random, so people are pooled by that alone. In any such
pool, those who are known to accept a price are no more than those who would. Their number is
therefore at most binomial, and the Clopper–Pearson bound on it bounds the share who buy. The same
goes for those who are known to refuse.

A run bounds from below the prices that its lowest group was asked, and from above those of its
highest. Long runs rescue a test with few people at each price. The runs and their shares of the
risk do not depend on the answers, so by Bonferroni's inequality the bounds all hold together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from empirics.advice._bounds import ShareBounds
from empirics.advice._turnbull import turnbull
from empirics.data import Answers, DataError
from empirics.sellers import risk, share_bound
from robust_mechanisms._arrays import Array, Indices, Mask, just_below

_RISK_BELOW = 0.9  # the lower bounds' share of the risk: the advised price rests on them alone
_MOST_BLOCKS = 500  # more first prices are joined into blocks, which keeps a long test quick
_PRICES_OF_A_GROUP = 3  # in a double-bounded survey: the first, the higher and the lower
_MOST_PRICES = 2 * _MOST_BLOCKS * _PRICES_OF_A_GROUP  # enough for both ends of every block


class _Questions(NamedTuple):
    """For one group of each block: which prices it was `asked`, and how many it might have been."""

    asked: Mask
    possible: Indices


def run_bounds(answers: Answers, confidence: float) -> ShareBounds:
    """A group is the people with one first price, and a block is one or more groups."""
    assert answers.first_price is not None
    _, group = np.unique(answers.first_price, return_inverse=True)
    group_sizes = np.bincount(group, answers.people).astype(float)
    lowest = _block_starts(group_sizes)
    highest = np.append(lowest[1:], len(group_sizes)) - 1
    block = np.searchsorted(lowest, group, side="right") - 1
    sizes = np.add.reduceat(group_sizes, lowest)

    prices, of_lowest, of_highest = _questions(answers, group, lowest, highest)
    accepting = _reaching(answers.lower, block, answers.people, prices)
    refusing = sizes[:, None] - _reaching(just_below(answers.upper), block, answers.people, prices)
    allowed = risk(confidence)
    least, buyers = _least_shares(accepting, sizes, of_lowest, allowed * _RISK_BELOW)
    downwards = _Questions(of_highest.asked[::-1], of_highest.possible[::-1])
    refused, _ = _least_shares(refusing[::-1], sizes[::-1], downwards, allowed * (1 - _RISK_BELOW))

    estimate = turnbull(answers)
    return ShareBounds(
        prices=prices,
        shares=estimate.share_at(prices),
        at_least=least,
        at_most=1 - refused,
        buyers=buyers,
        candidates=prices[of_lowest.asked.any(axis=0)],
        observed=estimate.buyers(),
        confidence=confidence,
        assumption="those tested are a random sample of the buyers, and were given their "
        f"{'first ' * answers.followed_up}prices at random",
        notes=answers.notes,
    )


def _block_starts(sizes: Array) -> Indices:
    """Blocks have about equally many people, and a large group is a block by itself."""
    if len(sizes) <= _MOST_BLOCKS:
        return np.arange(len(sizes))
    step = sizes.sum() / _MOST_BLOCKS
    starts = np.searchsorted(np.cumsum(sizes), step * np.arange(_MOST_BLOCKS), side="right")
    after_large = np.flatnonzero(sizes[:-1] >= step) + 1
    return np.union1d(starts, after_large)


def _questions(
    answers: Answers, group: Indices, lowest: Indices, highest: Indices
) -> tuple[Array, _Questions, _Questions]:
    """The positive prices that these groups were asked, and the questions of each list."""
    assert answers.first_price is not None
    chosen = np.isin(group, np.union1d(lowest, highest))
    ends = answers.first_price[chosen], answers.lower[chosen], answers.upper[chosen]
    pairs = pd.DataFrame({"group": np.tile(group[chosen], 3), "price": np.concatenate(ends)})
    pairs = pairs[pairs["price"].between(0, np.inf, inclusive="neither")].drop_duplicates()
    if pairs.empty:
        raise DataError("Only the price 0 was tested, which says nothing about any other.")
    prices = np.unique(pairs["price"])
    if len(prices) > _MOST_PRICES:
        firsts = ends[0][ends[0] > 0]
        prices = np.union1d(prices[:: len(prices) // _MOST_PRICES + 1], firsts)
    # A follow-up price that nobody reached takes its share of the risk all the same.
    fewest = _PRICES_OF_A_GROUP if answers.followed_up else 1
    possible = np.maximum(np.bincount(pairs["group"], minlength=highest[-1] + 1), fewest)

    def of(groups: Indices) -> _Questions:
        theirs = pairs[pairs["group"].isin(groups) & pairs["price"].isin(prices)]
        asked = np.zeros((len(groups), len(prices)), dtype=bool)
        asked[groups.searchsorted(theirs["group"]), prices.searchsorted(theirs["price"])] = True
        return _Questions(asked, possible[groups])

    return prices, of(lowest), of(highest)


def _reaching(ends: Array, block: Indices, people: Array, prices: Array) -> Array:
    """For each block and price, how many people have their end at that price or above."""
    stopping = np.zeros((block.max() + 1, len(prices) + 1))
    np.add.at(stopping, (block, np.searchsorted(prices, ends, side="right")), people)
    return stopping[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:]


def _least_shares(
    known: Array, sizes: Array, questions: _Questions, allowed: float
) -> tuple[Array, Array]:
    """At each price, the best bound that any run gives, and how many are `known` in that run."""
    known_before = np.vstack([np.zeros(known.shape[1]), known.cumsum(axis=0)])
    people_before = np.append(0.0, sizes.cumsum())
    least, behind = np.zeros(known.shape[1]), np.zeros(known.shape[1])
    for starts, length, risk_of_a_run in _runs(len(sizes), allowed):
        run, price = np.nonzero(questions.asked[starts])
        start = starts[run]
        count = known_before[start + length, price] - known_before[start, price]
        people = people_before[start + length] - people_before[start]
        bound = np.zeros(len(run))
        for possible in np.unique(questions.possible[start]):
            these = questions.possible[start] == possible
            bound[these] = share_bound(count[these], people[these], 1 - risk_of_a_run / possible)
        np.maximum.at(least, price, bound)
        best = bound == least[price]
        behind[price[best]] = count[best]
    return least, behind


def _runs(blocks: int, allowed: float) -> Iterator[tuple[Indices, int, float]]:
    """Runs of 1, 2, 4, … blocks that overlap by half. Each length has an equal share of risk."""
    lengths = sorted({min(2**power, blocks) for power in range(blocks.bit_length() + 1)})
    for length in lengths:
        starts = np.arange(0, blocks - length + 1, max(length // 2, 1))
        yield starts, length, allowed / len(lengths) / len(starts)
