"""Writing to users' folders: only over our own files, whole or not at all, and text as text."""

import base64
import csv
import hashlib
import json
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from empirics._common.files import replacing, write_text

RECORD = ".empirics.json"

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|['\t\r])"


@dataclass(frozen=True)
class OutputFolder:
    """A folder in which we replace or delete only the files that we wrote, as we wrote them.

    The evidence is a record of their digests, kept in the folder. `holds` is what the files
    make up together: a "study", a "comparison" or a "design". A folder holds one of these.
    """

    path: Path
    holds: str

    def may_write(self, name: str) -> bool:
        """Whether the name is free, or that of our own file."""
        return not os.path.lexists(self.path / name) or self._wrote(name, self._record())

    def check(self, *names: str) -> None:
        """Raise ValueError unless all of these can be written. Nothing is touched."""
        record = self._record()
        for name in names:
            if os.path.lexists(self.path / name) and not self._wrote(name, record):
                why = "was changed after empirics wrote it"
                raise ValueError(
                    f"{self.path / name} {why if name in record else 'was not written by empirics'}"
                    " and would be lost; move it, or choose another folder"
                )

    @contextmanager
    def _writing(self, name: str) -> Iterator[Path]:
        """A scratch path that becomes the file `name`. Raises as `check` does."""
        self.check(name)
        record = self._record()
        self.path.mkdir(parents=True, exist_ok=True)
        with replacing(self.path / name) as scratch:
            yield scratch
            digest = _digest(scratch)
            # Both versions are ours until the new one is in place, in case we are killed.
            self._save(record | {name: [*record.get(name, []), digest]})
        self._save(record | {name: [digest]})

    def write_bytes(self, name: str, data: bytes) -> Path:
        with self._writing(name) as scratch:
            scratch.write_bytes(data)
        return self.path / name

    def write_text(self, name: str, text: str) -> Path:
        return self.write_bytes(name, text.encode())

    def write_csv(self, name: str, table: pd.DataFrame) -> Path:
        with self._writing(name) as scratch:
            _to_csv(scratch, table)
        return self.path / name

    def clear(self, keep: Collection[str] = ()) -> None:
        """Delete our files but those in `keep`, the last written first. Others' files stay."""
        if record := self._record():
            self._save(record)  # a folder without a record loses its evidence with its report
            for name in reversed(list(record)):
                if name not in keep and self._wrote(name, record):
                    (self.path / name).unlink()
            self._save({n: digests for n, digests in record.items() if (self.path / n).exists()})

    def _wrote(self, name: str, record: dict[str, list[str]]) -> bool:
        file = self.path / name
        plain = name in record and file.is_file() and not file.is_symlink()
        return plain and _digest(file) in record[name]

    def _record(self) -> dict[str, list[str]]:
        """The digests of what we wrote, by name."""
        try:
            stored = json.loads((self.path / RECORD).read_bytes())
            holds = stored["holds"]
            record = {n: list(d) for n, d in stored["files"].items() if Path(n).name == n}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            holds, names = _unrecorded(self.path)
            record = {name: [_digest(self.path / name)] for name in names}
        if holds == self.holds:
            return record
        if any(self._wrote(name, record) for name in record):
            raise ValueError(
                f"{self.path} holds a {holds}, whose report would be lost; choose another folder"
            )
        return {}

    def _save(self, record: dict[str, list[str]]) -> None:
        text = json.dumps({"holds": self.holds, "files": record}, indent=2)
        write_text(self.path / RECORD, text + "\n")


def _digest(file: Path) -> str:
    """Line ends do not count, since git changes them on Windows."""
    digest = hashlib.sha256()
    with file.open("rb") as lines:
        for line in lines:
            digest.update(line.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Version 0.1 kept no record, so its files are known by what they contain.
_OLD_PAGE = b"img-src data:; style-src 'unsafe-inline'\">"
_OLD_COMPARISON = b"summary,share,summary_value,mechanism,levels,guarantee,revenue,ratio,held_out_"
_OLD_FIGURES = {
    b"Performance": "ratio",
    b"Unlucky samples": "ratio_q05",
    b"Broken guarantees": "broken",
    b"Revenue curve": "revenue-curve",
}
_OLD_RESOLUTION = b"pHYs" + 2 * (7087).to_bytes(4)  # 180 dots an inch


def _unrecorded(folder: Path) -> tuple[str, list[str]]:
    """What a folder without a record holds, and the files in it that version 0.1 wrote."""

    def read(name: str) -> bytes:
        return (folder / name).read_bytes() if (folder / name).is_file() else b""

    def undated(name: str) -> bool:
        """Matplotlib dates a PDF unless it is told not to."""
        return b"/Creator (Matplotlib" in (pdf := read(name)) and b"/CreationDate" not in pdf

    page = read("report.html")
    page = page if _OLD_PAGE in page[:400] else b""
    try:
        manifest = json.loads(read("manifest.json"))
        rows, *_ = (manifest[key] for key in ("rows", "format_version", "study", "versions"))
        table = read("results.csv")
        header = table.partition(b"\n")[0].decode(errors="replace")
        holds = "study"
        drawn = undated("figure.pdf") and _OLD_RESOLUTION in read("figure.png")[:200]
        found = {
            "manifest.json": True,
            "results.csv": table.count(b"\n") > rows
            and all(name in header for name in manifest["text_columns"]),
            "table.tex": read("table.tex").startswith(rb"% Needs \usepackage{booktabs}."),
            "figure.pdf": drawn,
            "figure.png": drawn,
        }
    except (ValueError, LookupError, TypeError):
        holds = "comparison"
        found = {"comparison.csv": read("comparison.csv").startswith(_OLD_COMPARISON)}
        page = page if b'<img alt="Revenue curve"' in page else b""
    for heading, stem in _OLD_FIGURES.items():
        images = re.findall(rb'<img alt="%b" src="data:image/png;base64,([^"]*)' % heading, page)
        for number, image in enumerate(images, start=1):
            name = stem if len(images) == 1 else f"{stem}-{number}"
            found[f"{name}.pdf"] = undated(f"{name}.pdf")
            found[f"{name}.png"] = base64.b64encode(read(f"{name}.png")) == image
    found["report.html"] = bool(page)
    return holds, [name for name, ours in found.items() if ours]


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def _to_csv(file: Path, table: pd.DataFrame) -> None:
    shown, text = table.copy(), text_columns(table)
    for name in text:
        shown[name] = table[name].str.replace(_FORMULA, r"'\1", regex=True)
    if "levels" in table and "levels" not in text:
        shown["levels"] = table["levels"].map("{:g}".format, na_action="ignore")
    # Readers end a row at a carriage return, but the writer quotes only for its own line end.
    labels = [*table.columns, *(label for name in text for label in table[name].unique())]
    shown.to_csv(
        file,
        index=False,
        lineterminator="\n",
        encoding="utf-8",
        quoting=csv.QUOTE_NONNUMERIC if "\r" in "".join(map(str, labels)) else csv.QUOTE_MINIMAL,
    )


def read_csv(file: Path, text: Sequence[str]) -> pd.DataFrame:
    """A table from `OutputFolder.write_csv`, exactly as it was, given its text columns."""
    with file.open("rb") as lines:  # version 0.1 left carriage returns in labels unquoted
        end = "\n" if re.search(rb"[^\r]\n", lines.readline()) else None
    table = pd.read_csv(file, dtype=str, na_filter=False, lineterminator=end)
    for name in table.columns:
        if name in text:
            table[name] = table[name].astype(str).str.removeprefix("'")
        else:  # Python's own conversion gives back every bit, which that of pandas 2 does not
            whole = name != "levels" and table[name].str.fullmatch(r"-?\d+").all()
            table[name] = [int(x) if whole else float(x or "nan") for x in table[name].tolist()]
    return table
