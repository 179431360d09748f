"""Runs the examples and draws their figures: python examples/draw.py [NAME...]"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from second_price import guarantees

from empirics import load_study, plot, ranking, run_study

HERE = Path(__file__).resolve().parent
FIGURES = HERE.parent / "docs" / "figures"
ERRORS_IN_95 = 1.96  # standard errors on either side of a 95% interval


def sample_size() -> Iterator[tuple[str, Figure]]:
    yield "sample-size", plot.study(run_study(HERE / "sample-size.toml"))


def beyond_beta() -> Iterator[tuple[str, Figure]]:
    yield "beyond-beta", plot.study(run_study(HERE / "beyond-beta.toml"))


def wrong_seller() -> Iterator[tuple[str, Figure]]:
    table = run_study(HERE / "wrong-seller.toml")
    yield "wrong-seller", plot.winners(table, x="bias", y="high", average=True)
    yield "wrong-seller-mean", plot.study(table.query("high == 1"), x="bias", average=True)
    yield "wrong-seller-bound", plot.study(table.query("bias == 0"), x="high", average=True)


def second_price() -> Iterator[tuple[str, Figure]]:
    found = guarantees([0.5, 0.1], [0.01, *(i / 40 for i in range(1, 40)), 0.99])
    keep(found, "second-price-guarantees")
    yield "second-price", gap_figure(found)
    table = run_study(HERE / "second-price.toml", out=HERE.parent / "out" / "second-price")
    settings = ["family", "alpha", "beta", "summary", "mechanism"]
    keep(table[[*settings, "guarantee", "ratio", "broken", "has_shape"]], "second-price-beta")
    yield "second-price-beta", plot.study(table)


def price_of_robustness() -> Iterator[tuple[str, Figure]]:
    table = run_study(HERE / "price-of-robustness.toml")
    settings = ["family", "summary", "mechanism", "slack"]
    figures = ["guarantee", "ratio", "ratio_se", "ratio_q05", "broken"]
    keep(table[settings + figures], "price-of-robustness")
    yield "price-of-robustness", slack_figure(table)


def price_test() -> Iterator[tuple[str, Figure]]:
    study = load_study(HERE / "price-test.toml")
    bounded = [summary.model_copy(update={"confidence": [0.95]}) for summary in study.summaries]
    menus_only = study.model_copy(update={"summaries": bounded, "mechanisms": study.mechanisms[:2]})
    cautious = run_study(menus_only)
    cautious["mechanism"] += " at 95%"
    table = pd.concat([run_study(study), cautious], ignore_index=True)
    table["prices"] = table["summary"].str.removesuffix(" prices").astype(int)
    settings = ["sample_size", "family", "scale", "prices", "mechanism"]
    figures = ["ratio", "ratio_se", "vs:advised", "vs_se:advised", "broken"]
    keep(table[settings + figures], "price-test")
    yield "price-test", price_test_figure(table)


def random_markets() -> Iterator[tuple[str, Figure]]:
    tables = [run_study(HERE / f"random-markets{part}.toml") for part in ("", "-sampled")]
    keep(pd.concat(ranking(table, versus="1-level") for table in tables), "random-markets")
    yield "random-markets", plot.profile(tables[0].drop(columns=["atoms", "components"]), width=8)


def thin_margin() -> Iterator[tuple[str, Figure]]:
    table = run_study(HERE / "thin-margin.toml")
    guarantees = table.groupby(["cost", "mechanism"], as_index=False)["guarantee"].mean()
    keep(ranking(table, by="cost", versus="1-level").merge(guarantees), "thin-margin")
    yield "thin-margin", plot.study(table)


def wasserstein() -> Iterator[tuple[str, Figure]]:
    table = run_study(HERE / "wasserstein.toml", out=HERE.parent / "out" / "wasserstein")
    settings = ["summary", "radius"]
    means = table.groupby(settings, dropna=False, as_index=False)[["guarantee", "broken"]].mean()
    found = ranking(table, by=settings).merge(means)
    keep(found, "wasserstein")
    yield "wasserstein", radius_figure(found)


def radius_figure(found: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.4, 3), layout="constrained")
    balls, band = found.dropna(subset="radius"), found[found["radius"].isna()].iloc[0]
    radii = balls["radius"].map("{:g}".format)
    titles = {"mean": "mean ratio", "q05": "5% point of the ratio", "broken": "guarantees broken"}
    for axes, (column, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        reach = ERRORS_IN_95 * balls.get(f"{column}_se", 0)
        axes.errorbar(radii, balls[column], reach, marker="o", ms=4, label="Wasserstein ball")
        axes.axhline(band[column], color="#d81010", ls="--", label="95% band")
        axes.axhline(balls[column].iloc[0], color="0.3", ls=":", label="sample's best price")
        axes.set(title=title, xlabel="radius (not to scale)")
        axes.tick_params(labelsize=8)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def keep(table: pd.DataFrame, name: str) -> None:
    """A table that takes minutes is stored, and the tests compute some of its rows again."""
    table.to_csv(FIGURES / f"{name}.csv", index=False, float_format="%.7g", lineterminator="\n")


def gap_figure(found: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.4, 6.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    prices = found.groupby("price", sort=False)
    looks = ("0.3", "-"), ("#e08a00", "--"), ("#2b62a8", "-.")
    for (left, right), (price, part) in zip(panels, prices, strict=True):
        shapes = part.groupby("shape", sort=False)
        for (colour, dash), (shape, rows) in zip(looks, shapes, strict=True):
            left.fill_between("share", "one", "unlimited", data=rows, color=colour, alpha=0.25)
            left.plot("share", "two", data=rows, color=colour, ls=dash, lw=1.2)
            right.plot("share", "closed", data=rows, color=colour, ls=dash, label=shape)
        left.set(title=f"Guarantee, tested at {price}", xlim=(0, 1), ylim=(0, 1))
        right.set(title=f"Share of the gap closed, tested at {price}")
    for axes in panels.flat:
        axes.grid(color="0.92")
    figure.supxlabel("observed share who buy")
    figure.legend(*right.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def slack_figure(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.4, 5.6), layout="constrained")
    rows = table.dropna(subset="slack")
    rows = rows.assign(slack=rows["slack"].map("{:g}".format))
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for (top, bottom), (summary, part) in zip(panels.T, rows.groupby("summary"), strict=True):
        for (family, curve), marker in zip(part.groupby("family", sort=False), "os^D", strict=True):
            reach = ERRORS_IN_95 * curve["ratio_se"]
            top.errorbar(curve["slack"], curve["ratio"], reach, marker=marker, ms=4, label=family)
            bottom.plot(curve["slack"], curve["guarantee"], marker=marker, ms=4)
        top.set_title(summary)
        bottom.set_xlabel("slack (not to scale)")
    for axes, label in zip(panels[:, 0], ["mean ratio", "mean guarantee"], strict=True):
        axes.set_ylabel(label)
    for axes in panels.flat:
        axes.grid(color="0.92")
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def price_test_figure(table: pd.DataFrame) -> Figure:
    """Each point is a mean over the scales, whose samples are independent."""
    one, two = {"color": "#2b62a8", "marker": "o"}, {"color": "#e08a00", "marker": "s"}
    styles = {
        "advised": {"color": "0.1", "marker": "x", "label": "advised price"},
        "1-level": one | {"label": "one price"},
        "2-level": two | {"label": "two prices"},
        "1-level at 95%": one | {"label": "one price at 95%", "ls": ":"},
        "2-level at 95%": two | {"label": "two prices at 95%", "ls": ":"},
    }
    figure = Figure(figsize=(8.4, 9), layout="constrained")
    panels = figure.subplots(4, 2, sharex=True, sharey="row")
    markets = table.groupby(["family", "sample_size"])
    for axes, ((family, visitors), market) in zip(panels.flat, markets, strict=True):
        for mechanism, style in styles.items():
            scales = market[market["mechanism"] == mechanism].groupby("prices")
            ratio = scales["ratio"].mean()
            error = scales["ratio_se"].agg(np.linalg.norm) / scales.size()
            axes.errorbar(ratio.index, ratio, ERRORS_IN_95 * error, ms=4, **style)
        axes.set(title=f"{family}, {visitors:,} visitors", xscale="log")
        axes.set_xticks(ratio.index, ratio.index)
        axes.minorticks_off()
        axes.grid(color="0.92")
    figure.supxlabel("prices in the test")
    figure.supylabel("mean ratio")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


EXAMPLES = {
    "random-markets": random_markets,
    "thin-margin": thin_margin,
    "wasserstein": wasserstein,
    "price-test": price_test,
    "second-price": second_price,
    "wrong-seller": wrong_seller,
    "sample-size": sample_size,
    "beyond-beta": beyond_beta,
    "price-of-robustness": price_of_robustness,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(EXAMPLES):
        sys.exit(f"choose from: {', '.join(EXAMPLES)}")
    for example in sys.argv[1:] or EXAMPLES:
        for name, figure in EXAMPLES[example]():
            file = FIGURES / f"{name}.png"
            figure.savefig(file, dpi=110)
            print(file)
