"""Our own parts on random markets: robust menus against the guess of greatest entropy."""

import pandas as pd

from empirics.figures import Drawing, Profiles, in_reading_order, mechanism_styles
from empirics.paper._lettered import PAGE_WIDTH
from empirics.studies import ranking


def profiles_figure(table: pd.DataFrame) -> Drawing:
    profiles = Profiles.of(table.drop(columns=["atoms", "components"]))
    return profiles.figure(profiles.arrangement, PAGE_WIDTH)


def standings(table: pd.DataFrame) -> pd.DataFrame:
    """The ranking by family, with each mechanism's mean `guarantee` and any `slack`."""
    own = table.reindex(columns=["family", "mechanism", "guarantee", "slack"])
    means = own.groupby(["family", "mechanism"], as_index=False).mean()
    return ranking(table, by="family").merge(means)


def slack_figure(table: pd.DataFrame) -> Drawing:
    """What is earned against what is guaranteed, with a point for each slack."""
    families = standings(table).groupby("family", sort=False)
    figure, panels = in_reading_order(len(families)).figure(width=PAGE_WIDTH)
    styles = list(mechanism_styles(table).values())
    legend = {}
    for axes, (family, rows) in zip(panels.values(), families, strict=True):
        for style, column, label in (styles[0], "mean", "mean"), (styles[1], "q05", "5% point"):
            appearance = style.line(len(rows))
            bars = axes.errorbar(
                rows["guarantee"], rows[column], 1.96 * rows[f"{column}_se"], **appearance
            )
            legend[f"{label} of the ratio"] = bars
        for row in rows.to_dict("records"):
            text = "no limit" if row["slack"] == 1 else f"{row['slack']:g}"
            place = row["guarantee"], row["mean"]
            axes.annotate(text, place, (0, 7), textcoords="offset points", ha="center", size=7.5)
        axes.set(title=family, xlabel="mean guarantee", ylim=(0, 1))
        axes.margins(x=0.12)
    panels[0].set_ylabel("performance ratio")
    return figure.finish(legend)
