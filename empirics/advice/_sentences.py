"""What advice says, with a function for each point."""

import numpy as np
import pandas as pd

from empirics._common.text import amount_text, confidence_text, menu_text, percent_text
from empirics._common.wording import listing, people_text
from empirics.advice._advice import Advice
from empirics.advice._bounds import HANDFUL, ShareBounds
from empirics.data import Answers, Tally
from robust_mechanisms import Design, Menu
from robust_mechanisms._display import price_text

FIRST_ANSWERS_ONLY = (
    "Only first answers were used. The later ones contradict them, which is common: people "
    "answer a second price differently from a first."
)
FIRST_ESTIMATES_ONLY = (
    "The prices, shares and profits are those of first answers. With the later ones, the best "
    "price would earn less than its own bound: people answer a second price differently."
)
WORTH_A_MENU = 0.001  # a smaller gain in the guarantee would not show in a percentage
_NO_GAIN = 1e-6  # a design's own accuracy
_MOST_LISTED = 3  # prices in a sentence
_FEW_BUY = 0.2  # below this share at the lowest price, the ratio is set by those who refuse it


def sentences(
    advice: Advice, answers: Answers, limits: tuple[float, float], two_prices: Design | None
) -> list[str]:
    """`limits` are the lowest and highest price beyond which the data cannot see, or NaN.

    `two_prices` is the best menu before rounding, if a ratio was found.
    """
    bounds = advice._bounds
    assert bounds is not None
    if advice.price is None:
        return [_no_price(advice)]
    points = [
        _opening(advice, bounds),
        _handful(advice.price, bounds),
        _too_close(advice, bounds),
        _best_by_itself(advice, bounds, answers),
        _at_a_limit(advice.price, *limits),
        "" if two_prices is None else _ratio(advice, two_prices),
    ]
    return [point for point in points if point]


def _no_price(advice: Advice) -> str:
    price = f"above the cost of {price_text(advice.cost)}" if advice.cost else "above 0"
    verdict, people = "No price is sure of a profit:", people_text(advice.people)
    if not (advice.table["profit"] > 0).any():
        return f"{verdict} of {people}, none is known to accept a price {price}."
    return f"{verdict} too few of {people} accepted a price {price}."


def _opening(advice: Advice, bounds: ShareBounds) -> str:
    assert advice.price is not None
    assert advice.profit is not None
    assert advice.profit_at_least is not None
    after = f" after the cost of {price_text(advice.cost)}" if advice.cost else ""
    return (
        f"Charge {price_text(advice.price)}. In these data it earns {amount_text(advice.profit)} a "
        f"person{after}, and with {confidence_text(advice.confidence)} it will earn at least "
        f"{amount_text(advice.profit_at_least, down=True)}. That rests on the answers of "
        f"{people_text(advice.people)}, and holds if {bounds.assumption}."
    )


def _handful(price: float, bounds: ShareBounds) -> str:
    if not bounds.rests_on_a_handful(Menu(price)):
        return ""
    return f"Fewer than {HANDFUL} buyers stand behind this price, so more data may well change it."


def _too_close(advice: Advice, bounds: ShareBounds) -> str:
    """A rival earns more in the data than the advised price is sure to."""
    assert advice.profit_at_least is not None
    prices = advice.table["price"].to_numpy()
    profits = (prices - advice.cost) * bounds.observed.share_at(prices)
    rivals = prices[(profits >= advice.profit_at_least) & (prices != advice.price)]
    if not len(rivals):
        return ""
    if len(rivals) > _MOST_LISTED:
        ends = price_text(np.min(rivals)), price_text(np.max(rivals))
        subject = f"{len(rivals):,} other prices from {ends[0]} to {ends[1]} are"
    elif len(rivals) > 1:
        subject = f"The prices {listing(map(price_text, rivals))} are"
    else:
        subject = f"The price {price_text(rivals[0])} is"
    earn = "it earns" if len(rivals) == 1 else "they earn"
    return f"{subject} too close to call: in these data {earn} more than that bound."


def _best_by_itself(advice: Advice, bounds: ShareBounds, answers: Answers) -> str:
    """The price whose own answers earn most, if the estimate pools it with lower prices."""
    assert advice.profit is not None
    test = _single_answers(answers)
    if test is None or test.accepted is None or test.offered is None:
        return ""
    profits = np.where(test.accepted >= HANDFUL, (test.prices - advice.cost) * test.shares, 0)
    best = int(profits.argmax())
    price, pooled = test.prices[best], bounds.share_at(test.prices[[best]])[0]
    if (
        price == advice.price
        or profits[best] <= advice.profit
        or test.shares[best] <= pooled + 1e-9
    ):
        return ""
    return (
        f"By itself, {price_text(price)} earned more: {amount_text(profits[best])} a person, as "
        f"{test.accepted[best]:,} of {test.offered[best]:,} accepted it. But lower prices sold "
        "less well, so the table pools it with them."
    )


def _single_answers(answers: Answers) -> Tally | None:
    """The tally of a test in which each person answered once."""
    asked_once = answers.first_price is not None and answers.first_answers is None
    return answers.tally if asked_once else None


def _at_a_limit(price: float, lowest: float, highest: float) -> str:
    if price == lowest == highest:
        return "It is the only price tested, so a lower or a higher one may earn more."
    if price == highest:
        return "It is the highest price tested, so a higher one may earn more."
    if price == lowest:
        return "It is the lowest price tested, so a lower one may earn more."
    return ""


def _ratio(advice: Advice, two_prices: Design) -> str:
    assert advice.ratio_at_least is not None
    return (
        f"If nobody would pay more than {advice.high:.12g}, it is sure of at least "
        f"{percent_text(advice.ratio_at_least, down=True)} of the best possible profit. "
        + _few_buy(advice)
        + (_no_menu(advice, two_prices) if advice.menu is None else _second_price(advice))
    )


def _few_buy(advice: Advice) -> str:
    lowest = advice.table.iloc[0]
    if lowest["share"] >= _FEW_BUY or lowest["price"] <= advice.cost:
        return ""
    price = price_text(lowest["price"])
    return f"That allows for the worst: that all who refuse {price} would pay just under it. "


def _no_menu(advice: Advice, two_prices: Design) -> str:
    assert advice.ratio_at_least is not None
    gain = two_prices.guarantee - advice.ratio_at_least
    if gain < _NO_GAIN:
        return "A second price would not raise that."
    if gain < WORTH_A_MENU:
        return "A second price would add less than a tenth of a percentage point."
    menu = two_prices.menu
    return (
        "Prices rounded as in the data do no better, but charging "
        f"{menu_text(menu)} would raise that to {percent_text(two_prices.guarantee, down=True)}."
    )


def _second_price(advice: Advice) -> str:
    assert advice.menu is not None
    assert advice.menu_ratio_at_least is not None
    assert advice.menu_profit is not None
    assert advice.profit is not None
    offer = f"A second price is of no use, but charging {menu_text(advice.menu)} instead"
    if len(advice.menu.prices) > 1:
        (low, high), chance = map(price_text, advice.menu.prices), advice.menu.probabilities[0]
        offer = f"Charging a random {percent_text(chance)} of people {low} and the rest {high}"
    earns = f"earn {amount_text(advice.menu_profit)} a person in these data"
    if advice.menu_profit < advice.profit:
        earns += f", which is {percent_text(1 - advice.menu_profit / advice.profit)} less"
    guarantee = percent_text(advice.menu_ratio_at_least, down=True)
    return f"{offer} would raise that to {guarantee}, and {earns}."


def notes_on_estimates(table: pd.DataFrame, answers: Answers) -> list[str]:
    """Where the table's shares are not plain counts, and why one can be below its own bound."""
    notes = []
    test = _single_answers(answers)
    if test is not None and np.any(np.diff(test.shares[test.prices > 0]) > 0):
        notes.append(
            "Demand cannot rise with the price, so where the answers do, the shares and profits "
            "pool neighbouring prices (isotonic regression). The bounds use no such fit."
        )
    return notes + _notes_on_shortfalls(table, answers.followed_up)


def _notes_on_shortfalls(table: pd.DataFrame, followed_up: bool) -> list[str]:
    prices = table.loc[table["share"] < table["share_at_least"], "price"]
    if not len(prices):
        return []
    note = (
        f"At {listing(map(price_text, prices), _MOST_LISTED)} the observed share is below its "
        "bound, which comes from people who accepted that or a higher price more often."
    )
    if followed_up:
        note += (
            " People may answer a second price differently from a first. To check, name the first "
            "price and answer alone."
        )
    return [note]


def too_few(people: int, fewest: int) -> str:
    return f"Too small to advise on: {people_text(people)}, where at least {fewest} are needed."


def of_groups(groups: dict[str, Advice]) -> str:
    priced = [
        f"{price_text(one.price)} for {name}"
        for name, one in groups.items()
        if one.price is not None
    ]
    unpriced = [name for name, one in groups.items() if one.price is None]
    points = [f"Charge {listing(priced)}."] if priced else []
    if unpriced:
        points.append(f"No price is advised for {listing(unpriced)}.")
    return " ".join([*points, "The confidence holds for each group by itself."])
