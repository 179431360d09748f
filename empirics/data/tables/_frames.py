"""Typed columns as a table: those of a file, or a data frame, series, mapping or array."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._common.wording import listing
from empirics.data._cells import Cell, Row
from empirics.data._names import column_label
from empirics.data._options import DataError, FileFormat
from empirics.data._table import LARGEST_EXACT, SAMPLE_ROWS, TAIL_ROWS, ChosenColumns, Column, Table
from empirics.data._wording import show
from empirics.data.formats import Frame, check_settings
from robust_mechanisms._arrays import as_typed


def frame_table(frame: Frame, file_format: FileFormat) -> Table:
    stored = list(frame.head.columns)
    names = [name.strip() for name in stored]
    if not names:
        raise DataError("The file holds no data.")
    if len(set(stored)) < len(stored):
        raise DataError("Some of the file's columns have the same name. Rename them.")

    def read(chosen: Sequence[int], _keys: Collection[int]) -> ChosenColumns:
        whole = frame.read([stored[i] for i in sorted({0, *chosen})])  # the first may say "Total"
        columns = [
            Column(
                column_label(names, i),
                _cells(whole[stored[i]]),
                lambda position: f"row {position + 1}",
                frame.labels(stored[i]),
            )
            for i in chosen
        ]
        return ChosenColumns(columns, _last_rows([whole[name] for name in whole]))

    sample = [_cells(frame.head[name]).tolist() for name in stored]
    questions: Row = [frame.questions.get(name) or "" for name in stored]
    return Table(names, sample, read, None, file_format, is_file=True, further=[questions])


def _last_rows(columns: "list[pd.Series[Any]]") -> list[Row]:
    ends = [_cells(values.iloc[-TAIL_ROWS:]).tolist() for values in columns]
    labels = [str(label) for label in columns[0].index[-TAIL_ROWS:]]
    return [list(row) for row in zip(labels, *ends, strict=True)]


def memory_table(source: object, file_format: FileFormat) -> Table:
    check_settings(file_format, "data in memory")
    if isinstance(source, pd.DataFrame):
        items = [(source.columns[i], source.iloc[:, i]) for i in range(source.shape[1])]
    elif isinstance(source, Mapping):
        items = list(source.items())
    else:
        items = [(source.name if isinstance(source, pd.Series) else None, source)]  # type: ignore[list-item]
    if not items:
        raise DataError("The data have no columns.")
    given = len(items)
    items += _named_index(source)
    names = ["" if name is None else str(name).strip() for name, _ in items]
    series = [
        _as_series(values, f"column {show(name)}" if name else "the data")
        for name, (_, values) in zip(names, items, strict=True)
    ]
    indexed = [values for _, values in items if isinstance(values, pd.Series)]

    def read(chosen: Sequence[int], _keys: Collection[int]) -> ChosenColumns:
        if len({len(values) for values in series}) > 1:
            lengths = (f"{show(n)} has {len(v):,}" for n, v in zip(names, series, strict=True))
            raise DataError(f"The columns differ in length: {listing(lengths)}.")
        for other in indexed[1:]:
            _check_aligned(indexed[0], other)
        columns = [_as_column(series[i], column_label(names, i)) for i in chosen]
        return ChosenColumns(columns, _last_rows(series))

    sample = [_cells(values.iloc[:SAMPLE_ROWS]).tolist() for values in series]
    index = range(given, len(items))
    return Table(names, sample, read, None, file_format, is_file=False, index=index)


def _named_index(source: object) -> list[tuple[Any, Any]]:
    """The named levels of an index, where `groupby` and `value_counts` leave the amounts."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        return []
    taken = list(source.columns) if isinstance(source, pd.DataFrame) else [source.name]
    return [
        (name, pd.Series(source.index.get_level_values(level), index=source.index))
        for level, name in enumerate(source.index.names)
        if name is not None and name not in taken
    ]


def weights_column(weights: object, source: object, count: int) -> Column:
    """Weights that were given beside the `count` values of `source`."""
    column = _as_column(_as_series(weights, "the weights"), "the array of weights")
    if len(column.cells) != count:
        raise DataError(f"There are {count:,} values but {len(column.cells):,} weights.")
    _check_aligned(source, weights)
    return column


def _check_aligned(first: object, second: object) -> None:
    """Refuse to pair by position what pandas would pair by label."""
    if (
        isinstance(first, pd.Series | pd.DataFrame)
        and isinstance(second, pd.Series)
        and not first.index.equals(second.index)
    ):
        raise DataError(
            "The series have different indexes, so it is unclear which entries belong together. "
            "Align them, or pass plain arrays."
        )


def _as_series(values: Any, label: str) -> "pd.Series[Any]":
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if isinstance(values, Set):
        raise DataError(f"A set has neither order nor repeats, so {label} must be a list.")
    if isinstance(values, Iterator):
        values = list(values)
    # Left to itself, NumPy would turn [1, True] into numbers and [1.5, "x"] into text.
    array = np.asanyarray(values, dtype=None if hasattr(values, "__array__") else object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.names:
        raise DataError(
            f"Expected {label} to be one column of values, but got a {type(values).__name__} "
            f"of shape {array.shape}. Pass several columns as a DataFrame."
        )
    if array.dtype.kind not in "fiuMm" or np.ma.is_masked(array):
        plain = np.asarray(array).astype(object)
        plain[np.ma.getmaskarray(array)] = None
        return pd.Series(plain, dtype=object)
    return pd.Series(np.asarray(array))


def _as_column(values: "pd.Series[Any]", label: str) -> Column:
    def where(position: int) -> str:
        name = values.index[position]
        same = isinstance(name, int | np.integer) and name == position
        return f"row {position} (counting from 0)" if same else f"the row labelled {show(name)}"

    return Column(label, _cells(values), where)


def _cells(values: "pd.Series[Any]") -> NDArray[Any]:
    """Floats where they keep all that the values say, and otherwise text."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = _cells(pd.Series(values.cat.categories))
        return np.append(categories, np.nan)[values.cat.codes]  # a missing value has the code -1
    if values.dtype.kind == "f":
        stored = getattr(values.dtype, "numpy_dtype", None) or getattr(values.dtype, "type", float)
        return np.asarray(as_typed(values.to_numpy(dtype=stored, na_value=np.nan)), dtype=float)
    if values.dtype.kind in "iu":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if not np.any(abs(numbers) >= LARGEST_EXACT):
            return numbers
        values = values.astype("string")  # long ids would be rounded into each other
    objects: NDArray[Any] = values.to_numpy(dtype=object)
    kinds = set(map(type, objects))
    if kinds <= {float, np.float64}:
        return objects.astype(float)
    if kinds == {str}:
        return objects
    if kinds == {bool}:
        return np.array(["False", "True"], dtype=object).take(objects.astype(int))
    return np.array([_cell(value) for value in objects], dtype=object)


def _cell(value: object) -> Cell:
    if value is None or value is pd.NA or value is pd.NaT:
        return np.nan
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
        return str(value)
    try:
        number = float(as_typed(value))
    except OverflowError:
        return np.inf
    is_long_id = isinstance(value, Integral | Decimal) and abs(number) >= LARGEST_EXACT
    return str(value) if is_long_id else number
