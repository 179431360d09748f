"""The files of version 0.1. It kept no record of them, so they are known by what they contain."""

import base64
import json
import re
from pathlib import Path

_OLD_PAGE = b"img-src data:; style-src 'unsafe-inline'\">"
_OLD_COMPARISON = b"summary,share,summary_value,mechanism,levels,guarantee,revenue,ratio,held_out_"
_OLD_FIGURES = {
    b"Performance": "ratio",
    b"Unlucky samples": "ratio_q05",
    b"Broken guarantees": "broken",
    b"Revenue curve": "revenue-curve",
}
_OLD_RESOLUTION = b"pHYs" + 2 * (7087).to_bytes(4)  # 180 dots an inch
_PAGE_HEAD, _IMAGE_HEAD = 400, 200  # the bytes within which those marks stand


def unrecorded_files(folder: Path) -> tuple[str, list[str]]:
    """What a folder without a record holds, and the files in it that version 0.1 wrote."""
    page = _read(folder / "report.html")
    page = page if _OLD_PAGE in page[:_PAGE_HEAD] else b""
    try:
        holds, ours = "study", _study_files(folder)
    except (ValueError, LookupError, TypeError):
        table = _read(folder / "comparison.csv")
        holds, ours = "comparison", {"comparison.csv": table.startswith(_OLD_COMPARISON)}
        page = page if b'<img alt="Revenue curve"' in page else b""
    ours |= _figures_of_page(folder, page) | {"report.html": bool(page)}
    return holds, [name for name in ours if ours[name]]


def _study_files(folder: Path) -> dict[str, bool]:
    """Whether each is ours. Raises unless the folder has a study's manifest."""
    manifest = json.loads(_read(folder / "manifest.json"))
    rows, *_ = (manifest[key] for key in ("rows", "format_version", "study", "versions"))
    table = _read(folder / "results.csv")
    header = table.partition(b"\n")[0].decode(errors="replace")
    whole = table.count(b"\n") > rows and all(name in header for name in manifest["text_columns"])
    image = _read(folder / "figure.png")
    drawn = _is_undated(folder / "figure.pdf") and _OLD_RESOLUTION in image[:_IMAGE_HEAD]
    return {
        "manifest.json": True,
        "results.csv": whole,
        "table.tex": _read(folder / "table.tex").startswith(rb"% Needs \usepackage{booktabs}."),
        "figure.pdf": drawn,
        "figure.png": drawn,
    }


def _figures_of_page(folder: Path, page: bytes) -> dict[str, bool]:
    """For each figure in the page, whether the files of its name are ours."""
    ours = {}
    for heading, stem in _OLD_FIGURES.items():
        images = re.findall(rb'<img alt="%b" src="data:image/png;base64,([^"]*)' % heading, page)
        for number, image in enumerate(images, start=1):
            name = stem if len(images) == 1 else f"{stem}-{number}"
            ours[f"{name}.pdf"] = _is_undated(folder / f"{name}.pdf")
            ours[f"{name}.png"] = base64.b64encode(_read(folder / f"{name}.png")) == image
    return ours


def _read(file: Path) -> bytes:
    return file.read_bytes() if file.is_file() else b""


def _is_undated(pdf: Path) -> bool:
    """Matplotlib dates a PDF unless it is told not to."""
    return b"/Creator (Matplotlib" in (data := _read(pdf)) and b"/CreationDate" not in data


def line_end(table: Path) -> str | None:
    """What ends a CSV's rows; None for any usual end.

    Version 0.1 left carriage returns in labels unquoted, so where rows end in a bare line feed,
    nothing else may end them.
    """
    with table.open("rb") as lines:
        return "\n" if re.search(rb"[^\r]\n", lines.readline()) else None
