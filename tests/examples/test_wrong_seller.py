"""The example with `bias` and `high`, against the paper's Propositions 3 and 4 as printed."""

import numpy as np
import pytest
from scipy import stats
from support import ROOT

from empirics import run_study


@pytest.fixture(scope="module")
def table():
    with pytest.warns(match="above `high`"):
        return run_study(ROOT / "examples" / "wrong-seller.toml", jobs=1)


def by_hand(mean, high):
    """The two prices, the chance of the lower one, and their guarantee."""
    first = high - np.sqrt(high**2 - mean * high)
    low = (
        np.sqrt(first * high),
        1 / (2 - np.sqrt(first / high)),
        1 / (2 * np.sqrt(high / first) - 1),
    )
    second = (first + np.sqrt(first**2 + 8 * first * high)) / 4
    bend = 2 * second * high - second**2 - mean * high
    whole = (second - first) * bend + first * high * (high - mean)
    with np.errstate(invalid="ignore", divide="ignore"):
        upper = second, second * bend / whole, first * second * (high - mean) / whole
    return first, *np.where((mean / high > 0.4902463406) & (mean < high), upper, low)


def test_every_row(table):
    alpha, beta, high, bias, levels = (
        table[["alpha", "beta", "high", "bias", "levels"]].to_numpy().T
    )
    assert len(table) == 400 * 9 * 9 * 2
    mean = np.minimum((1 + bias) * alpha / (alpha + beta), high)
    first, second, chance, guarantee = by_hand(mean, high)
    chance = np.where(levels == 1, 1, chance)
    guarantee = np.where(levels == 1, first / high, guarantee)
    lower, higher = (price * stats.beta.sf(price, alpha, beta) for price in (first, second))
    revenue = chance * lower + (1 - chance) * higher

    pairs, place = np.unique(alpha + 1j * beta, return_inverse=True)
    price = np.linspace(0, 1, 1001)[:, None]
    best = (price * stats.beta.sf(price, pairs.real, pairs.imag)).max(axis=0)[place]
    np.testing.assert_allclose(table["revenue"], revenue, atol=1e-7)
    np.testing.assert_allclose(table["ratio"], revenue / best, atol=5e-5)
    np.testing.assert_allclose(table["guarantee"], guarantee, atol=1e-7)
    clear = np.abs(revenue / best - guarantee) > 1e-4
    assert (table["broken"] == (revenue / best < guarantee))[clear].all()


def test_the_row_on_the_page(table, page):
    one, two = page("wrong-seller").table("Menu")
    rows = table.query("family == 'Beta' and alpha == beta == 1 and bias == 0.2 and high == 1.5")
    assert [one[-1], two[-1]] == [f"{ratio:.4f}" for ratio in rows["ratio"]]
    for cell, value in zip([one[1], *two[1:3]], by_hand(0.6, 1.5), strict=False):
        assert f"= {value:.4f}$" in cell


def test_the_findings(table, page):
    ratios = table.set_index(["high", "bias", "family", "alpha", "beta", "levels"])[
        "ratio"
    ].unstack()
    lead = ratios[2] - ratios[1]
    ahead = (lead > 1e-6).groupby(["high", "bias"]).sum()
    for high, *counts in page("wrong-seller").table("`high`"):
        assert ahead[float(high)][[-0.2, -0.1, 0, 0.05, 0.1, 0.2]].tolist() == [*map(int, counts)]
    means = lead.groupby(["high", "bias"]).mean().unstack()
    assert means.loc[1, :0].is_monotonic_decreasing
    wins = means > 0
    assert wins.loc[1].tolist() == (wins.columns <= 0.05).tolist()
    assert wins[0].tolist() == (wins.index <= 1.5).tolist()

    broken = table.query("levels == 2").groupby(["high", "bias"])["broken"].sum().unstack()
    assert f"for {broken.loc[1, 0.1]:.0f} of the distributions" in page("wrong-seller").prose
    assert f"fails for {broken.loc[0.8, 0]:.0f} distributions" in page("wrong-seller").prose
    assert not table.query("high >= 1 and bias <= 0")["broken"].any()
