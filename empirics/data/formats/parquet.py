"""Parquet files, through pyarrow."""

from pathlib import Path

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
        first = next(file.iter_batches(SAMPLE_ROWS), file.schema_arrow.empty_table())
        head = first.select(names).to_pandas(ignore_metadata=True)

    def read(chosen: list[str]) -> pd.DataFrame:
        with reading(_KIND), parquet.ParquetFile(path) as file:
            return pd.DataFrame(file.read(chosen).to_pandas(ignore_metadata=True))

    return Frame(head, read)
