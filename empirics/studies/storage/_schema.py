"""What a checkpoint holds, and how it lies in SQLite. `docs/results.md` gives the format."""

import hashlib
import json
import sqlite3
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from empirics.studies._records import Records, record_type

FORMAT_VERSION = 2  # of the manifest and the checkpoint

SCHEMA = (
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, description BLOB, checksum INTEGER)",
    "CREATE TABLE pieces (key BLOB, start INTEGER, stop INTEGER, run INTEGER, numbers BLOB, "
    "checksum INTEGER)",
    "CREATE INDEX pieces_by_key ON pieces (key, start, stop, run)",
)
# Only a file in which a plug-in has warned has these.
WARNINGS_SCHEMA = (
    "CREATE TABLE warnings (key BLOB, run INTEGER, notices BLOB, checksum INTEGER)",
    "CREATE INDEX warnings_by_key ON warnings (key)",
)
_WAIT_FOR_LOCK = 5.0  # seconds
_CACHE_KIB = 65_536  # keys arrive in random order, so a large index must stay in memory

FileRow: TypeAlias = tuple[Any, ...]  # a row of a table in the file


@dataclass(frozen=True)
class Run:
    """What computed some pieces, and the names of the numbers in them.

    `plugins` has the digests of the study's plug-ins, by name. A `migrated` run stands for the
    runs of an earlier format: see `format_1`. `revision` says which corrections its code had: see
    `_superseded.py`.
    """

    versions: dict[str, str]
    plugins: dict[str, list[str]]
    truth: tuple[str, ...]
    outcome: tuple[str, ...]
    migrated: bool = False
    revision: int = 0


class Piece(NamedTuple):
    """One row's `truth`, and its `outcomes` for consecutive replications from `start`."""

    key: bytes
    start: int
    truth: Records
    outcomes: Records


def _checksum(*fields: Any) -> int:
    parts = [value if isinstance(value, bytes) else b"<%r>" % value for value in fields]
    return int.from_bytes(hashlib.sha256(b"".join(parts)).digest()[:8], signed=True)


def sealed(*fields: Any) -> FileRow:
    """The fields, and then their checksum."""
    return *fields, _checksum(*fields)


def is_sealed(row: FileRow) -> bool:
    return bool(_checksum(*row[:-1]) == row[-1])


def run_row(number: int, run: Run) -> FileRow:
    return sealed(number, json.dumps(asdict(run)).encode())


def piece_row(run: int, piece: Piece) -> FileRow:
    key, start, truth, outcomes = piece
    return sealed(key, start, start + len(outcomes), run, truth.tobytes() + outcomes.tobytes())


def unpacked_piece(key: bytes, start: int, numbers: bytes, run: Run) -> Piece:
    truth = np.frombuffer(numbers, record_type(*run.truth), count=1)
    outcomes = np.frombuffer(numbers, record_type(*run.outcome), offset=truth.nbytes)
    return Piece(key, start, truth, outcomes)


def connect(file: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(file, timeout=_WAIT_FOR_LOCK)
    db.text_factory = bytes
    db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    return db


def create_tables(db: sqlite3.Connection) -> None:
    db.executescript(f"BEGIN; {'; '.join(SCHEMA)}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")


def has_warnings_table(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE tbl_name = 'warnings'").fetchall())
