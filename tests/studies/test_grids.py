"""`points` on a family, and `parameters` on a summary or a mechanism."""

import pytest
from support import counted, same

from empirics import Study, run_study
from empirics.studies import columns_of
from robust_mechanisms import Mean, Menu

SAMPLES = {"sample_sizes": [10], "replications": 20}


def shrunk_mean(evidence, by):
    return Mean(evidence.mean() * (1 - by), evidence.high)


def test_points_are_only_the_listed_combinations_in_one_order():
    points = [{"c": 0.8, "scale": 2}, {"scale": 1, "c": 0.2}, {"c": 0.8, "scale": 2.0}]
    family = {"name": "triang", "points": points, "parameters": {"loc": [0, 1]}}
    table = run_study(Study(families=[family], summaries=["mean"], mechanisms=[1]))
    expected = [[0.2, 1, 0], [0.2, 1, 1], [0.8, 2, 0], [0.8, 2, 1]]
    assert table[["c", "scale", "loc"]].to_numpy().tolist() == expected
    means = [loc + scale * (1 + c) / 3 for c, scale, loc in expected]
    assert table.summary_value.tolist() == pytest.approx(means)


def test_each_value_of_a_mechanisms_grid_is_a_mechanism(tmp_path):
    slacks = [0.1, 0, 0.05]
    base = {"name": "1-level", "options": {"prefer": "sample"}}
    fixed = [
        {"name": "1-level", "label": f"1-level (slack={slack})"}
        | {"options": {"prefer": "sample", "slack": slack}}
        for slack in slacks
    ]
    shared = {"families": ["uniform"], "summaries": ["mean"], **SAMPLES}
    one_by_one = run_study(Study(mechanisms=fixed, **shared), out=tmp_path)
    with counted() as counts:
        swept = base | {"parameters": {"slack": slacks}}
        table = run_study(Study(mechanisms=[swept], **shared), out=tmp_path)
    assert counts == [(0, 60)]
    assert table.slack.tolist() == [0, 0.05, 0.1]
    assert table["vs:1-level (slack=0)"].tolist() == pytest.approx(table.ratio - table.ratio[0])
    same(table.drop(columns="slack"), one_by_one)
    assert columns_of(table, "mechanism") == ["mechanism", "slack"]


def test_a_mechanisms_grid_keeps_its_order_and_leaves_a_family_its_names():
    def posted(evidence, alpha):
        return Menu([alpha / 100])

    family = {"name": "beta", "parameters": {"alpha": 1, "beta": 1}}
    mechanisms = [{"name": posted, "parameters": {"alpha": [10, 5, 50]}}, 1]
    table = run_study(Study(families=[family], summaries=["mean"], mechanisms=mechanisms))
    assert table.mechanism.tolist() == ["1-level", *(f"posted (alpha={n})" for n in (5, 10, 50))]
    assert table.alpha.tolist() == [1] * 4
    assert table.mechanism_alpha.tolist()[1:] == [5, 10, 50]
    assert table.revenue.tolist()[1:] == pytest.approx([0.0475, 0.09, 0.25])


def test_a_summarys_parameters_are_columns():
    summaries = [
        {"name": shrunk_mean, "parameters": {"by": {"start": 0, "stop": 0.5, "step": 0.5}}},
        {"name": "quantile", "parameters": {"share": [0.2, 0.5], "exact": [False, True]}},
    ]
    table = run_study(Study(families=["uniform"], summaries=summaries, mechanisms=[1]))
    own, built_in = table[table.summary == "shrunk_mean"], table[table.summary == "quantile"]
    assert own.by.tolist() == [0, 0.5]
    assert own.guarantee.tolist() == pytest.approx([1 - 0.5**0.5, 1 - 0.75**0.5])
    assert built_in.share.tolist() == [0.2, 0.2, 0.5, 0.5]
    assert built_in.exact.tolist() == ["False", "True"] * 2
    assert built_in.guarantee.tolist()[:2] == pytest.approx([0.2, 0.2])
    assert {"by", "exact"} < set(columns_of(table, "summary"))


def test_a_part_of_an_intersection_can_have_parameters():
    parts = [{"name": shrunk_mean, "parameters": {"by": [0, 0.2]}}, {"name": "support"}]
    table = run_study(Study(families=["uniform"], summaries=[parts], mechanisms=[1]))
    assert table.by.tolist() == [0, 0.2]
    assert table.guarantee.tolist() == pytest.approx([1 - 0.5**0.5, 1 - 0.6**0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"families": [{"name": "triang", "points": [{"c": 0.1}, {"d": 1}]}]}, "the same names: c"),
        ({"families": [{"name": "triang", "points": [{"c": [0.1, 0.2]}]}]}, "numbers or words"),
        ({"families": [{"name": "triang", "points": []}]}, "at least 1 item"),
        (
            {"families": [{"name": "triang", "points": [{"c": 0.1}], "parameters": {"c": 0.2}}]},
            "given only once",
        ),
        ({"mechanisms": [{"name": "1-level", "parameters": {"slak": [0]}}]}, 'mean "slack"'),
        ({"mechanisms": [{"name": "1-level", "parameters": {"slack": [0, 1]}}]}, "what you prefer"),
        (
            {"mechanisms": [{"name": "1-level", "parameters": {"slack": {"uniform": [0, 1]}}}]},
            "only a family's parameter can be random",
        ),
        ({"summaries": [{"name": "mean", "parameters": {"exact": [True, 3]}}]}, "true or false"),
        ({"summaries": [{"name": "mean", "bias": 0, "parameters": {"bias": 1}}]}, "only once"),
    ],
)
def test_bad_grids_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        run_study(Study(**{"families": ["uniform"], "summaries": ["mean"]} | keys))
