"""Read people's answers from files, data frames and arrays.

There are four steps: `formats` turns bytes into rows, `tables` names the columns, `columns` turns
their cells into numbers, and `layouts` turns those into `Answers`. `_read.py` runs them.
Throughout, these words have one meaning:

- A cell is the text or the number at one row and column of a source.
- A table is a source whose columns have been named, as a `Table`.
- A layout is a way to arrange people's answers in columns, such as one row a price.
- A role is what a column is read for, such as "price" or "weight".
"""

from empirics.data._answers import Answers, Tally
from empirics.data._options import DataError, FileFormat
from empirics.data._read import read_answers, read_groups
from empirics.data._request import Request, Steps, Where
from empirics.data._valuations import Valuations, read_valuations

__all__ = [
    "Answers",
    "DataError",
    "FileFormat",
    "Request",
    "Steps",
    "Tally",
    "Valuations",
    "Where",
    "read_answers",
    "read_groups",
    "read_valuations",
]
