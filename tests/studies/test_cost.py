"""A family's grid of unit costs."""

import numpy as np
import pytest
from scipy import stats
from support import counted, same

from empirics import Empirical, Study, StudyError, evaluate, ranking, replay, run_study
from robust_mechanisms import Mean, Menu, design

BETA = {"name": "beta", "parameters": {"alpha": 2, "beta": 3}}
EVERY_MECHANISM = [
    *(1, 2, 3, "inf-level", "max-entropy", "sample-optimal", "fitted-beta"),
    {"name": "fitted", "options": {"family": "gamma"}},
    {"name": "1-level", "label": "own", "options": {"prefer": "sample", "slack": 0.05}},
]


def study(cost, family=BETA, **keys):
    family = family if cost is None else family | {"cost": cost}
    return Study(**{"families": [family], "summaries": ["mean"], "mechanisms": [1, 2]} | keys)


def test_a_known_mean_gives_the_true_ratios():
    table = run_study(study(0.3))
    assert table.cost.tolist() == [0.3, 0.3]
    prices = np.linspace(0.3, 1, 100_001)
    profits = (prices - 0.3) * stats.beta(2, 3).sf(prices)
    margin = 0.7 * (1 - (1 - 0.1 / 0.7) ** 0.5)  # the paper's price, for margins up to 0.7
    by_hand = margin * stats.beta(2, 3).sf(0.3 + margin) / profits.max()
    assert table.ratio.to_numpy() == pytest.approx([by_hand, 0.688], abs=5e-4)
    assert table.optimal_revenue[0] == pytest.approx(profits.max(), rel=1e-8)
    assert table.optimal_price[0] == pytest.approx(prices[profits.argmax()], abs=1e-4)


def test_every_mechanism_sees_the_same_sample_and_earns_net_of_the_cost():
    described = study([0, 0.2], mechanisms=EVERY_MECHANISM, sample_sizes=[30], replications=2)
    table = run_study(described)
    first = replay(described, 0)
    for row in table.query("cost > 0").itertuples():
        sales = [replay(described, row.Index, i) for i in range(2)]
        assert sales[0].sample.tolist() == first.sample.tolist()
        earned = [evaluate(sale.menu, stats.beta(2, 3), cost=0.2).revenue for sale in sales]
        assert row.revenue == pytest.approx(np.mean(earned), rel=1e-7)
        assert sales[0].menu.allocation(0.2) == 0
        if row.mechanism == "sample-optimal":
            values = first.sample
            best = max(values, key=lambda price: (price - 0.2) * (values >= price).sum())
            assert sales[0].menu.prices[0] == best


def test_a_cost_of_nothing_reuses_the_rows_stored_without_one(tmp_path):
    keys = {"sample_sizes": [10], "replications": 5}
    before = run_study(study(None, **keys), out=tmp_path)
    assert "cost" not in before
    with counted() as counts:
        after = run_study(study(0, **keys), out=tmp_path)
    assert counts == [(0, 10)]
    assert after.drop(columns="cost").equals(before)


def test_simulated_buyers_and_the_range_are_net_of_the_cost():
    keys = {"buyers": 200_000, "alternatives": True}
    table = run_study(study([0, 0.2], summaries=[{"name": "quantile", "share": 0.5}], **keys))
    assert (abs(table.ratio_mc - table.ratio) < 4 * table.ratio_mc_se).all()
    assert (table.ratio_low <= table.ratio).all()
    assert (table.ratio <= table.ratio_high).all()
    assert (table.ratio_high <= 1).all()
    assert (table.guarantee <= table.ratio_low + 1e-9).all()


def test_a_plug_in_is_told_the_cost_and_promises_nothing_if_it_ignores_it():
    def markup(evidence):
        return Menu([evidence.cost + 0.1])

    def heedless(known):
        return design(known, 1)

    table = run_study(study(0.1, mechanisms=[markup, heedless])).set_index("mechanism")
    assert table.revenue["markup"] == pytest.approx(0.1 * stats.beta(2, 3).sf(0.2))
    assert np.isnan(table.guarantee["heedless"])
    assert table.revenue["heedless"] == pytest.approx(
        evaluate(design(Mean(0.4), 1).menu, stats.beta(2, 3), cost=0.1).revenue
    )


def test_a_market_below_the_cost_has_no_ratio_and_is_counted_apart():
    family = {"name": "random-discrete", "parameters": {"atoms": 2}, "draws": 400}
    described = study(0.5, family)
    with pytest.warns(UserWarning, match="nobody would pay more than the cost"):
        table = run_study(described)
    without = table.ratio.isna()
    assert (without == (table.optimal_revenue == 0)).all()
    assert not table.error.any()
    assert without.mean() == pytest.approx(0.25, abs=0.08)  # both atoms are below the cost
    assert (ranking(table).markets == (~without).sum() / 2).all()
    with pytest.raises(StudyError, match="nobody would pay"):
        replay(described, int(np.argmax(without)))
    with pytest.warns(UserWarning, match="nobody would pay"):
        same(run_study(described, jobs=2), table)


@pytest.mark.parametrize(
    ("cost", "message"), [(-0.1, "cost"), (1, "below high"), ([0, 2], "below high")]
)
def test_a_bad_cost_is_refused(cost, message):
    with pytest.raises(ValueError, match=message):
        run_study(study(cost, {"name": lambda: Empirical([0.5, 1]), "label": "two"}))


def test_a_mean_at_the_cost_but_for_rounding_guarantees_nothing():
    family = {"name": "uniform", "parameters": {"loc": 0.1, "scale": 0.4}}  # the mean is 0.3
    keys = {"summaries": ["mean", "mean-deviation"], "mechanisms": [1, "inf-level"]}
    with pytest.warns(UserWarning, match="In 4 rows no menu guarantees anything"):
        table = run_study(study(0.3, family, **keys))
    assert table.guarantee.tolist() == table.ratio.tolist() == [0] * 4


def test_a_mean_just_above_the_cost_has_a_menu_beside_a_variance():
    table = run_study(study(0.3995, summaries=["mean-variance"]))
    assert table.guarantee[0] == pytest.approx((0.0005 / 0.2) ** 2 / 4, rel=1e-4)  # by Cantelli
    assert table.guarantee[1] > 100 * table.guarantee[0]
