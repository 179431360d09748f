"""The page of one design: its evidence, band, menu and worst case."""

import os
from pathlib import Path

import pandas as pd

from empirics._common.text import menu_digits
from empirics.advice import DataDesign
from empirics.figures import design_figure, journal_style
from empirics.reports._html import PAGE, Section, keep_figure, write_page
from empirics.studies.storage import OutputFolder
from robust_mechanisms import Wasserstein


def write_design(found: DataDesign, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` and its figure, `design`, for a design from a sample or an experiment.

    The figure has the evidence, the band that the guarantee rests on, the menu and its worst case.

    Returns
    -------
    pathlib.Path
        The page, which needs no other file.

    Raises
    ------
    TypeError
        If `found` is not a result of `design_from_sample` or `design_from_experiment`.
    ValueError
        If the folder holds a study or a comparison, or a page that is not as empirics wrote it.
        Nothing is written then.

    Examples
    --------
    >>> from empirics import design_from_sample, write_design
    >>> found = design_from_sample([20, 40, 60] * 30, high=100, levels=1)
    >>> write_design(found, "menu").name
    'report.html'
    """
    if not isinstance(found, DataDesign):
        raise TypeError(
            "give the whole result of design_from_sample or design_from_experiment, "
            f"not a {type(found).__name__}"
        )
    out = OutputFolder(Path(folder), "design")
    out.check(PAGE)
    with journal_style():
        figure = design_figure(found)
    out.clear()
    text = (
        "Above is demand: the share who buy at each price. The worst case is the demand that "
        "agrees with all that is assumed, and is worst for this menu. Below is what each price "
        "would earn. The menu's prices stand on the worst case; a dot's area is its probability."
    )
    prices = found.design.menu._rows(menu_digits(found.design))
    sections = [
        Section("Evidence and worst case", [text], [keep_figure(out, "design", figure)]),
        Section("The menu", words=pd.DataFrame(prices, columns=["price", "probability"])),
    ]
    if len(found.table) and not isinstance(found.known, Wasserstein):
        text = "at_least and at_most are the bounds on the share that the guarantee rests on."
        evidence = found.table.dropna(axis="columns", how="all")
        exact = ["price", "accepted", "offered"]
        sections.append(Section("The evidence", [text], rows=evidence, exact=exact, folded=True))
    title = f"A robust menu for {found.column}" if found.column else "A robust menu"
    lead = f"Designed from {found._source}."
    return write_page(out, title, lead, [found.recommendation], found.notes, sections)
