"""The report of a stored study: the answer first, then the figures, then every row."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from empirics._common.wording import counted
from empirics.figures import (
    MISTAKES,
    PANELS_A_PAGE,
    Curves,
    Outcomes,
    Profiles,
    Winners,
    caption,
    check_width,
    checked_table,
    compared_groups,
    crossed_pairs,
    in_reading_order,
    map_arrangement,
    mechanism_styles,
    mechanism_text,
    settings_of,
    truth_columns,
    varying,
    winners_figure,
    worst_markets_figure,
)
from empirics.reports._html import PAGE, Image, Section, keep_figure, write_page
from empirics.reports._opening import sentences
from empirics.reports._ranking import ranking_guide, ranking_table, sentences_on_draws
from empirics.reports._sortable import MOST_ROWS
from empirics.studies import (
    STUDY_FILES,
    WORST_MARKETS,
    cautions,
    claimed,
    draw_column,
    read_manifest,
    read_results,
    tie_cautions,
    warning_lines,
)
from empirics.studies.storage import OutputFolder

_MOST_MAPS, _MOST_GROUPS = 6, 12
_MOST_DRAWN_ROWS = 5_000  # nobody reads random markets one by one, and the page must open at once

_BROKEN = (
    "One is broken where the ratio lies below it. A line may be a mean over cells or "
    "replications, some of which break although it does not; the column broken counts those."
)

# The heading of each figure, and what its reader needs to know.
_CAPTIONS = {
    "bias": (
        "If the summary is wrong",
        "The seller uses (1 + bias) times the summary's value. The pale lines are the guarantees "
        "that she then believes. " + _BROKEN,
    ),
    "high": (
        "If the upper bound is wrong",
        "The seller assumes that no buyer would pay more than high. The pale lines are the "
        "guarantees that she then believes. " + _BROKEN,
    ),
    "ratio": (
        "Performance",
        "Expected revenue under the true distribution, as a share of what the best posted price "
        "earns there.",
    ),
    "ratio_q05": ("Unlucky samples", "One replication in twenty does worse than this."),
    "tail": (
        "The lower tail",
        "The 5% point over the markets; of fewer than twenty, the worst. Each market counts with "
        "its mean over any replications, so unlucky samples show only if there is one a market.",
    ),
    "broken": (
        "Broken guarantees",
        "How often the true ratio fell below the guarantee that the estimate promised.",
    ),
}


def write_report(folder: str | os.PathLike[str], *, width: float | None = None) -> Path:
    """Draw the figures and `report.html` for the study stored in `folder`.

    The page opens on a ranking of the mechanisms, and needs no other file. Only files that
    empirics wrote are replaced: a figure whose name is taken is left out of the folder, with a
    warning, and is still in the page.

    `width` is that of every figure, in inches, from 3 up. Panels that do not fit one figure of
    that width go into several.

    Returns
    -------
    pathlib.Path
        The page.

    Raises
    ------
    StudyError
        If the folder holds no study, or another run is writing to it.
    ValueError
        If its `report.html` is not as empirics wrote it, or `width` is out of range.

    Examples
    --------
    >>> from empirics import Study, run_study, write_report
    >>> table = run_study(Study(families=["uniform"], summaries=["mean"]), out="flat")
    >>> "2-level does best" in write_report("flat").read_text(encoding="utf-8")
    True
    """
    check_width(width)
    out = OutputFolder(Path(folder), "study")
    read_manifest(out.path)  # a folder without a study is refused before it is touched
    with claimed(out.path):
        out.check(PAGE)
        results = read_results(out.path)
        table, study = results.table, results.manifest["study"]
        shown = checked_table(table)
        outcomes, is_drawn = Outcomes.of(shown), bool(draw_column(table))
        markets, groups, averaged = compared_groups(shown, _MOST_GROUPS)
        out.clear(keep=[*STUDY_FILES, PAGE])
        sections = []
        if markets.count.any():
            words, guide = ranking_table(markets, groups), ranking_guide(markets, averaged)
            sections.append(Section("Ranking", words=words, notes=[guide]))
            sections += _random_markets(out, shown, width) if is_drawn else ()
        sections += () if is_drawn else _winners(out, shown, outcomes, width)
        sections += [*_curves(out, shown, width), *_tables(table), _provenance(results.manifest)]
        opening = sentences_on_draws(markets, groups, averaged) if is_drawn else sentences(outcomes)
        size = f"The table has {counted(len(table), 'row')}."
        lead = f"{study['description']} {size}{_replications(table)}"
        if outcomes.has_ranges:
            lead += " Outlined shading spans the ratios of equally robust menus."
        warnings = cautions(table, study.get("precision"))
        warnings += tie_cautions(results.manifest.get("tied_mechanisms", []), table)
        warnings += warning_lines(results.manifest.get("plugin_warnings", []))
        return write_page(out, study["name"], lead, opening, warnings, sections)


def _replications(table: pd.DataFrame) -> str:
    if "replications" not in table or not table["replications"].any():
        return ""
    counts = table["replications"][table["replications"] > 0]
    span = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    return f" Each is the mean of {span} replications; shading shows 95% Monte Carlo intervals."


def _random_markets(
    out: OutputFolder, table: pd.DataFrame, width: float | None
) -> Iterator[Section]:
    profiles = Profiles.of(table)
    figures = [profiles.figure(page, width) for page in profiles.arrangement.pages(width)]
    text = (
        "The share of markets in which a mechanism earns at least x of the best revenue. A higher "
        "curve is better, and its left end is the lower tail. Shading gives 95% intervals."
    )
    yield Section("Performance profiles", [text], _images(out, "profile", figures))
    if not (file := out.path / WORST_MARKETS).is_file():
        return
    found = json.loads(file.read_text(encoding="utf-8"))
    rows, styles = table.iloc[[one["row"] for one in found]], mechanism_styles(table)
    titles = [f"{mechanism_text(str(row.mechanism))}: {row.ratio:.3f}" for row in rows.itertuples()]
    pages = in_reading_order(len(found), titles).pages(width)
    appearances = [styles[name] for name in rows["mechanism"]]
    figures = [worst_markets_figure(found, appearances, page, width) for page in pages]
    text = (
        "Each mechanism's lowest ratio, with the menu on that market's revenue curve. To look into "
        "one, run “empirics replay source/study.toml --row ROW” in this folder. In Python the "
        "market is replay(study, row).distribution."
    )
    if "ratio_se" in table:
        text += " The ratio is a mean over replications, and the menu is that of the first."
    settings = settings_of(table)
    listed = rows[["mechanism"]].assign(
        where=[caption(one) for _, one in settings.loc[rows.index].iterrows()],
        row=[str(one["row"]) for one in found],
        market=[one["distribution"] for one in found],
    )
    yield Section("The worst markets", [text], _images(out, "worst", figures), words=listed)


def _winners(
    out: OutputFolder, table: pd.DataFrame, outcomes: Outcomes, width: float | None
) -> Iterator[Section]:
    if len(outcomes.mechanisms) > 1 and (pairs := crossed_pairs(outcomes)):
        found = [Winners.of(table, x, y) for x, y in pairs[:_MOST_MAPS]]
        maps = [
            winners_figure(one, page, width)
            for one in found
            for page in map_arrangement(one).pages(width)
        ]
        text = (
            "Hatching and colour show the mechanism with the highest ratio. The deeper the colour, "
            "the larger the lead over the second, in percentage points."
        )
        if outcomes.has_ranges:
            text += " A dotted win is not certain: the ranges of equally robust menus overlap."
        yield Section("Who wins where", [text], _images(out, "winners", maps))


def _curves(out: OutputFolder, table: pd.DataFrame, width: float | None) -> Iterator[Section]:
    main = Curves.of(table)
    against = {panel.x for panel in main.panels}
    seller = varying(settings_of(table).drop(columns=truth_columns(table), errors="ignore"))
    mistakes = [name for name in MISTAKES if name in seller]
    for mistake in mistakes:
        heading, text = _CAPTIONS[mistake]
        if against == {mistake}:
            stem, curves = "ratio", main
        else:
            stem, curves = mistake, Curves.of(table, mistake, PANELS_A_PAGE)
        yield Section(heading, [text], _curve_images(out, stem, curves, "ratio", width))
    if not any(against == {mistake} for mistake in mistakes):
        heading, text = _CAPTIONS["ratio"]
        if draw_column(table):
            text += " Each point is a mean over random markets, and shading its 95% interval."
        yield Section(heading, [text], _curve_images(out, "ratio", main, "ratio", width))
    is_drawn = bool(draw_column(table))
    for column in ("ratio_q05", "broken") if "ratio_se" in table or is_drawn else ():
        shown = pd.concat(panel.rows[column] for panel in main.panels)
        if shown.notna().any() and (shown.any() or "ratio_se" in table):
            heading, text = _CAPTIONS["tail" if is_drawn and column == "ratio_q05" else column]
            yield Section(
                heading, [text], _curve_images(out, column, main, column, width), folded=True
            )


def _curve_images(
    out: OutputFolder, stem: str, curves: Curves, y: str, width: float | None
) -> list[Image]:
    return _images(
        out, stem, [curves.figure(y, page, width) for page in curves.arrangement.pages(width)]
    )


def _images(out: OutputFolder, stem: str, figures: Sequence[Figure]) -> list[Image]:
    return [
        keep_figure(out, stem if len(figures) == 1 else f"{stem}-{number}", figure)
        for number, figure in enumerate(figures, start=1)
    ]


def _tables(table: pd.DataFrame) -> Iterator[Section]:
    identity = [*settings_of(table), "mechanism"]

    def section(heading: str, rows: pd.DataFrame, columns: list[str], **rest: Any) -> Section:
        shown = rows[list(dict.fromkeys([*identity, *columns]))].dropna(axis="columns", how="all")
        return Section(heading, rows=shown, exact=identity, **rest)

    if len(failed := table[table["error"] != ""]):
        yield section("Failed rows", failed, ["error"])
    paired = [name for name in table.columns if name.startswith(("vs:", "vs_se:"))]
    rest = [name for name in table.columns if name not in (*paired, "levels", "error")]
    first = [name for name in rest if name.startswith(("ratio", "broken", "guarantee"))]
    how = (
        "Click a heading to sort. Under it, filter text by a part or by =whole, and numbers, as "
        "they are shown, by 2, >0.5, !=0 or 1..2."
    )
    most = _MOST_DRAWN_ROWS if draw_column(table) else MOST_ROWS
    yield section("Results", table, [*first, *rest], paragraphs=[how], most_rows=most)
    if paired:
        text = (
            "The row's mean ratio minus that of the column's mechanism, on the same samples "
            "(vs), with its standard error (vs_se)."
        )
        yield section(
            "Paired differences", table, paired, paragraphs=[text], folded=True, most_rows=most
        )


def _provenance(manifest: dict[str, Any]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    made = f"Seed {manifest['study']['seed']}. Made with {versions}."
    code = json.dumps(manifest["study"], indent=2, ensure_ascii=False)
    return Section("The study", [made], code=code, folded=True)
