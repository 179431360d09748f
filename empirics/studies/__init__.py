"""Monte Carlo studies: how mechanisms perform over many true distributions, and with what error.

A study crosses markets (true distributions), sample sizes, summaries and mechanisms. Its path:

1. `empirics.description` reads its file, and `_plan` makes a numbered row of each combination.
2. `_sweep` takes from the checkpoint in `storage/` the rows that are stored and still hold.
3. `_chunk_sizes` cuts the rest into chunks, and `workers/` runs `_chunk.compute` on each: it builds
   the markets, draws the samples, and has `empirics.sellers` design and evaluate the menus.
4. `_columns` averages each row's replications, and `_tidy_table` makes the table.
5. `_markets` aggregates the table over markets, for `ranking` and the figures.

`run_study` does the first four, and with `out` has `storage/` write the table, its ranking and its
source. Every worker imports this package, so pandas is imported only in the functions that use it.
"""

from empirics.description import Family, Mechanism, Study, StudyError, Summary, load_study
from empirics.studies._cautions import cautions
from empirics.studies._cells import Cells, require_table
from empirics.studies._columns import is_broken
from empirics.studies._markets import EXACT_TIE, Markets
from empirics.studies._plugin_warnings import warning_lines
from empirics.studies._ranking import ranking
from empirics.studies._ranking_latex import ranking_latex
from empirics.studies._replay import Replay, replay
from empirics.studies._roles import (
    columns_of,
    draw_column,
    parameter_columns,
    setting_columns,
    shown_label,
)
from empirics.studies._run_study import run_study
from empirics.studies._tie_caution import tie_cautions
from empirics.studies.storage import (
    MANIFEST,
    REPORT,
    STUDY_FILES,
    TABLE,
    WORST_MARKETS,
    Results,
    claimed,
    read_manifest,
    read_results,
    write_results,
)
from empirics.studies.workers import check_jobs, run_each

__all__ = [
    "EXACT_TIE",
    "MANIFEST",
    "REPORT",
    "STUDY_FILES",
    "TABLE",
    "WORST_MARKETS",
    "Cells",
    "Family",
    "Markets",
    "Mechanism",
    "Replay",
    "Results",
    "Study",
    "StudyError",
    "Summary",
    "cautions",
    "check_jobs",
    "claimed",
    "columns_of",
    "draw_column",
    "is_broken",
    "load_study",
    "parameter_columns",
    "ranking",
    "ranking_latex",
    "read_manifest",
    "read_results",
    "replay",
    "require_table",
    "run_each",
    "run_study",
    "setting_columns",
    "shown_label",
    "tie_cautions",
    "warning_lines",
    "write_results",
]
