"""What every source becomes: named columns, of which only the chosen ones are read in full."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._common.naming import argument
from empirics._common.wording import listing
from empirics.data._cells import Cell, Row, text_of
from empirics.data._missing import Missing
from empirics.data._names import has_part, likelihood, title
from empirics.data._options import DataError, FileFormat, listed, setting
from empirics.data._wording import fold, show

Positions = NDArray[np.intp]

LARGEST_EXACT = 2**53  # up to here, floats hold every whole number
SAMPLE_ROWS = 1000
TAIL_ROWS = 8
SHORTHAND = "A column's number, or a part of its name that fits no other, will do."
_DEFAULTED = ("price", "accepted")
_CHUNK = 2**15
_FEW_COLUMNS = 5  # these are taken in at a glance, and are best left in the file's order
_MOST_TITLES = 15


@dataclass(frozen=True, eq=False)
class Column:
    """One column in full.

    `label` is what a message calls it, as in "column 'price'". The `cells` are floats, strings,
    or objects that are one or the other, and `where` describes the row of one, given its position.
    `labels` says what codes stand for, where the file does. If rows were left out, `head` has the
    first cells from before that, which may show how numbers are written.
    """

    label: str
    cells: NDArray[Any]
    where: Callable[[int], str]
    labels: Mapping[Cell, str] = field(default_factory=dict)
    head: Sequence[Cell] = ()

    def error(self, position: int, problem: str) -> DataError:
        """An error that quotes a cell, says where it is, and goes on with `problem`."""
        place = self.where(int(position))
        return DataError(f"In {place}, {self.label} has {show(self.cells[position])}, {problem}")

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if count := int(np.count_nonzero(bad)):
            more = f" This concerns {count:,} rows in all." if count > 1 else ""
            raise self.error(int(bad.argmax()), problem + more)

    def take(self, positions: Positions) -> "Column":
        """Some of the rows, which keep their places in messages."""
        where = self.where
        return replace(
            self,
            cells=self.cells[positions],
            where=lambda i: where(int(positions[i])),
            head=self.head or self.cells[:SAMPLE_ROWS].tolist(),
        )


class Distinct:
    """A column's distinct `cells`, and for each row the `codes` of its place among them."""

    def __init__(self, column: Column) -> None:
        seen: dict[Cell, int] = {}
        self.column = column
        self.codes = np.empty(len(column.cells), dtype=np.intp)
        for part in chunks(len(self.codes)):  # to spare memory
            chunk = column.cells[part]
            local, cells = pd.factorize(chunk if chunk.dtype == float else chunk.astype(object))
            places = [seen.setdefault(cell, len(seen)) for cell in cells.tolist()]
            if local.min() < 0:  # NaN, which has the code -1
                places.append(seen.setdefault("", len(seen)))
            self.codes[part] = np.array(places)[local]
        self.cells = list(seen)

    def first(self, code: int) -> int:
        """The first row that has a cell."""
        return int(np.argmax(self.codes == code))

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        """As `Column.refuse`, given which of the distinct cells are bad."""
        if bad.any():
            self.column.refuse(bad[self.codes], problem)


@dataclass(frozen=True)
class ChosenColumns:
    """The chosen columns in full.

    `tail` has the last rows whole, which is where summaries are. `totals` has the positions of
    rows whose first cell says "Total" or the like.
    """

    columns: list[Column]
    tail: list[Row]
    notes: tuple[str, ...] = ()
    totals: Sequence[int] = ()


@dataclass(frozen=True)
class Table:
    """A source whose columns are known but not yet read.

    A column without a name has "" in `names`. `sample` has each column's first SAMPLE_ROWS cells,
    and `read` reads the columns at the given positions. Its second argument says which of them
    are keys, which only tell rows apart: 1.1 and 1.10 may be two.
    Only a text file has a `delimiter`.
    `header` has the names as they were stored, and `further` the rows of questions or units that
    go with them. `index` has the positions of the columns that were a data frame's index.
    """

    names: list[str]
    sample: list[list[Cell]]
    read: Callable[[Sequence[int], Collection[int]], ChosenColumns]
    delimiter: str | None
    file_format: FileFormat
    is_file: bool
    notes: tuple[str, ...] = ()
    header: Sequence[Cell] = ()
    further: Sequence[Row] = ()
    index: Sequence[int] = ()

    @cached_property
    def missing(self) -> Missing:
        return Missing.of(self.file_format)

    def descriptions(self, position: int) -> list[Cell]:
        """What the further header rows say of a column."""
        return [row[position] for row in self.further if position < len(row) and row[position]]

    def texts(self, position: int) -> list[str]:
        """All that a column goes by: its name, then its descriptions."""
        return [self.names[position], *map(text_of, self.descriptions(position))]

    def titles(self, positions: Sequence[int] | None = None) -> str:
        """The columns' names for a message; a column without one goes by its number."""
        chosen = range(len(self.names)) if positions is None else positions
        shown = [title(self.names, i) for i in chosen[:_MOST_TITLES]]
        if len(chosen) > len(shown):
            shown.append(f"{len(chosen) - len(shown):,} more")
        return listing(shown, most=len(shown))

    def choices(self, positions: Sequence[int], asked: str = "") -> str:
        """The titles of columns to choose from. Of many, the likeliest come first."""
        if len(positions) <= _FEW_COLUMNS:
            return self.titles(positions)
        ranked = sorted(positions, key=lambda i: likelihood(self.texts(i), asked), reverse=True)
        return self.titles(ranked)

    def choose(self, asked: Mapping[str, str]) -> tuple[dict[str, int], list[str]]:
        """The column that each option asks for, and a note on any that was not named in full."""
        chosen, notes = {}, []
        for option, text in asked.items():
            found = self.called(text)
            # An option's default is its own name, and `accepted` must not find "not accepted".
            if not found and (text != option or option not in _DEFAULTED):
                found = self._numbered(text) or self._containing(text)
                if len(found) == 1 and self.names[found[0]]:
                    notes.append(f"Took {argument(option, text)} to mean {self.titles(found)}.")
            if len(found) != 1:
                raise self._not_one_column(option, text, found)
            chosen[option] = found[0]
        return chosen, notes

    def names_in(self, given: str | Sequence[str]) -> list[str]:
        """The names in a list, or between commas, unless the commas are part of one name."""
        if isinstance(given, str) and (
            "," not in given or self.called(given) or self._containing(given)
        ):
            return [given]
        return listed(given)

    def choose_each(self, asked: Sequence[tuple[str, str]]) -> tuple[list[int], list[str]]:
        """As `choose`, for pairs of an option and a name, where an option names several columns."""
        positions, notes = list[int](), list[str]()
        for option, name in asked:
            chosen, on_name = self.choose({option: name})
            if chosen[option] in positions:
                again = self.titles([chosen[option]])
                raise DataError(f"{argument(option)} names column {again} a second time.")
            positions.append(chosen[option])
            notes += on_name
        return positions, notes

    def called(self, text: str) -> list[int]:
        """The columns with this name or, if there are none, with this description."""
        places = range(len(self.names))
        return (
            [i for i in places if self.names[i] == text.strip()]
            or [i for i in places if self.names[i] and fold(self.names[i]) == fold(text)]
            or [i for i in places if fold(text) in map(fold, self.texts(i)[1:])]
        )

    def _numbered(self, text: str) -> list[int]:
        return [i for i in range(len(self.names)) if str(i + 1) == text.strip()]

    def _containing(self, text: str) -> list[int]:
        """The columns with this in their name or, if there are none, in a description."""
        places = range(len(self.names))
        if named := [i for i in places if has_part(self.names[i], text)]:
            return named
        return [i for i in places if any(has_part(said, text) for said in self.texts(i))]

    def _not_one_column(self, option: str, text: str, found: list[int]) -> DataError:
        option = argument(option)
        if found:
            return DataError(
                f"Columns {listing(str(i + 1) for i in found)} all fit {show(text)}: "
                f"{self.titles(found)}. Give {option} the number of one, or more of its name."
            )
        if self.is_file and not any(self.names):
            return DataError(
                f"There is no column {show(text)}, as no header was found. Give {option} a "
                f"column's number ({self.titles()}), or pass {setting('header', True)}."
            )
        return DataError(
            f"There is no column {show(text)}. {option} takes one of "
            f"{self.choices(range(len(self.names)), text)}. {SHORTHAND}"
        )

    def check_distinct(self, chosen: Mapping[str, int]) -> None:
        """Refuse two options that name the same column."""
        for position in chosen.values():
            names = [argument(option) for option, other in chosen.items() if other == position]
            if len(names) > 1:
                raise DataError(
                    f"{listing(names)} name the same column, {self.titles([position])}."
                )


def chunks(length: int) -> Iterator[slice]:
    """Slices of a column, small enough to turn into Python objects."""
    return (slice(start, start + _CHUNK) for start in range(0, length, _CHUNK))
