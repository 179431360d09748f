"""What every source becomes: named columns, of which only the chosen ones are read in full."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from empirics._naming import argument
from empirics.data._cells import Cell, Row, text_of
from empirics.data._missing import Missing
from empirics.data._options import DataError, FileFormat, setting
from empirics.data._wording import fold, listing, show

SAMPLE_ROWS = 1000
TAIL_ROWS = 8
_CHUNK = 2**15


@dataclass(frozen=True, eq=False)
class Column:
    """One column in full.

    `label` is what a message calls it, as in "column 'price'". The `cells` are floats, strings,
    or objects that are one or the other, and `where` describes the row of one, given its position.
    `labels` says what codes stand for, where the file does.
    """

    label: str
    cells: NDArray[Any]
    where: Callable[[int], str]
    labels: Mapping[Any, str] = field(default_factory=dict)

    def error(self, position: int, problem: str) -> DataError:
        """An error that quotes a cell, says where it is, and goes on with `problem`."""
        place = self.where(int(position))
        return DataError(f"In {place}, {self.label} has {show(self.cells[position])}, {problem}")

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if count := int(np.count_nonzero(bad)):
            more = f" This concerns {count:,} rows in all." if count > 1 else ""
            raise self.error(int(bad.argmax()), problem + more)


@dataclass(frozen=True)
class Records:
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
    and `read` reads the columns at the given positions. Only a text file has a `delimiter`.
    `header` has the names as they were stored, and `further` the rows of questions or units that
    go with them.
    """

    names: list[str]
    sample: list[list[Cell]]
    read: Callable[[Sequence[int]], Records]
    delimiter: str | None
    file_format: FileFormat
    is_file: bool
    notes: tuple[str, ...] = ()
    header: Sequence[Cell] = ()
    further: Sequence[Row] = ()

    @cached_property
    def missing(self) -> Missing:
        return Missing.of(self.file_format)

    def descriptions(self, position: int) -> list[Cell]:
        """What the further header rows say of a column."""
        return [row[position] for row in self.further if position < len(row) and row[position]]

    def titles(self, positions: Sequence[int] | None = None) -> str:
        """The columns' names for a message; a column without one goes by its number."""
        chosen = range(len(self.names)) if positions is None else positions
        return listing(show(self.names[i]) if self.names[i] else str(i + 1) for i in chosen)

    def find(self, name: str, option: str) -> int:
        """The column that `option` names: by name, by description, or by number if nameless."""
        name, option = str(name), argument(option)
        places = range(len(self.names))
        described = [[fold(text_of(cell)) for cell in self.descriptions(i)] for i in places]
        found = (
            [i for i in places if self.names[i] == name.strip()]
            or [i for i in places if self.names[i] and fold(self.names[i]) == fold(name)]
            or [i for i in places if fold(name) in described[i]]
            or [i for i in places if not self.names[i] and str(i + 1) == name]
        )
        if len(found) > 1:
            raise DataError(
                f"Columns {listing(str(i + 1) for i in found)} are all called {show(name)}, "
                f"so {option} cannot tell them apart. Rename all but one."
            )
        if found:
            return found[0]
        if self.is_file and not any(self.names):
            raise DataError(
                f"There is no column {show(name)}, as no header was found. Give {option} a "
                f"column's number ({self.titles()}), or pass {setting('header', True)}."
            )
        raise DataError(f"There is no column {show(name)}. {option} takes one of {self.titles()}.")

    def check_distinct(self, chosen: Mapping[str, int]) -> None:
        """Refuse two options that name the same column."""
        for position in chosen.values():
            names = [argument(option) for option, other in chosen.items() if other == position]
            if len(names) > 1:
                raise DataError(
                    f"{listing(names)} name the same column, {self.titles([position])}."
                )


def column_label(names: Sequence[str], position: int) -> str:
    if names[position]:
        return f"column {show(names[position])}"
    return f"column {position + 1}" if len(names) > 1 else "the data"


def chunks(length: int) -> Iterator[slice]:
    """Slices of a column, small enough to turn into Python objects."""
    return (slice(start, start + _CHUNK) for start in range(0, length, _CHUNK))
