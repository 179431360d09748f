"""The table, figure and HTML report of a comparison on real data."""

import json
import os
from pathlib import Path

import pandas as pd

from empirics._common.text import menu_data
from empirics.advice import Comparison, headline, readable, reading_guide
from empirics.figures import comparison_figure, journal_style
from empirics.reports._html import PAGE, Section, keep_figure, write_page
from empirics.studies.storage import OutputFolder

_TABLE = "comparison.csv"


def write_comparison(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write `comparison.csv`, the figure `revenue-curve` and `report.html` to `folder`.

    Returns
    -------
    pathlib.Path
        The page, which needs no other file.

    Raises
    ------
    ValueError
        If the folder holds a study or a design, or a table or page that is not as empirics wrote
        it. Nothing is written then.

    Examples
    --------
    >>> from empirics import compare, write_comparison
    >>> write_comparison(compare([10, 20, 40], levels=[1], splits=0), "survey").name
    'report.html'
    """
    out = OutputFolder(Path(folder), "comparison")
    out.check(_TABLE, PAGE)
    exact = pd.DataFrame([menu_data(menu) for menu in comparison.menus]).map(json.dumps)
    with journal_style():
        figure = comparison_figure(comparison)
    answer = [comparison.recommendation]
    out.clear()
    out.write_csv(_TABLE, comparison.table.join(exact))
    sections = [
        Section(
            "Menus",
            words=readable(comparison),
            marked=comparison.recommended,
            notes=reading_guide(comparison),
        ),
        Section(
            "Revenue curve",
            [
                "The grey curve is what each posted price earns from a buyer in this sample, and "
                "any shading is what it may earn from all buyers. "
                "Below it are each menu's prices: a dot's area is its probability, and a bar is "
                "a range over which the price is spread."
            ],
            [keep_figure(out, "revenue-curve", figure)],
        ),
    ]
    title = f"Robust menus for {comparison.column or 'the valuations'}"
    return write_page(out, title, headline(comparison), answer, comparison.notes, sections)
