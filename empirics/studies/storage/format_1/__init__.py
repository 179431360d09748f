"""All that is known of format 1, which version 0.1 wrote."""

from empirics.studies.storage.format_1._conversion import from_format_1, has_format_1_pieces
from empirics.studies.storage.format_1._distrust import (
    explain_dropped_plugin,
    further_probes,
    has_unknown_versions,
)
from empirics.studies.storage.format_1._old_files import line_end, unrecorded_files

__all__ = [
    "explain_dropped_plugin",
    "from_format_1",
    "further_probes",
    "has_format_1_pieces",
    "has_unknown_versions",
    "line_end",
    "unrecorded_files",
]
