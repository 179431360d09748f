"""Read valuation samples and price experiments from files, data frames and arrays."""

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
