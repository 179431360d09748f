"""Choosing among equally robust menus in a study, and the range of what they earn.

Uniform buyers earn p(1 − p) of a best 1/4. If a share ξ < 1/2 accepts the price 1 − ξ, every single
price from ξ to 1 − ξ has the best guarantee, ξ.
"""

import warnings

import numpy as np
import pytest
from scipy import stats
from support import counted, same

from empirics import Empirical, Family, Mechanism, Study, StudyError, Summary, replay, run_study
from empirics.sellers import sell, strategies
from empirics.studies import _chunk_sizes
from robust_mechanisms import Menu, Quantile

FIFTH = {"name": "quantile", "share": 0.2}
RATIOS = ["ratio_low", "ratio", "ratio_high"]
SAMPLED = {"sample_sizes": 15, "replications": 12}


def one_price(label="chosen", **options):
    return {"name": "1-level", "label": label, "options": options}


def uniform(*mechanisms, summary=FIFTH, **keys):
    return Study(families=["uniform"], summaries=[summary], mechanisms=list(mechanisms), **keys)


def earns(price):
    return 4 * price * (1 - price)


def half_price(evidence):
    return Menu([evidence.high / 2])


@pytest.mark.parametrize(
    ("prefer", "price"),
    [
        ("lowest", 0.2),
        ("middle", 0.5),
        ("highest", 0.8),
        (stats.uniform(0, 0.6), 0.3),
        (lambda price: float(price <= 0.7), 0.7),
    ],
)
def test_a_preference_picks_the_price_and_leaves_the_range(prefer, price):
    (row,) = run_study(uniform(one_price(prefer=prefer), alternatives=True)).itertuples()
    assert (row.guarantee, row.ratio) == pytest.approx((0.2, earns(price)), abs=1e-6)
    assert (row.ratio_low, row.ratio_high) == pytest.approx((0.64, 1))


def test_slack_widens_the_range_and_lowers_the_guarantee():
    study = uniform(one_price(prefer="lowest", slack=0.1), alternatives=True)
    (row,) = run_study(study).itertuples()
    found = row.guarantee, row.ratio, row.ratio_low, row.ratio_high
    assert found == pytest.approx((0.1, earns(0.1), earns(0.1), 1), abs=1e-5)


def fifth_one_by_one(evidence):
    return Quantile(evidence.quantile(0.2), 0.2)


@pytest.mark.parametrize("summary", [FIFTH, fifth_one_by_one])
def test_each_replication_prefers_its_own_sample_and_has_its_own_range(summary):
    study = uniform(one_price(prefer="sample"), summary=summary, alternatives=True, **SAMPLED)
    each = []
    for replication in range(12):
        sample = replay(study, 0, replication).sample
        top = np.sort(sample)[-3]  # a fifth of 15 accept it
        prices = sample[(sample >= 0.2) & (sample <= top)]
        chosen = max(prices, key=lambda price: price * np.sum(sample >= price))
        each.append([min(earns(0.2), earns(top)), earns(chosen), earns(min(top, 0.5))])
    np.testing.assert_allclose(run_study(study)[RATIOS].iloc[0], np.mean(each, axis=0), atol=1e-5)


def test_given_buyers_are_their_own_sample():
    buyers = Empirical([0.1, 0.6, 0.6, 0.6, 0.9])
    trusting = strategies([Summary(**FIFTH)], [Mechanism(**one_price(prefer="sample"))])
    (sale,) = sell(trusting, buyers, buyers, high=1.0)
    assert sale.menu.prices.tolist() == [0.6]


def test_only_menu_sizes_have_a_range_and_without_a_menu_it_is_0():
    nobody = {"name": "quantile", "price": 1.0}
    study = uniform(1, "fitted-beta", half_price, summary=nobody, alternatives=True)
    expected = [[0, 0, 0], [np.nan, 1, np.nan], [np.nan, 1, np.nan]]
    np.testing.assert_allclose(run_study(study)[RATIOS], expected)


@pytest.mark.parametrize("sampled", [{}, SAMPLED])
def test_the_range_holds_the_ratio_however_the_work_is_divided(sampled, monkeypatch):
    study = Study(
        families=[Family(name="beta", parameters={"alpha": [0.5, 4], "beta": 2})],
        summaries=["mean", {"name": "quantile", "share": [0.2, 0.6]}],
        mechanisms=[1, 2, "inf-level", one_price(prefer="sample" if sampled else "middle")],
        alternatives=True,
        **sampled,
    )
    table = run_study(study)
    assert (np.diff(table[RATIOS]) >= 0).all()
    monkeypatch.setattr(_chunk_sizes, "_MOST_RESULTS", 60 if sampled else 1)
    monkeypatch.setattr(_chunk_sizes, "_FEW_REPLICATIONS", 5)
    same(run_study(study), table)


@pytest.mark.parametrize("sampled", [{}, SAMPLED])
def test_turning_the_key_on_fills_the_range_and_turning_it_off_computes_nothing(sampled, tmp_path):
    mechanisms, results = [one_price(prefer="middle"), "fitted-beta"], 12 if sampled else 1
    off, on = (uniform(*mechanisms, alternatives=key, **sampled) for key in (False, True))
    plain = run_study(off, out=tmp_path / "off")
    ranged = run_study(on, out=tmp_path / "on")
    with counted() as counts, warnings.catch_warnings(action="error"):
        same(run_study(on, out=tmp_path / "off"), ranged)
        same(run_study(on, out=tmp_path / "off"), ranged)
        same(run_study(off, out=tmp_path / "off"), plain)
        same(run_study(off, out=tmp_path / "on"), plain)
    assert [todo for todo, _ in counts] == [results, 0, 0, 0]
    same(ranged.drop(columns=["ratio_low", "ratio_high"]), plain)


def test_a_guess_with_hidden_state_is_not_served_from_the_checkpoint(tmp_path):
    file = tmp_path / "top.txt"
    study = uniform(one_price(prefer=lambda price: price <= float(file.read_text())))
    file.write_text("0.7")
    run_study(study, out=tmp_path / "out")
    file.write_text("0.4")
    with pytest.warns(match="computed again for 1 row"):
        assert run_study(study, out=tmp_path / "out")["ratio"][0] == pytest.approx(earns(0.4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prefer": "sample"}, "needs sample_sizes"),
        ({"prefer": "sampel"}, 'Did you mean "sample"'),
        ({"prefer": 3}, "prefer must be"),
        ({"slack": 0.1}, "prefer"),
        ({"prefer": "middle", "slack": -0.1}, "slack must be"),
        ({"prefer": "sample", "slack": "some"}, "slack must be"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(StudyError, match=rf"mechanisms\[0\]: .*{message}"):
        run_study(uniform(one_price(**options)))


def test_a_slack_needs_a_size_that_can_be_searched():
    large = one_price(prefer="middle", slack=0.1) | {"name": "101-level"}
    with pytest.raises(StudyError, match="no formula for 101-level with a slack"):
        run_study(uniform(large))


def cautions_of(study, **arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_study(study, **arguments)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("sampled", [{}, SAMPLED])
def test_ties_get_one_caution_also_from_stored_rows(sampled, tmp_path):
    study = uniform(1, 2, "inf-level", one_price(prefer="lowest"), **sampled)
    (caution,) = cautions_of(study, out=tmp_path)
    assert "same guarantee as those of 1-level, 2-level in" in caution
    assert cautions_of(study, out=tmp_path) == [caution]


def test_a_tie_in_some_replications_is_enough():
    study = uniform(1, summary={"name": "quantile", "share": 0.53}, **SAMPLED)
    prices = [replay(study, 0, replication).known.price for replication in range(12)]
    assert np.mean(prices) < 0.53 < max(prices)
    assert len(cautions_of(study)) == 1


@pytest.mark.parametrize(
    ("study", "count"),
    [
        (uniform(1, 2, alternatives=True), 0),
        (uniform(1, 2, summary="mean"), 0),
        (uniform(1, 2, summary={"name": "quantile", "share": 0.7}), 0),
        (uniform(1, 2, summary={"name": "quantile", "price": 0.3}), 0),
        (uniform(1, 2, summary={"name": "quantile", "price": 0.8}), 1),
    ],
)
def test_there_is_no_caution_without_a_hidden_choice(study, count):
    assert len(cautions_of(study)) == count
