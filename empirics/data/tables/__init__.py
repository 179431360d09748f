"""The second step: from a file's contents, or data in memory, to a `Table` of named columns."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from empirics.data._options import FileFormat
from empirics.data._table import Table
from empirics.data.formats import RawRows, open_file
from empirics.data.tables._frames import frame_table, memory_table, weights_column
from empirics.data.tables._header import Wanted
from empirics.data.tables._rows import raw_table

__all__ = ["Source", "Wanted", "open_table", "weights_column"]

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | ArrayLike


@contextmanager
def open_table(source: Source, wanted: Wanted, file_format: FileFormat | None) -> Iterator[Table]:
    """`wanted` helps to find a file's header. The table can be read until the block ends."""
    file_format = file_format or FileFormat()
    if not isinstance(source, str | os.PathLike):
        yield memory_table(source, file_format)
        return
    with open_file(Path(source), file_format) as contents:
        if isinstance(contents, RawRows):
            yield raw_table(contents, wanted, file_format)
        else:
            yield frame_table(contents, file_format)
