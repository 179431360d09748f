"""What every source becomes: named columns, of which only the chosen ones are read in full."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from empirics.data._cells import Cell, Row
from empirics.data._format import DataError
from empirics.data._wording import fold, listing, show

SAMPLE_ROWS = 1000
TAIL_ROWS = 8
_CHUNK = 2**15


@dataclass(frozen=True, eq=False)
class Column:
    """One column in full.

    Attributes:
        label: What a message calls it, as in "column 'price'".
        cells: Floats, strings, or objects that are one or the other.
        where: Describes the row of a cell, given its position in `cells`.
    """

    label: str
    cells: NDArray[Any]
    where: Callable[[int], str]

    def error(self, position: int, problem: str) -> DataError:
        """An error that quotes a cell, says where it is, and goes on with `problem`."""
        place = self.where(int(position))
        return DataError(f"In {place}, {self.label} has {show(self.cells[position])}, {problem}")


@dataclass(frozen=True)
class Records:
    """The chosen columns in full.

    Attributes:
        tail: The last rows whole, which is where summaries are.
        totals: The positions of rows whose first cell says "Total" or the like.
    """

    columns: list[Column]
    tail: list[Row]
    notes: tuple[str, ...] = ()
    totals: Sequence[int] = ()


@dataclass(frozen=True)
class Table:
    """A source whose columns are known but not yet read.

    Attributes:
        names: Empty for a column without one.
        sample: For each column, its first SAMPLE_ROWS cells.
        read: Reads the columns at the given positions.
        delimiter: None unless the source is a text file.
        decimal: The decimal mark, if the user gave it.
    """

    names: list[str]
    sample: list[list[Cell]]
    read: Callable[[Sequence[int]], Records]
    delimiter: str | None
    decimal: str | None
    is_file: bool
    notes: tuple[str, ...] = ()

    def titles(self, positions: Sequence[int] | None = None) -> str:
        """The columns' names for a message; a column without one goes by its number."""
        chosen = range(len(self.names)) if positions is None else positions
        return listing(show(self.names[i]) if self.names[i] else str(i + 1) for i in chosen)

    def find(self, name: str, flag: str) -> int:
        """The position of a column: by exact name, by folded name, or by number if nameless."""
        name = str(name)
        places = range(len(self.names))
        found = (
            [i for i in places if self.names[i] == name.strip()]
            or [i for i in places if self.names[i] and fold(self.names[i]) == fold(name)]
            or [i for i in places if not self.names[i] and str(i + 1) == name]
        )
        if len(found) > 1:
            raise DataError(
                f"Columns {listing(str(i + 1) for i in found)} are all called {show(name)}, "
                f"so {flag} cannot tell them apart. Rename all but one."
            )
        if found:
            return found[0]
        if self.is_file and not any(self.names):
            raise DataError(
                f"There is no column {show(name)}, as no header was found. Give {flag} a "
                f"column's number ({self.titles()}), or pass --header."
            )
        raise DataError(f"There is no column {show(name)}. {flag} takes one of {self.titles()}.")


def column_label(names: Sequence[str], position: int) -> str:
    if names[position]:
        return f"column {show(names[position])}"
    return f"column {position + 1}" if len(names) > 1 else "the data"


def chunks(length: int) -> Iterator[slice]:
    """Slices of a column, small enough to turn into Python objects."""
    return (slice(start, start + _CHUNK) for start in range(0, length, _CHUNK))
