"""Writing files whole or not at all, and tables in which users' text stays text."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|['\t\r])"


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `file` once it has been written."""
    scratch = file.with_name(f".{file.stem}.partial{file.suffix}")
    try:
        yield scratch
        os.replace(scratch, file)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(file: Path, text: str) -> None:
    with replacing(file) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def write_csv(file: Path, table: pd.DataFrame) -> None:
    shown = table.copy()
    for name in text_columns(table):
        shown[name] = table[name].str.replace(_FORMULA, r"'\1", regex=True)
    if "levels" in table and "levels" not in text_columns(table):
        shown["levels"] = table["levels"].map("{:g}".format, na_action="ignore")
    with replacing(file) as scratch:
        shown.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")


def read_csv(file: Path, text: Sequence[str]) -> pd.DataFrame:
    """A table from `write_csv`, exactly as it was, given the names of its text columns."""
    table = pd.read_csv(file, dtype=str, na_filter=False)
    for name in table.columns:
        if name in text:
            table[name] = table[name].astype(str).str.removeprefix("'")
        else:  # Python's own conversion gives back every bit, which that of pandas 2 does not
            whole = name != "levels" and table[name].str.fullmatch(r"-?\d+").all()
            table[name] = [int(x) if whole else float(x or "nan") for x in table[name].tolist()]
    return table
