"""`docs/paper.md`: the names on it exist, and the facts that only it states are true."""

import ast
import math
import re
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy.integrate import quad

from empirics.paper._catalogue import PARTS
from robust_mechanisms import Mean, Menu, Quantile, design, worst_case


@pytest.fixture(scope="module")
def page(root):
    return (root / "docs/paper.md").read_text(encoding="utf-8")


def test_every_test_on_the_page_exists(page, root):
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", page)
    assert len(named) == page.count("::") > 30
    for file, name in named:
        tree = ast.parse((root / "tests" / file).read_bytes())
        assert name in [node.name for node in tree.body if isinstance(node, ast.FunctionDef)], file


def test_every_function_on_the_page_exists(page):
    named = re.findall(r"`((?:robust_mechanisms|empirics|closed_forms|_engine)\.[\w.]+)`", page)
    assert len(named) > 20
    for name in named:
        whole = name.startswith(("robust_mechanisms", "empirics"))
        assert callable(resolve_name(name if whole else f"robust_mechanisms.{name}")), name


def test_every_part_is_on_the_page_under_its_title(page):
    listed = re.findall(r"^\| ([A-Z][^|]+) \| `([a-z][a-z3-]+)` \|$", page, re.M)
    assert {name: title for title, name in listed} == {n: p.title for n, p in PARTS.items()}


@pytest.mark.parametrize("mean", [0.05, 0.5, 0.9])
def test_the_derivation_of_the_infinite_level_mean_menu(mean):
    k = 1 - math.sqrt(1 - mean)
    r = 1 / (2 * (math.log(mean / k) - (mean - k)) / (1 - mean) - math.log(mean))
    best = design(Mean(mean), math.inf)
    assert best.guarantee == pytest.approx(r)

    v = np.linspace(0, 1, 401)
    t = r * np.where(v < mean, np.maximum(2 * v - v * v - mean, 0) / (1 - mean), v)
    np.testing.assert_allclose(best.menu.payment(v), t, atol=1e-12)
    area = quad(lambda u: best.menu.payment(u) / u**2, k, 1, points=[mean])[0]
    assert t[-1] + area == pytest.approx(1)
    s = math.sqrt(1 - mean)
    weight = quad(lambda u: (mean - u) / ((1 - mean) * u**2), k, mean)[0]
    assert weight == pytest.approx((s - math.log1p(s)) / s**2)

    p = v[:, None]
    multiplier = np.where(p < mean, r * (1 - p) / (1 - mean), 0)
    assert (t >= r * p * (v >= p) + multiplier * (v - mean) - 1e-12).all()


def test_the_higher_mean_price_rises_on_each_branch():
    """Corollary 1, with the branches meeting at 0.4902463406."""
    for ends, side in ((0.001, 0.4902463), 1), ((0.4902464, 0.999), -1):
        means = np.linspace(*ends, 200)
        higher = design(Mean(means), 2).menu.prices[:, -1]
        assert (np.diff(higher) > 0).all()
        assert (np.sign(higher - means) == side).all()


@pytest.mark.parametrize("price", [0.1, 0.6, 0.9])
def test_a_higher_share_moves_the_prices_up(price):
    """Corollary 3."""
    menus = design(Quantile(price, np.linspace(0.02, 1, 50)), math.inf).menu
    at_most = menus.allocation(np.linspace(0, 1, 201)[:, None])
    assert np.diff(at_most).max() < 1e-12
    assert np.diff(at_most).min() < -0.01


def test_the_best_single_price_for_a_quantile_is_not_unique():
    known = Quantile(0.7, 0.4)
    assert design(known, 1).menu.prices == pytest.approx([0.4])
    values = [worst_case(Menu([price]), known).value for price in (0.4, 0.55, 0.7)]
    assert values == pytest.approx([0.4] * 3)
