"""Parquet files, through pyarrow."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from empirics.data._options import FileFormat, check_size
from empirics.data._table import SAMPLE_ROWS
from empirics.data.formats._contents import Frame, check_settings, library, reading

_KIND = "a Parquet file"


def recognises(start: bytes, members: list[str]) -> bool:
    return start.startswith(b"PAR1\x15")


def load(path: Path, file_format: FileFormat) -> Frame:
    check_settings(file_format, _KIND)
    parquet = library("pyarrow.parquet", _KIND)
    with reading(_KIND), parquet.ParquetFile(path) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        check_size("The file unpacks to", size=size, lines=file.metadata.num_rows)
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        indexes = _range_indexes(file)
        first = next(file.iter_batches(SAMPLE_ROWS), file.schema_arrow.empty_table())
        head = _to_pandas(first.select(names), indexes)

    def read(chosen: list[str]) -> pd.DataFrame:
        with reading(_KIND), parquet.ParquetFile(path) as file:
            return _to_pandas(file.read([name for name in chosen if name in names]), indexes)

    return Frame(head, read)


def _range_indexes(file: Any) -> dict[str, range]:
    """pandas stores an evenly spaced index, such as 10, 20, 30, only in the file's metadata."""
    found = {}
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["kind"] == "range" and index["name"] is not None:
            name, values = str(index["name"]), range(index["start"], index["stop"], index["step"])
            outdated = len(values) != file.metadata.num_rows  # another program changed the rows
            if not outdated and name not in file.schema_arrow.names:
                found[name] = values
    return found


def _to_pandas(stored: Any, indexes: dict[str, range]) -> pd.DataFrame:
    """The first rows of a file, or all of them, with its `indexes` as further columns."""
    columns = [_plain(values).to_pandas(types_mapper=_whole) for values in stored.columns]
    for index in indexes.values():
        columns.append(pd.Series(np.arange(stored.num_rows) * index.step + index.start))
    return pd.DataFrame(dict(enumerate(columns))).set_axis([*stored.schema.names, *indexes], axis=1)


def _whole(kind: Any) -> Any:
    """With a missing value, long ids would otherwise become floats and run together."""
    return {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}.get(str(kind))


def _plain(values: Any) -> Any:
    """Dates and lists as text. Python cannot hold every date, and one would stop the whole file."""
    arrow = library("pyarrow", _KIND)
    if arrow.types.is_nested(values.type):
        return arrow.repeat("a list or a record", len(values))
    if arrow.types.is_timestamp(values.type):
        values = values.cast(arrow.timestamp(values.type.unit))  # its time zone may be unknown here
    if arrow.types.is_temporal(values.type) and not arrow.types.is_duration(values.type):
        return values.cast(arrow.string())
    return values
