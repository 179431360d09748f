"""A long file of bare numbers and repeated words, read by NumPy several times as fast.

It gives up at anything that needs a judgement, such as a quote, a gap or a total. `read_body`
then reads the file from the start.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.data._cells import COUNT, Cell, is_count, is_empty, spelling
from empirics.data._names import column_label
from empirics.data._options import FileFormat
from empirics.data._table import SAMPLE_ROWS, TAIL_ROWS, ChosenColumns, Column
from empirics.data.columns import may_mention_total
from empirics.data.tables._body import Body

_MOST_WORDS = 100  # in a column's sample; more are free text, which `read_body` stores compactly
_FEW_LINES = SAMPLE_ROWS // 2  # distinct ones in the sample; with no more, each is parsed once


def read_plain(
    body: Body, chosen: Sequence[int], keys: Collection[int], file_format: FileFormat
) -> ChosenColumns | None:
    raw = body.raw
    if raw.blocks is None or raw.delimiter is None or len(body.sample[0]) < SAMPLE_ROWS:
        return None
    if file_format.decimal == "," or raw.delimiter == " ":
        return None
    numbers = [i for i in chosen if _reads_as_floats(body.sample[i], is_key=i in keys)]
    words = [i for i in chosen if i not in numbers and i not in keys]
    if any(len(set(body.sample[i])) > _MOST_WORDS for i in words):
        return None
    ids = [i for i in numbers if i in keys]
    unproven = [i for i in numbers if i not in keys and not _shows_point(body.sample[i])]
    parser = _Parser(raw.delimiter, len(body.names), chosen, numbers, ids, unproven)
    repetitive = len(set(zip(*body.sample, strict=True))) <= _FEW_LINES
    parts, tail = [], list[str]()
    with closing(raw.blocks(body.start)) as blocks:
        for text in blocks:
            lines = text.split("\n")
            part = parser.parse_distinct(lines) if repetitive else parser.parse(lines, text)
            if part is None:
                return None
            parts.append(part)
            tail = (tail + lines[-TAIL_ROWS:])[-TAIL_ROWS:]

    def where(position: int) -> str:
        return raw.where(body.start + position + 1)

    columns = [
        Column(column_label(body.names, position), np.concatenate(cells), where)
        for position, cells in zip(chosen, zip(*parts, strict=True), strict=True)
    ]
    return ChosenColumns(columns, [[*line.split(raw.delimiter)] for line in tail])


@dataclass(frozen=True)
class _Parser:
    """Turns lines of `width` cells into the `chosen` columns, of which `numbers` become floats.

    A float could misread two kinds of those. In `ids`, 7 and 007 may be two people. The `unproven`
    have not shown a decimal point, so 1.200 there may be twelve hundred.
    """

    delimiter: str
    width: int
    chosen: Sequence[int]
    numbers: Sequence[int]
    ids: Sequence[int]
    unproven: Sequence[int]

    def parse(self, lines: list[str], text: str) -> list[NDArray[Any]] | None:
        """`text` is the same lines, joined."""
        if '"' in text or not text.strip() or may_mention_total(text) or self._may_misread(text):
            return None
        kinds = dict.fromkeys(self.chosen, "O") | dict.fromkeys(self.numbers, "f8")
        fields = [(str(i), kinds.get(i, "U1")) for i in range(self.width)]
        try:
            rows = np.loadtxt(lines, fields, comments=None, delimiter=self.delimiter, ndmin=1)
        except ValueError:
            return None
        if len(rows) < len(lines):  # NumPy skips empty lines
            return None
        columns = []
        for position in self.chosen:
            if (cells := self._compact(rows[str(position)])) is None:
                return None
            columns.append(cells)
        return columns

    def parse_distinct(self, lines: list[str]) -> list[NDArray[Any]] | None:
        """The same as `parse`, and quicker where lines repeat, as in a price test."""
        places, distinct = pd.factorize(np.array(lines, dtype=object))
        columns = self.parse(distinct.tolist(), "\n".join(distinct))
        return None if columns is None else [cells[places] for cells in columns]

    def _may_misread(self, text: str) -> bool:
        mark = re.escape(self.delimiter)
        in_cell, three_decimals = rf"[^{mark}\n]", r"\.\d{3}(?!\d)"
        doubtful = dict.fromkeys(self.ids, rf"(?! *{COUNT}(?!{in_cell}))")
        if self.unproven and re.search(three_decimals, text):  # far quicker than in one column
            doubtful |= dict.fromkeys(self.unproven, f"{in_cell}*{three_decimals}")
        return any(
            re.search(rf"\n(?:{in_cell}*{mark}){{{position}}}{cell}", "\n" + text)
            for position, cell in doubtful.items()
        )

    def _compact(self, cells: NDArray[Any]) -> NDArray[Any] | None:
        """A copy in which equal words are one object. Among words alone, a row may be blank."""
        if cells.dtype != object:
            return cells.astype(float) if np.isfinite(cells).all() else None
        codes, words = pd.factorize(cells)
        return None if not self.numbers and any(map(is_empty, words)) else words[codes]


def _reads_as_floats(sample: list[Cell], is_key: bool) -> bool:
    if is_key:
        return all(map(is_count, sample))
    styles = {spelling(str(cell)) for cell in sample}
    return all(style and "." in style.decimals and not style.currency for style in styles)


def _shows_point(sample: list[Cell]) -> bool:
    styles = {spelling(str(cell)) for cell in sample}
    return any(style and style.decimals == "." for style in styles)
