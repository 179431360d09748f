"""A printed menu, typed back in, keeps the guarantee that is printed with it."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from support import command

from empirics._common.text import (
    lottery_rows,
    menu_digits,
    menu_text,
    objective_text,
    offer_text,
    percent_text,
)
from robust_mechanisms import (
    Demand,
    Design,
    Mean,
    MeanVariance,
    Menu,
    Quantile,
    Support,
    design,
    worst_case,
)
from robust_mechanisms._display import guarantee_text, price_text

NUMBER = r"\d[\d.]*(?:e[-+]\d+)?"


def typed(pairs, scale=1):
    prices, probabilities = np.array(pairs, dtype=float).T
    return Menu(prices, probabilities / scale)


def from_table(text):
    return typed(re.findall(rf"^ *({NUMBER}) +({NUMBER})$", text, re.M))


def from_sentence(text):
    if posted := re.match(rf"Post the price ({NUMBER})\.$", text):
        return Menu(float(posted[1]))
    return typed(re.findall(rf"({NUMBER}) with probability ({NUMBER})", text.rstrip(".")))


def from_cell(text):
    return typed(re.findall(rf"({NUMBER}) \(({NUMBER})%\)", text) or [(text, 100)], scale=100)


def from_lotteries(rows):
    """A buyer takes the next lottery once her value for the extra chance covers its extra cost."""
    lotteries = np.array([[0, 0], *([Fraction(cell) for cell in row[1:]] for row in rows)])
    return typed([(cost / chance, chance) for chance, cost in np.diff(lotteries, axis=0) if chance])


def assert_keeps(menu, printed, known, objective="ratio", alpha=None):
    """To within one unit in the last of six digits."""
    value = worst_case(menu, known, objective=objective, alpha=alpha).value
    shortfall = value - float(printed) if objective == "regret" else float(printed) - value
    unit = 10.0 ** (math.floor(math.log10(abs(float(printed)))) - 5)
    assert shortfall < unit


def random_knowledge(rng):
    high = 10 ** rng.uniform(-6, 9)
    near_an_end = 10 ** rng.uniform(-5, -1)
    fraction = rng.choice([rng.uniform(0.05, 0.95), near_an_end, 1 - near_an_end])
    return [
        Quantile(fraction * high, rng.uniform(0.05, 0.95), high),
        Support(fraction * high, high),
        Mean(fraction * high, high),
        MeanVariance(high, high * rng.uniform(0.1, 3)),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_every_form_of_a_designed_menu_keeps_its_guarantee(seed):
    for known in random_knowledge(np.random.default_rng(seed)):
        best = design(known, 1 if isinstance(known, MeanVariance) else 1 + seed % 2)
        printed = re.search(r"Guarantee \(ratio\): (\S+)", str(best))[1]
        assert_keeps(from_table(str(best)), printed, known)
        assert_keeps(from_sentence(offer_text(best)), printed, known)
        assert_keeps(from_cell(menu_text(best.menu)), printed, known)
        assert_keeps(from_lotteries(lottery_rows(best)), printed, known)


@pytest.mark.parametrize("objective", ["ratio", "revenue", "regret", "weighted"])
@pytest.mark.parametrize("seed", range(25))
def test_any_menu_on_the_atoms_of_demand_keeps_its_guarantee(seed, objective):
    """Up to 20 prices, each of which loses buyers if it rises, and some very unlikely."""
    rng = np.random.default_rng(seed)
    count, high, spread = rng.integers(1, 21), 10 ** rng.uniform(-6, 9), 10 ** rng.uniform(-4, 0)
    prices = high * np.sort(1 - spread * rng.random(count))
    known = Demand(prices, at_least=1 - spread * np.sort(rng.random(count)), high=high)
    odds = 10 ** rng.uniform(-7, 0, count)
    menu, alpha = Menu(prices, odds / odds.sum()), 0.99 if objective == "weighted" else None
    value = worst_case(menu, known, objective=objective, alpha=alpha).value
    best = Design(menu, value, value, "by hand", objective)
    printed = objective_text(value, objective)
    assert_keeps(typed(menu._rows(menu_digits(best))), printed, known, objective, alpha)
    assert_keeps(from_lotteries(lottery_rows(best)), printed, known, objective, alpha)


def test_the_command_rounds_no_price_up():
    flags = "--quantile", f"{200 / 3}:0.9", "--high", "100", "--levels", "1"
    text = command("design", *flags).stdout
    assert re.search(r"^66\.666666 +1$", text, re.M)
    assert re.search(r"^66\.666666 +1 +66\.666666$", text, re.M)


def test_prices_round_down_and_short_ones_stay():
    prices = 35.99, 1234567.899, 2 / 3, np.nextafter(7, 0), 0.0
    assert [*map(price_text, prices)] == ["35.99", "1234567.8", "0.66666666", "6.9999999", "0"]


def test_guarantees_promise_less_but_ignore_rounding_error():
    values = 2 / 3, -1 / 3, 0.4 - 1e-16, 0.4 + 1e-16
    assert [guarantee_text(x) for x in values] == ["0.666666", "-0.333334", "0.4", "0.4"]
    assert [guarantee_text(x, loss=True) for x in values] == ["0.666667", "-0.333333", "0.4", "0.4"]
    shares = 0.85799, 0.48 - 1e-12, 1, 1e-9
    assert [percent_text(x, down=True) for x in shares] == ["85.7%", "48%", "100%", "0%"]


def test_a_long_menu_is_told_by_its_ends():
    assert menu_text(Menu([1, 2, 3, 4, 5, 6.99999], [1 / 6] * 6)) == "6 prices from 1 to 6.9999"
