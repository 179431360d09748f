"""Reading what can be read of a damaged SQLite file."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from empirics.studies.storage._schema import FileRow

# What reading a damaged file can raise.
UNREADABLE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError, OverflowError)

_PRIMARY_CODE = 0xFF  # the part of an extended error code that names its kind
# Rows are numbered from 1. A search for them ends so many past twice the last that it found,
# which is more than a page holds.
_LONGEST_GAP = 500


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & _PRIMARY_CODE


def is_locked(error: BaseException) -> bool:
    return _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def lacks_locks(error: BaseException) -> bool:
    codes = sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK
    return getattr(error, "sqlite_errorcode", 0) in codes


def is_external(error: BaseException) -> bool:
    """Whether the fault lies with the system, and not with what is in the file."""
    disk = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM
    return is_locked(error) or _code(error) in (*disk, sqlite3.SQLITE_READONLY)


@contextmanager
def past_damage() -> Iterator[None]:
    """Leave the block quietly if the file is damaged."""
    try:
        yield
    except UNREADABLE as error:
        if is_external(error):
            raise


def readable_rows(db: sqlite3.Connection, table: str) -> Iterator[tuple[int, FileRow]]:
    """Rows with their numbers, fetched one by one so that a bad page costs only those on it."""
    number = last_found = 0
    while (number := number + 1) < 2 * last_found + _LONGEST_GAP:
        if row := fetch_row(db, table, number):
            last_found = number
            yield number, row


def fetch_row(db: sqlite3.Connection, table: str, number: int) -> FileRow:
    with past_damage():
        return db.execute(f"SELECT * FROM {table} WHERE rowid = ?", [number]).fetchone() or ()
    return ()
