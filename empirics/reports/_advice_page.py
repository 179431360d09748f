"""The page of advice: its words, profit against price, and its table."""

import os
from pathlib import Path

from matplotlib.figure import Figure

from empirics._common.wording import people_text
from empirics.advice import Advice, short_table
from empirics.figures import journal_style, profit_figure
from empirics.reports._html import PAGE, Image, Section, keep_figure, write_page
from empirics.studies.storage import OutputFolder

_MOST_FIGURES = 24  # each takes about half a second
_GUIDE = (
    "The band holds the true profit at all prices together. Its lower edge is what each price is "
    "sure to earn, and the advised price is where that edge is highest."
)


def write_advice(advice: Advice, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` and its figure, `profit`, for the result of `advise`.

    With groups, the first 24 that have a table get a figure each, from `profit-1` on.

    Returns
    -------
    pathlib.Path
        The page, which needs no other file.

    Raises
    ------
    ValueError
        If the folder holds another kind of report, or a page that is not as empirics wrote it.
        Nothing is written then.

    Examples
    --------
    >>> from empirics import advise, write_advice
    >>> write_advice(advise([20, 40, 60] * 30), "advice").name
    'report.html'
    """
    out = OutputFolder(Path(folder), "piece of advice")
    out.check(PAGE)
    parts = {"": advice} if advice.groups is None else advice.groups
    drawn = [name for name, part in parts.items() if len(part.table)][:_MOST_FIGURES]
    with journal_style():
        figures: dict[str, Figure] = {name: profit_figure(parts[name]) for name in drawn}
    out.clear()
    images = {
        name: [keep_figure(out, f"profit-{number}" if name else "profit", figure)]
        for number, (name, figure) in enumerate(figures.items(), start=1)
    }

    if advice.groups is None:
        sections = [_section("Profit by price", [_GUIDE], advice, images.get("", []))]
    else:
        sections = [Section("The groups", words=short_table(advice), notes=[_GUIDE])]
        for name, group in advice.groups.items():
            words = group.recommendation.splitlines()
            sections.append(_section(name, words, group, images.get(name, [])))
    if len(advice.table):
        sections.append(Section("All rows", rows=advice.table, exact=["price"], folded=True))
    lead = f"From the answers of {people_text(advice.people)}."
    answer = advice.recommendation.splitlines()
    return write_page(out, "What to charge", lead, answer, advice._all_notes(), sections)


def _section(heading: str, paragraphs: list[str], advice: Advice, images: list[Image]) -> Section:
    if not len(advice.table):
        return Section(heading, paragraphs)
    advised = advice.table.index[advice.table["price"] == advice.price]
    marked = next(iter(advised), None)
    return Section(heading, paragraphs, images, words=short_table(advice), marked=marked)
