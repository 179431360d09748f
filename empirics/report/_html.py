"""One self-contained HTML page. The template escapes every piece of text."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader

from empirics._files import text_columns, write_text

MOST_ROWS = 500


@dataclass(frozen=True, eq=False)
class Section:
    heading: str
    paragraphs: Sequence[str] = ()
    images: Sequence[Path] = ()
    table: pd.DataFrame | None = None
    code: str = ""


def write_page(
    file: Path, title: str, lead: str, cautions: Sequence[str], sections: Sequence[Section]
) -> Path:
    environment = Environment(
        loader=PackageLoader("empirics.report", "."), autoescape=True, trim_blocks=True
    )
    environment.filters["embedded"] = lambda image: base64.b64encode(image.read_bytes()).decode()
    environment.filters["cell"] = _cell
    environment.globals |= {"most_rows": MOST_ROWS, "text_columns": text_columns}
    template = environment.get_template("page.html")
    write_text(file, template.render(title=title, lead=lead, cautions=cautions, sections=sections))
    return file


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}".replace("inf", "∞")
