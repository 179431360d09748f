"""The examples on random markets. Their pages must agree with their stored tables."""

import pandas as pd
import pytest
from support import ROOT

from empirics import load_study, ranking, run_study


def stored(name):
    return pd.read_csv(ROOT / "docs" / "figures" / f"{name}.csv")


def example(name, **family):
    """With its first family only."""
    study = load_study(ROOT / "examples" / f"{name}.toml")
    return study.model_copy(update={"families": [study.families[0].model_copy(update=family)]})


def second_price_rows():
    table = stored("random-markets").set_index(["family", "summary", "mechanism"])
    for family in "Beta", "three Betas", "ten atoms", "three atoms":
        row = [family]
        for summary in "mean", "median", "30 buyers":
            one, two = (table.loc[family, summary, f"{n}-level"] for n in (1, 2))
            gain = f"{100 * two.difference:+.1f} ({100 * two.difference_se:.1f})".replace("-", "−")
            row.append(f"{gain}; {one.q05:.2f}, {two.q05:.2f}")
            assert two.q05 > one.q05
        yield row


def margin_rows():
    for cost, rows in stored("thin-margin").query("cost in (0, 0.2, 0.4, 0.5)").groupby("cost"):
        yield [f"{cost:g}", *map("{:.2f} ({:.2f})".format, rows["mean"], rows.guarantee)]


def test_the_pages_show_the_stored_tables(page):
    assert page("random-markets").table("Markets") == list(second_price_rows())
    assert page("thin-margin").table("Cost") == list(margin_rows())
    assert stored("thin-margin").mean_se.max() <= 0.005


@pytest.mark.parametrize(
    ("name", "family", "rows"),
    [("random-markets", {}, 4), ("thin-margin", {"cost": [0]}, 4)],
)
def test_the_stored_tables_are_current(name, family, rows):
    fresh = ranking(run_study(example(name, **family), jobs=1))
    assert fresh["mean"].to_numpy() == pytest.approx(stored(name)["mean"][:rows], abs=1e-6)


def test_what_the_manual_says_of_the_rival():
    table = pd.read_csv(ROOT / "results" / "random-markets" / "ranking.csv")
    mean, tail, worst = (
        table.pivot(index="family", columns="mechanism", values=name)
        for name in ("mean", "q05", "worst")
    )
    lead = mean["max-entropy"] - mean["2-level"]
    assert (round(100 * lead.min()), round(100 * lead.max())) == (4, 8)
    assert (mean["2-level"] >= mean[["1-level", "inf-level"]].max(axis=1)).all()
    assert mean.loc["Beta", ["max-entropy", "2-level"]].round(2).tolist() == [0.91, 0.83]
    assert tail.loc["three atoms", ["max-entropy", "2-level"]].round(2).tolist() == [0.18, 0.32]
    assert worst.loc["three atoms", "max-entropy"] == 0
    slack = pd.read_csv(ROOT / "results" / "random-markets-slack" / "ranking.csv")
    assert round(100 * (slack["mean"][2] - slack["mean"][0])) == 10


def radius_rows():
    for row in stored("wasserstein").itertuples():
        name = row.summary if pd.isna(row.radius) else f"radius {row.radius:g}"
        ratios = f"{row.mean:.3f} ({row.mean_se:.3f})", f"{row.q05:.2f} ({row.q05_se:.2f})"
        yield [name, *ratios, f"{row.guarantee:.2f}", f"{row.broken:.1%}"]


def test_the_page_on_the_radius_shows_its_stored_table(page):
    assert page("wasserstein").table("Ambiguity set") == list(radius_rows())


@pytest.mark.slow
def test_the_stored_table_on_the_radius_is_current():
    study = example("wasserstein")
    small = study.summaries[0].model_copy(update={"radius": [0, 0.005]})
    table = run_study(study.model_copy(update={"summaries": [small]}))
    means = table.groupby("radius").ratio.mean().to_numpy()
    assert means == pytest.approx(stored("wasserstein")["mean"][1:3], abs=1e-4)
