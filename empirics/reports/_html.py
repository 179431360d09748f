"""One self-contained HTML page, with its figures also as files. All text is escaped."""

import base64
import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from empirics.figures import figure_files
from empirics.reports._sortable import MOST_ROWS, ROWS_SHOWN, sortable_columns
from empirics.studies.storage import OutputFolder

PAGE = "report.html"
_PIXELS_AN_INCH = 125


@dataclass(frozen=True)
class Image:
    png: str  # in base 64
    width: int


@dataclass(frozen=True, eq=False)
class Section:
    """`words` is a short table of text, in which one row may be `marked`.

    `rows` is a table of any length, to sort and filter. Its numbers are rounded, except in the
    `exact` columns. A `folded` section starts closed.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    images: Sequence[Image] = ()
    words: pd.DataFrame | None = None
    marked: int | None = None
    rows: pd.DataFrame | None = None
    exact: Sequence[str] = ()
    notes: Sequence[str] = ()
    code: str = ""
    folded: bool = False
    most_rows: int = MOST_ROWS


def keep_figure(out: OutputFolder, stem: str, figure: Figure) -> Image:
    """Save the figure beside the page, except over a file of the user's."""
    made = figure_files(figure)
    for form, data in made.items():
        if out.may_write(name := f"{stem}.{form}"):
            out.write_bytes(name, data)
        else:
            warnings.warn(
                f"{out.path / name} is not as empirics wrote it, so it was left alone. "
                f"The new figure is in {PAGE}.",
                stacklevel=2,
            )
    width = round(figure.get_figwidth() * _PIXELS_AN_INCH)
    return Image(base64.b64encode(made["png"]).decode(), width)


def write_page(
    out: OutputFolder,
    title: str,
    lead: str,
    answer: Sequence[str],
    cautions: Sequence[str],
    sections: Sequence[Section],
) -> Path:
    environment = Environment(
        loader=PackageLoader("empirics.reports", "."), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = files("empirics.reports").joinpath("table.js").read_text(encoding="utf-8")
    page = environment.get_template("page.html").render(
        title=title,
        lead=lead,
        answer=answer,
        cautions=cautions,
        sections=sections,
        columns_of=lambda section: sortable_columns(
            section.rows[: section.most_rows], section.exact
        ),
        rows_shown=ROWS_SHOWN,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return out.write_text(PAGE, page)
