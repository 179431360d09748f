"""Result folders and checkpoints."""

from empirics.studies.storage._output_folder import RECORD, OutputFolder, read_csv, text_columns

__all__ = ["RECORD", "OutputFolder", "read_csv", "text_columns"]
