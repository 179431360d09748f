"""Read valuation samples and price experiments from files, data frames and arrays.

There are three steps: `formats` turns bytes into rows, `tables` names the columns, and `columns`
turns their cells into numbers or answers. Throughout, these words have one meaning:

- A cell is the text or the number at one row and column of a source.
- A table is a source whose columns have been named, as a `Table`.
- A layout is a way to arrange a price experiment in columns, such as one row a person.
"""

from empirics.data._experiment import Experiment, read_experiment
from empirics.data._options import DataError, FileFormat
from empirics.data._valuations import Valuations, read_valuations

__all__ = [
    "DataError",
    "Experiment",
    "FileFormat",
    "Valuations",
    "read_experiment",
    "read_valuations",
]
