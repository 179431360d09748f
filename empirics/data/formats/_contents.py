"""What a format gives, and the checks that formats share."""

from collections.abc import Callable, Container, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Self

import pandas as pd

from empirics._common.wording import listing
from empirics.data._cells import STORED_DATE, Cell, Row, text_of
from empirics.data._options import DataError, FileFormat, setting
from empirics.data._wording import fold, show

Batches = Generator[list[Row], None, None]
Blocks = Generator[str, None, None]
BATCH = 500  # few enough rows that they rarely wake the garbage collector


@dataclass(frozen=True)
class RawRows:
    """Every row of a text file or a sheet, blank ones too, with its header not yet found.

    `batches` starts a pass over the rows, and adds what it learns to the notes that it is given.
    `where` describes a row, counted from 1, for a message. A sheet has no `delimiter`.
    A text file can also give `blocks` of whole lines, joined by line feeds, after skipping rows.
    """

    batches: Callable[[list[str]], Batches]
    where: Callable[[int], str]
    delimiter: str | None
    notes: tuple[str, ...]
    blocks: Callable[[int], Blocks] | None = None

    @classmethod
    def of_sheet(cls, rows: list[Row], notes: tuple[str, ...]) -> Self:
        def batches(_: list[str]) -> Batches:
            for start in range(0, len(rows), BATCH):
                yield rows[start : start + BATCH]

        return cls(batches, "row {}".format, None, notes)


@dataclass(frozen=True, eq=False)
class Frame:
    """Named and typed columns. `head` has their first rows, and `read` gives some in full.

    `questions` has the longer text that describes a column, and `labels` what its codes mean.
    """

    head: pd.DataFrame
    read: Callable[[list[str]], pd.DataFrame]
    questions: Mapping[str, str | None] = field(default_factory=dict)
    labels: Callable[[str], Mapping[Cell, str]] = lambda _: {}


def mark_dates(frame: pd.DataFrame, dates: Container[str]) -> pd.DataFrame:
    """The frame, with the counts of days or seconds in its `dates` as text and not as amounts.

    They are not turned into dates, since one that is out of range would stop the whole file.
    """
    for name in frame.columns:
        if name in dates and frame[name].dtype.kind in "fiu":
            counts = frame[name].dropna().unique()
            frame[name] = frame[name].map({n: f"{STORED_DATE} {text_of(n)}" for n in counts})
    return frame


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Libraries raise all sorts of errors on a damaged file; give them one message."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"The file is damaged, is protected by a password, or is not {kind} ({show(error)}). "
            "Save it again, or as CSV."
        ) from error


def library(name: str, kind: str) -> Any:
    """A module from the extra `formats`."""
    try:
        return import_module(name)
    except ImportError as error:
        raise DataError(
            f"Reading {kind} needs the package {name.partition('.')[0]}. Install the extra, with "
            'pip install "robust-mechanisms[formats]", or save the data as CSV.'
        ) from error


def check_settings(file_format: FileFormat, kind: str, allowed: Iterable[str] = ()) -> None:
    """Refuse a setting that would have no effect on this kind of source."""
    for name in "encoding", "delimiter", "sheet", "header":
        if name not in allowed and getattr(file_format, name) is not None:
            raise DataError(f"{setting(name)} does not apply to {kind}.")


def choose_sheet(
    titles: Sequence[str], wanted: str | None, shows_numbers: Callable[[str], bool]
) -> tuple[str, tuple[str, ...]]:
    """The wanted sheet, or else the only visible one with numbers, and a note on the choice."""
    choices = f"{setting('sheet')} takes one of {listing(map(show, titles))}."
    if wanted is not None:
        matches = [title for title in titles if title == wanted] or [
            title for title in titles if fold(title) == fold(wanted)
        ]
        if len(matches) != 1:
            raise DataError(f"There is no sheet {show(wanted)}. {choices}")
        return matches[0], ()
    if len(titles) == 1:
        return titles[0], ()
    filled = list(filter(shows_numbers, titles))
    if len(filled) > 1:
        raise DataError(
            f"The workbook has data on the sheets {listing(map(show, filled))}. "
            f"Choose one with {setting('sheet')}."
        )
    if not filled:
        raise DataError(f"No visible sheet holds numbers. {choices}")
    note = f"Read the sheet {show(filled[0])}; the others are hidden or hold no numbers."
    return filled[0], (note,)
