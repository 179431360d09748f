"""Converting a checkpoint of format 1.

It has one table, pieces(key, start, stop, numbers), and no checksums. So the study's table, which
was made from it, stands in for them: at any sign of damage, only what the table confirms is kept.
"""

from __future__ import annotations

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from empirics.studies._records import record_type
from empirics.studies.storage._damage import fetch_row, readable_rows
from empirics.studies.storage._schema import FileRow, Piece, Run, piece_row, run_row, unpacked_piece

if TYPE_CHECKING:
    import pandas as pd

_FIELDS = {"key": bytes, "start": int, "stop": int, "numbers": bytes}

# A piece's numbers are the truth once, and then the outcome of each replication.
_TRUTH = ("high", "mass_above_high", "optimal_price", "optimal_revenue")
_OUTCOME = ("summary_value", "guarantee", "revenue", "degenerate")
_SIMULATED = ("revenue_mc", "revenue_mc_se")
# Two runs stand for all of format 1: one for the known summaries, and one for the estimated.
_KNOWN, _ESTIMATED = 1, 2
_OUTCOMES = {_KNOWN: _OUTCOME + _SIMULATED, _ESTIMATED: _OUTCOME}
# The columns of the study's table that follow from a row's pieces.
_SHOWN = (*_TRUTH, *_OUTCOME, "ratio_mc", "ratio_mc_se")

_ROUNDING = 1e-12  # a standard error below this share of its mean is 0


class _Entry(NamedTuple):
    """Where a piece starts, its row in the old file, and the run that it now belongs to."""

    start: int
    number: int
    run: int


class _Witness(NamedTuple):
    """What the folder's manifest and table say. `rows` counts each row's numbers, as text."""

    versions: dict[str, str]
    replications: int
    rows: Counter[str]


def has_format_1_pieces(db: sqlite3.Connection) -> bool:
    """Told by the number of columns, since damage may have changed a name or the version."""
    return len(db.execute("SELECT * FROM pieces LIMIT 0").description) == len(_FIELDS)


def from_format_1(
    old: sqlite3.Connection, stored: tuple[dict[str, Any], pd.DataFrame] | None, whole: bool
) -> tuple[list[FileRow], Iterator[FileRow], bool]:
    """The runs and the pieces to keep, and whether the file still seems `whole`.

    `stored` is the folder's manifest and table, if they can be read.
    """
    witness = _witness(stored)
    runs = {
        number: Run(witness.versions, {}, _TRUTH, outcome, migrated=True)
        for number, outcome in _OUTCOMES.items()
    }
    entries = _entries(old)

    def pieces(key: bytes) -> Iterator[tuple[int, Piece]]:
        for start, number, run in sorted(entries[key]):
            yield run, unpacked_piece(key, start, fetch_row(old, "pieces", number)[-1], runs[run])

    shown = {key: _shown([p for _, p in pieces(key)], witness.replications) for key in entries}
    confirmed = [key for key in entries if shown[key] in witness.rows]
    # A row of the table that no pieces explain, beside pieces that explain no row, is damage.
    unexplained = witness.rows - Counter(shown.values())
    whole = whole and not (unexplained and len(confirmed) < len(entries))
    believed = (found for key in (entries if whole else confirmed) for found in pieces(key))
    kept = _converted(believed, None if whole else witness.replications)
    return [run_row(number, run) for number, run in runs.items()], kept, whole


def _witness(stored: tuple[dict[str, Any], pd.DataFrame] | None) -> _Witness:
    if stored is None:
        return _Witness({}, 1, Counter())
    (manifest, table), versions, replications, rows = stored, {}, 1, Counter[str]()
    with suppress(ValueError, KeyError):
        versions, replications = manifest["versions"], manifest["study"]["replications"] or 1
        numbers = table[table["error"] == ""].reindex(columns=list(_SHOWN))
        rows.update(map(repr, numbers.to_numpy(float).tolist()))
    return _Witness(versions, replications, rows)


def _entries(old: sqlite3.Connection) -> dict[bytes, list[_Entry]]:
    """The pieces that are well formed, by key. Their numbers stay in the file until needed."""
    entries = defaultdict(list)
    for number, fields in readable_rows(old, "pieces"):
        key, start, stop, numbers = fields
        typed = list(map(type, fields)) == list(_FIELDS.values())
        if typed and 0 <= start < stop and (run := _run_of(numbers, stop - start)):
            entries[key].append(_Entry(start, number, run))
    return entries


def _run_of(numbers: bytes, replications: int) -> int | None:
    """The run whose records these numbers fill exactly. Format 1 did not say which they are."""
    truth = record_type(*_TRUTH)
    for run, outcome in _OUTCOMES.items():
        count = 1 if run == _KNOWN else replications
        if len(numbers) == truth.itemsize + count * record_type(*outcome).itemsize:
            return run
    return None


def _shown(pieces: list[Piece], replications: int) -> str:
    """What format 1 put in its table for one row's pieces; nothing if they do not fit together."""
    *starts, end = np.cumsum([0, *(len(piece.outcomes) for piece in pieces)]).tolist()
    alike = len({(piece.truth.tobytes(), piece.outcomes.dtype) for piece in pieces}) == 1
    if not (alike and starts == [piece.start for piece in pieces] and end >= replications):
        return ""
    truth = pieces[0].truth[0]
    outcomes = np.concatenate([piece.outcomes for piece in pieces])[:replications]
    each = {name: outcomes[name].copy() for name in outcomes.dtype.names or ()}
    if not (unpromised := np.isnan(each["guarantee"])).all():
        each["guarantee"][unpromised] = 0.0
    with np.errstate(all="ignore"):  # damaged numbers can be anything
        sums = {name: values.sum() for name, values in each.items()}
        means = [sums[name] / replications for name in ("summary_value", "guarantee", "revenue")]
        simulated = [sums.get(name, np.nan) / truth["optimal_revenue"] for name in _SIMULATED]
    return repr([float(x) for x in (*truth.item(), *means, sums["degenerate"], *simulated)])


def _converted(pieces: Iterable[tuple[int, Piece]], most: int | None) -> Iterator[FileRow]:
    """The pieces in the current format, without any replication past the first `most`."""
    for run, piece in pieces:
        outcomes = piece.outcomes if most is None else piece.outcomes[: max(most - piece.start, 0)]
        if len(outcomes) and not (run == _KNOWN and _claims_certainty(outcomes[0])):
            yield piece_row(run, piece._replace(outcomes=outcomes))


def _claims_certainty(outcome: Any) -> bool:
    """Format 1 gave no standard error where all simulated buyers paid the same."""
    flat = outcome["revenue_mc_se"] <= _ROUNDING * outcome["revenue_mc"]
    return bool(flat and not outcome["degenerate"])
