"""Verifying a checkpoint, and rebuilding one that is damaged or of an earlier format."""

from __future__ import annotations

import json
import sqlite3
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from empirics._common.files import replacing
from empirics.description import StudyError
from empirics.studies.storage._damage import past_damage, readable_rows
from empirics.studies.storage._result_folder import read_results
from empirics.studies.storage._schema import (
    FORMAT_VERSION,
    SCHEMA,
    FileRow,
    connect,
    create_tables,
    has_warnings_table,
    is_sealed,
)
from empirics.studies.storage.format_1 import from_format_1, has_format_1_pieces

if TYPE_CHECKING:
    import pandas as pd


def make_sound(file: Path) -> None:
    """Leave a file of the current format in which every piece is whole, or raise."""
    with closing(connect(file)) as old:
        old.execute("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a shortened file
        version = old.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise StudyError(f"{file} is from a newer robust-mechanisms; upgrade to resume it")
        schema = {sql for (sql,) in old.execute("SELECT sql FROM sqlite_master")}
        if not schema and not version:
            return
        is_format_1 = has_format_1_pieces(old)
        whole = _is_whole(old, file)
        if whole and {sql.encode() for sql in SCHEMA} <= schema and _all_sealed(old):
            return
        if not version:
            raise sqlite3.DatabaseError("it is not a checkpoint")
        if is_format_1:
            runs, pieces, whole = from_format_1(old, _stored_results(file.parent), whole)
        else:
            (runs, pieces), whole = _salvaged(old), False
        with replacing(file) as scratch:
            _write(scratch, runs, pieces)
            old.close()  # Windows does not replace an open file
    if not whole:
        warnings.warn(
            f"{file} is damaged; the results that cannot be verified are computed again.",
            stacklevel=2,
        )


def _stored_results(folder: Path) -> tuple[dict[str, Any], pd.DataFrame] | None:
    with suppress(OSError, ValueError, KeyError):
        stored = read_results(folder)
        return stored.manifest, stored.table
    return None


def _salvaged(db: sqlite3.Connection) -> tuple[list[FileRow], Iterator[FileRow]]:
    """The runs and the pieces that are whole."""
    runs = [row for _, row in readable_rows(db, "runs") if is_sealed(row)]
    if has_warnings_table(db):  # some may be lost, and no piece must outlive its warning
        runs = [row for row in runs if not json.loads(row[1])["plugins"]]
    numbers = {row[0] for row in runs}
    return runs, (row for _, row in readable_rows(db, "pieces") if _is_valid_piece(row, numbers))


def _is_valid_piece(row: FileRow, runs: set[int]) -> bool:
    """Whether it is whole, and its run, which is its fourth field, is one of these."""
    return is_sealed(row) and row[3] in runs


def _write(file: Path, runs: Iterable[FileRow], pieces: Iterable[FileRow]) -> None:
    file.unlink(missing_ok=True)
    with closing(connect(file)) as new:
        create_tables(new)
        with new:
            new.executemany("INSERT INTO runs VALUES (?, ?, ?)", runs)
            new.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", pieces)


def _is_whole(db: sqlite3.Connection, file: Path) -> bool:
    with past_damage():
        pages, size = (db.execute(f"PRAGMA page_{n}").fetchone()[0] for n in ("count", "size"))
        verdict = db.execute("PRAGMA integrity_check(1)").fetchall()
        return verdict == [(b"ok",)] and bool(file.stat().st_size == pages * size)
    return False


def _all_sealed(db: sqlite3.Connection) -> bool:
    with past_damage():
        runs = db.execute("SELECT * FROM runs").fetchall()
        numbers = {row[0] for row in runs}
        if has_warnings_table(db) and not all(map(is_sealed, db.execute("SELECT * FROM warnings"))):
            return False
        pieces = db.execute("SELECT * FROM pieces")
        return all(map(is_sealed, runs)) and all(_is_valid_piece(p, numbers) for p in pieces)
    return False
