"""Open whatever the user passed, and the checks that samples and experiments share."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from empirics.data._cells import text_of
from empirics.data._file import file_table
from empirics.data._format import DataError, FileFormat
from empirics.data._memory import memory_table
from empirics.data._table import Column, Table
from empirics.data._wording import counted, listing, show

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | ArrayLike


def open_table(source: Source, wanted: list[str], file_format: FileFormat | None) -> Table:
    file_format = file_format or FileFormat()
    if isinstance(source, str | os.PathLike):
        return file_table(Path(source), wanted, file_format)
    return memory_table(source, file_format)


def check_high(high: float | None) -> None:
    if high is not None and (not isinstance(high, Real) or math.isnan(high) or high <= 0):
        raise DataError(f"--high must be a positive number, not {high!r}.")


def check_distinct(table: Table, chosen: Mapping[str, int]) -> None:
    """Refuse two flags that name the same column."""
    for position in chosen.values():
        flags = [flag for flag, other in chosen.items() if other == position]
        if len(flags) > 1:
            raise DataError(f"{listing(flags)} name the same column, {table.titles([position])}.")


def refuse(column: Column, bad: NDArray[np.bool_], problem: str) -> None:
    """Raise an error that names the first bad cell, if there is one."""
    if bad.any():
        count = int(bad.sum())
        more = f" This concerns {count:,} rows in all." if count > 1 else ""
        raise column.error(int(bad.argmax()), problem + more)


def check_below(column: Column, values: NDArray[np.float64], high: float | None) -> None:
    if high is not None and (above := values > high).any():
        refuse(
            column,
            above,
            f"which is above --high {show(float(high))}. The largest value is "
            f"{show(values[above].max())}; raise --high, or correct the data.",
        )


def complete_rows(
    columns: Sequence[Column], values: Sequence[NDArray[np.float64]]
) -> tuple[NDArray[np.bool_], list[str]]:
    """Which rows have a value in every column, and a note on those that do not."""
    gaps = [np.isnan(numbers) for numbers in values]
    lacking = np.any(gaps, axis=0)
    if not len(lacking):
        raise DataError("There are no rows of data.")
    if not lacking.any():
        return ~lacking, []
    holed = [(column, gap) for column, gap in zip(columns, gaps, strict=True) if gap.any()]
    labels = " or ".join(column.label for column, _ in holed)
    if lacking.all():
        raise DataError(f"There are no usable rows: each has a missing value in {labels}.")
    written = {text_of(cell) for column, gap in holed for cell in set(column.cells[gap].tolist())}
    marks = listing(show(text) if text else "empty" for text in sorted(written))
    return ~lacking, [
        f"Left out {counted(int(lacking.sum()), 'row')} of {len(lacking):,} for a missing value "
        f"({marks}) in {labels}, starting with {columns[0].where(int(lacking.argmax()))}."
    ]
