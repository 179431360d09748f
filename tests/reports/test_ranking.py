"""The ranking and the sentences, against tables small enough to judge by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from empirics import Family, Study, run_study
from empirics.figures import Outcomes, compared_groups
from empirics.reports._opening import sentences
from empirics.reports._ranking import ranking_table


def rows(table):
    return ranking_table(*compared_groups(table, 1)[:2]).to_numpy().tolist()


def test_an_exact_study(made_up):
    table = made_up(
        {"A": [0.3, 0.5, 0.9, 0.9, 1.0], "B": [0.6, 0.6, 0.9 - 1e-9, 0.5, 0.5]},
        {"a": [1, 2, 3, 4, 5]},
        guarantee={"A": 0.55, "B": np.nan},
    )
    assert rows(table) == [
        ["1", "A", "0.720", "0.300", "40%", "20%", "40%", "a = 1"],
        ["2", "B", "0.620", "0.500", "40%", "20%", "no guarantee", "a = 4"],
    ]
    assert sentences(Outcomes.of(table)) == [
        "A does best: it earns 72.0% of the best posted price's revenue, on average over 5 cells, "
        "10.0 points ahead of B. It wins 2 of them.",
        "B wins 2 cells, all with a ≤ 2. It is up to 30.0 points ahead of A, at a = 1.",
        "B has the highest minimum over the cells: 50.0%, at a = 4.",
        "A guarantee was broken in 2 cells, all with a ≤ 2. A fell furthest short, by 25.0 points "
        "at a = 1.",
    ]


def replicated(made_up, lead, error, grids, count=1000, **more):
    paired = {"vs_se:A": {"A": 0.0, "B": error}, "vs_se:B": {"A": error, "B": 0.0}}
    ratios = {"A": 0.5 + lead, "B": 0.5}
    return made_up(ratios, grids, ratio_se=0.1, replications=count, **paired, **more)


@pytest.mark.parametrize(
    ("lead", "error", "count", "ranks"),
    [
        (0.02, 0.01, 1000, ["1", "2"]),  # the paired error decides, not the far larger ratio_se
        (0.019, 0.01, 1000, ["1=", "1="]),
        (0.04, 0.01, 3, ["1=", "1="]),  # Student's t is 4.30
        (0.4, np.nan, 1, ["1=", "1="]),
    ],
)
def test_a_difference_within_monte_carlo_error_is_a_tie(made_up, lead, error, count, ranks):
    table = replicated(made_up, lead, error, {"a": [1]}, count)
    assert [row[0] for row in rows(table)] == ranks
    assert rows(table)[0][4:6] == (["100%", "0%"] if ranks[0] == "1" else ["0%", "100%"])
    assert ("A and B tie for first" in sentences(Outcomes.of(table))[0]) == (ranks[0] == "1=")


@pytest.mark.parametrize(("optimum", "leaders"), [([1, 2, 3, 4], 1), (1, 2)])
def test_errors_average_out_only_over_different_distributions(made_up, optimum, leaders):
    table = replicated(made_up, 0.015, 0.01, {"a": [1, 2, 3, 4]}, optimal_revenue=optimum)
    assert Outcomes.of(table).overall.leaders.sum() == leaders
    assert rows(table)[0][5] == "100%"  # each cell by itself is a tie


def test_a_mechanism_ties_with_its_own_copy_in_a_real_study():
    mechanisms = [2, {"name": "2-level", "label": "copy"}, 1]
    study = Study(
        families=[Family(name="beta", parameters={"alpha": [1, 2], "beta": 1})],
        summaries=["mean"],
        mechanisms=mechanisms,
        sample_sizes=50,
        replications=100,
    )
    found = [row[:2] for row in rows(run_study(study, jobs=1))]
    assert found == [["1=", "2-level"], ["1=", "copy"], ["3", "1-level"]]


def test_failing_in_a_hard_cell_is_no_advantage(made_up):
    table = made_up({"A": [np.nan, 0.8], "B": [0.1, 0.9], "C": np.nan}, {"a": [1, 2]})
    assert [row[1:3] for row in rows(table)] == [["B", "0.900"], ["A", "0.800"]]
    assert sentences(Outcomes.of(table))[-2:] == [
        "Not ranked, having failed in most cells: C.",
        "This leaves out 1 cell with a failed row.",
    ]
    assert "no ranking" in sentences(Outcomes.of(table.assign(ratio=np.nan)))[0]


def test_two_studies_with_the_same_labels_are_refused(made_up):
    tables = [made_up({"A": ratio}, {"a": [1]}) for ratio in (0.5, 0.6)]
    with pytest.raises(ValueError, match="several results for f, a = 1"):
        Outcomes.of(pd.concat(tables))


RATIOS = st.lists(st.sampled_from([0.0, 0.25, 0.5, 1.0]), min_size=4, max_size=4)


@settings(max_examples=20)
@given(ratios=st.dictionaries(st.sampled_from("ABC"), RATIOS, min_size=1), seed=st.integers(0, 9))
def test_the_ranking_is_what_pandas_counts_in_any_order(made_up, ratios, seed):
    table = made_up(ratios, {"a": [1, 2], "b": [1, 2]}).sample(frac=1, random_state=seed)
    wide = pd.DataFrame(ratios)
    top = wide.eq(wide.max(axis=1), axis=0)
    for rank, name, mean, worst, wins, ties, *_ in rows(table):
        assert int(rank[0]) == wide.mean().rank(method="min", ascending=False)[name]
        assert (mean, worst) == (f"{wide[name].mean():.3f}", f"{wide[name].min():.3f}")
        assert wins == f"{(top[name] & (top.sum(axis=1) == 1)).mean():.0%}"
        assert ties == f"{(top[name] & (top.sum(axis=1) > 1)).mean():.0%}"
    assert "nan" not in " ".join(sentences(Outcomes.of(table)))
