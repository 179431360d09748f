"""What is kept on disk: output folders, a study's results, and its checkpoint.

A piece is one row's stored results for consecutive replications. A span is its entry in the index:
the row, the replications at which it starts and stops, and the run that computed it.
"""

from empirics.studies.storage._checkpoint import Checkpoint
from empirics.studies.storage._csv import read_csv, text_columns
from empirics.studies.storage._keys import plugin_digests, row_keys
from empirics.studies.storage._output_folder import RECORD, OutputFolder
from empirics.studies.storage._result_folder import (
    CHECKPOINT,
    MANIFEST,
    REPORT,
    STUDY_FILES,
    TABLE,
    WORST_MARKETS,
    Results,
    claimed,
    read_manifest,
    read_results,
    writable,
    write_results,
)
from empirics.studies.storage._review import SPAN, Probe, Review
from empirics.studies.storage._schema import Piece, Run
from empirics.studies.storage._source import Source, check_data
from empirics.studies.storage._superseded import REVISION

__all__ = [
    "CHECKPOINT",
    "MANIFEST",
    "RECORD",
    "REPORT",
    "REVISION",
    "SPAN",
    "STUDY_FILES",
    "TABLE",
    "WORST_MARKETS",
    "Checkpoint",
    "OutputFolder",
    "Piece",
    "Probe",
    "Results",
    "Review",
    "Run",
    "Source",
    "check_data",
    "claimed",
    "plugin_digests",
    "read_csv",
    "read_manifest",
    "read_results",
    "row_keys",
    "text_columns",
    "writable",
    "write_results",
]
