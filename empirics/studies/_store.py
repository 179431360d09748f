"""The checkpoint: computed rows in SQLite, whose transactions survive a kill."""

import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from empirics.studies._fields import StudyError
from robust_mechanisms._arrays import Array

FORMAT_VERSION = 1


class Piece(NamedTuple):
    """The results of replications `start` to `stop` of one row; 0 to 1 where none are drawn."""

    key: bytes
    start: int
    stop: int
    numbers: Array


class Store:
    def __init__(self, file: Path | None) -> None:
        """Without a file, SQLite keeps a temporary one, so that memory stays bounded."""
        self._db = sqlite3.connect(file or "")
        try:
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version <= FORMAT_VERSION:
                self._db.execute(
                    "CREATE TABLE IF NOT EXISTS pieces (key BLOB, start INTEGER, stop INTEGER, "
                    "numbers BLOB, PRIMARY KEY (key, start))"
                )
                self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        except sqlite3.DatabaseError as error:
            self.close()
            raise StudyError(f"cannot use {file} ({error}); move it away to start anew") from None
        if version > FORMAT_VERSION:
            self.close()
            raise StudyError(f"{file} is from a newer robust-mechanisms; upgrade to resume it")

    def close(self) -> None:
        self._db.close()

    def save(self, pieces: Iterable[Piece]) -> None:
        """All of them or none."""
        rows = ((p.key, p.start, p.stop, p.numbers.astype("<f8").tobytes()) for p in pieces)
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO pieces VALUES (?, ?, ?, ?)", rows)

    def spans(self, key: bytes) -> list[tuple[int, int]]:
        return self._db.execute("SELECT start, stop FROM pieces WHERE key = ?", [key]).fetchall()

    def load(self, key: bytes) -> Iterator[Piece]:
        query = "SELECT start, stop, numbers FROM pieces WHERE key = ? ORDER BY start"
        for start, stop, numbers in self._db.execute(query, [key]):
            yield Piece(key, start, stop, np.frombuffer(numbers, "<f8"))
