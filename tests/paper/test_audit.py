"""Verdicts follow the table."""

import math

import numpy as np
import pytest

from empirics.paper._audit import CLAIMS, audit
from empirics.paper._audit.points import points
from empirics.paper._audit.verdict import judge


def by_key(findings):
    return {finding.claim.key: finding for finding in findings}


def judged(name, table, key):
    (claim,) = (claim for claim in CLAIMS[name] if claim.key == key)
    return judge(claim, points(name, table))


@pytest.fixture(scope="module")
def mean(audits):
    return by_key(audits["mean-beta"])


def with_ratio(table, levels, ratio, where="alpha > 0"):
    chosen = table.eval(where) & (table["levels"] == levels)
    return table.assign(ratio=table["ratio"].mask(chosen, ratio))


def test_the_known_loose_statements_hold_only_in_part(mean):
    assert (mean["a-inf"].verdict, mean["a-inf"].ranges) == ("holds in part", ("α = β = 0.1–0.6",))
    assert mean["b-two"].verdict == "holds in part"
    assert mean["b-two"].ranges == ("β = 0.5, α = 1.2–10",)


def test_the_uniform_case_by_hand(mean):
    # A price p earns 4p(1 − p) of the optimum, so the 2-level menu earns 0.9055 and ∞ 0.8579.
    assert mean["uniform"].verdict == mean["reversal"].verdict == "holds"
    assert mean["uniform"].numbers == ("0.048 (α = β = 1)",)


def test_a_beta_density_with_alpha_below_two_starts_concave(mean):
    assert mean["b-convex"].ranges == ("β = 0.5, α = 2–10",)


def test_verdicts_change_when_the_table_does(tables):
    table = tables["mean-beta"]
    assert judged("mean-beta", with_ratio(table, math.inf, 1.0), "a-inf").verdict == "holds"
    for key in "a-inf", "falling-inf":
        assert judged("mean-beta", with_ratio(table, math.inf, 0.0), key).verdict == "fails"

    dented = judged("mean-beta", with_ratio(table, 2, 0.0, "2 <= alpha <= 3"), "c-two")
    assert (dented.verdict, dented.passed, dented.total) == ("holds in part", 80, 91)
    assert dented.ranges == ("β = 1, α = 1–1.9, 3.1–10",)
    assert dented.numbers[0] == "−0.926 (β = 1, α = 3)"


def test_many_needs_a_quarter_of_the_points(tables):
    for last, verdict in (2.4, "holds in part"), (2.5, "holds"):
        table = with_ratio(with_ratio(tables["mean-beta"], 2, 0.0), 2, 1.0, f"alpha <= {last}")
        assert judged("mean-beta", table, "delivers").verdict == verdict


@pytest.mark.parametrize("name", ["mean-beta", "quantile-beta"])
def test_every_statement_about_performance_reads_the_table(tables, audits, name):
    table = tables[name]
    noise = np.random.default_rng(0).uniform(0.5, 0.9, (len(table), 5))
    columns = ["ratio", "revenue", "guarantee", "optimal_price", "summary_value"]
    shaken = table.copy()
    shaken[columns] *= noise
    before, after = by_key(audits[name]), by_key(audit(name, shaken))
    unmoved = {key for key in before if before[key].numbers == after[key].numbers}
    assert unmoved <= {"b-convex", "cd-convex", "c-bends"}  # these depend on α and β alone


def test_robustness_to_the_share_against_a_direct_count(tables):
    two = tables["quantile-beta"].query("levels == 2")
    ratios = two.pivot(index=["beta", "alpha"], columns="share", values="ratio").to_numpy()
    found = judged("quantile-beta", tables["quantile-beta"], "robust")
    assert (found.passed, found.total) == ((np.ptp(ratios, axis=1) <= 0.1).sum(), 300)


def test_a_rounding_error_is_not_a_lead(tables):
    table = tables["quantile-beta"]
    tied = table.assign(ratio=0.9 + 1e-14 * (table["levels"] == 2))
    assert judged("quantile-beta", tied, "overall").verdict == "fails"


def test_a_table_with_holes_is_not_judged(tables):
    table = tables["mean-beta"]
    for broken in with_ratio(table, 1, np.nan, "alpha == 5"), table.drop(index=7):
        with pytest.raises(ValueError, match="failed or missing rows"):
            audit("mean-beta", broken)
