"""The checks on parsed columns that the layouts share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from empirics._common.naming import argument
from empirics._common.wording import counted, listing
from empirics.data._cells import text_of
from empirics.data._options import DataError
from empirics.data._table import Column
from empirics.data._wording import show


def check_below(
    column: Column, values: NDArray[np.float64], high: float | None, hint: str = ""
) -> None:
    if high is not None and (above := values > high).any():
        column.refuse(
            above,
            f"which is above {argument('high', float(high))}. The largest value is "
            f"{show(values[above].max())}; raise {argument('high')}, or correct the data.{hint}",
        )


def complete_rows(
    columns: Sequence[Column], values: Sequence[NDArray[np.float64]]
) -> tuple[NDArray[np.bool_], list[str]]:
    """Which rows have a value in every column, and a note on those that do not."""
    gaps = [np.isnan(numbers) for numbers in values]
    lacking = np.any(gaps, axis=0)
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
