"""The figures and the HTML report of a stored study."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from empirics.report._facets import Panel, facet_figure, panels
from empirics.report._html import Section, write_page
from empirics.report._style import journal_style, save
from empirics.studies import read_results
from empirics.studies._folder import REPORT, claimed, read_manifest
from empirics.studies._table import cautions

_PANELS_A_FIGURE = 12
_MOST_FIGURES = 8  # for each measure

# column: the axis label, the heading, and what the reader needs to know
_MEASURES = {
    "ratio": (
        "performance ratio",
        "Performance",
        "Expected revenue under the true distribution, as a share of what the best posted price "
        "earns there.",
    ),
    "ratio_q05": (
        "5% quantile of the ratio",
        "Unlucky samples",
        "One replication in twenty does worse than this.",
    ),
    "broken": (
        "share of guarantees broken",
        "Broken guarantees",
        "How often the true ratio fell below the guarantee that the estimate promised.",
    ),
}


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Draw the figures and `report.html` for the study stored in `folder`; return the page."""
    read_manifest(Path(folder))  # a folder without a study is refused before it is touched
    with claimed(Path(folder)):
        return _write(Path(folder))


def _write(out: Path) -> Path:
    results = read_results(out)
    table, study = results.table, results.manifest["study"]
    sections = list(_figures(out, table))
    identity = list(table.columns[: list(table.columns).index("mechanism") + 1])
    differences = [name for name in table.columns if name.startswith(("vs:", "vs_se:"))]
    rest = table.drop(columns=[*differences, "levels", "error"])
    if len(failed := table[table["error"] != ""]):
        sections.append(Section("Failed rows", table=_filled(failed[[*identity, "error"]])))
    lead = [name for name in rest.columns if name.startswith(("ratio", "broken", "guarantee"))]
    ordered = list(dict.fromkeys([*identity, *lead, *rest.columns]))
    sections.append(Section("Results", table=_filled(rest[ordered])))
    if differences:
        note = (
            "The row's mean ratio minus that of the column's mechanism, on the same samples "
            "(vs), with its standard error (vs_se)."
        )
        paired = _filled(table[[*identity, *differences]])
        sections.append(Section("Paired differences", [note], table=paired))
    versions = ", ".join(f"{name} {v}" for name, v in results.manifest["versions"].items())
    made = f"Seed {study['seed']}. Made with {versions}."
    sections.append(
        Section("The study", [made], code=json.dumps(study, indent=2, ensure_ascii=False))
    )
    lead_text = f"{study['description']} The table has {len(table):,} rows."
    if study["replications"]:
        lead_text += (
            f" Each is the mean of {study['replications']:,} replications, and the figures show "
            "95% Monte Carlo intervals."
        )
    return write_page(out / REPORT, study["name"], lead_text, cautions(table), sections)


def _figures(out: Path, table: pd.DataFrame) -> Iterator[Section]:
    parts = panels(table)
    shown = parts[: _PANELS_A_FIGURE * _MOST_FIGURES]
    pages = [shown[i : i + _PANELS_A_FIGURE] for i in range(0, len(shown), _PANELS_A_FIGURE)]
    for column, (label, heading, text) in _MEASURES.items():
        if column not in table or table[column].isna().all():
            continue
        measured = table["mechanism"][table[column].notna()].unique()
        images = []
        with journal_style():
            for number, page in enumerate(pages, start=1):
                kept = [
                    Panel(p.title, p.rows[p.rows["mechanism"].isin(measured)], p.x) for p in page
                ]
                name = column if len(pages) == 1 else f"{column}-{number}"
                images.append(save(facet_figure(kept, column, label), out / name))
        if len(shown) < len(parts):
            text += f" Only the first {len(shown)} of {len(parts):,} panels are drawn."
        yield Section(heading, [text], images)


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that this study leaves empty."""
    return table.dropna(axis="columns", how="all")
