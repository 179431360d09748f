"""The checkpoint: computed results in SQLite, whose transactions survive a kill.

Pieces are only ever added. Each has a checksum and names the run that computed it.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from empirics.description import StudyError
from empirics.studies._records import Notice, Warned
from empirics.studies.storage._damage import (
    UNREADABLE,
    is_external,
    is_locked,
    lacks_locks,
)
from empirics.studies.storage._locking import NO_LOCKS_REMEDY
from empirics.studies.storage._repair import make_sound
from empirics.studies.storage._schema import (
    WARNINGS_SCHEMA,
    Piece,
    Run,
    connect,
    create_tables,
    has_warnings_table,
    piece_row,
    run_row,
    sealed,
    unpacked_piece,
)


class Checkpoint:
    """Without a file, SQLite keeps a temporary one, so that memory stays bounded."""

    def __init__(self, file: Path | None) -> None:
        self._name = str(file or "a temporary file")
        with self._explained():
            if file and file.exists():
                make_sound(file)
            self._db = connect(file or "")
            try:
                if not self._db.execute("SELECT 1 FROM sqlite_master").fetchall():
                    create_tables(self._db)
                described = self._db.execute("SELECT id, description FROM runs").fetchall()
                self.has_warnings = has_warnings_table(self._db)
            except BaseException:
                self.close()
                raise
        self.runs = {number: Run(**json.loads(text)) for number, text in described}

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except UNREADABLE as error:
            remedy = "move it away to start anew"
            if is_locked(error):
                remedy = "close the program that has it open, and run the same command again"
            elif lacks_locks(error):
                remedy = NO_LOCKS_REMEDY
            elif is_external(error):
                remedy = "see that its disk has room and may be written, and run the command again"
            raise StudyError(f"cannot use {self._name} ({error}); {remedy}") from None

    def begin(self, run: Run) -> int:
        """The number under which to save that run's pieces."""
        number = max(self.runs, default=0) + 1
        with self._explained(), self._db:
            self._db.execute("INSERT INTO runs VALUES (?, ?, ?)", run_row(number, run))
        self.runs[number] = run
        return number

    def save(self, run: int, pieces: Iterable[Piece], warned: dict[bytes, Warned]) -> None:
        """All of them, with the warnings that came with each key, or nothing."""
        rows = sorted(piece_row(run, piece) for piece in pieces)  # as the index is ordered
        with self._explained(), self._db:
            self._db.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", rows)
            if warned and not self.has_warnings:
                for statement in WARNINGS_SCHEMA:
                    self._db.execute(statement)
                self.has_warnings = True
            for key, notices in warned.items():
                row = sealed(key, run, json.dumps(sorted(notices)).encode())
                self._db.execute("INSERT INTO warnings VALUES (?, ?, ?, ?)", row)

    def warned(self, key: bytes) -> Iterator[tuple[int, Warned]]:
        """The warnings that came with the pieces of a row, each with its run."""
        query = "SELECT run, notices FROM warnings WHERE key = ?"
        with self._explained():
            for run, notices in self._db.execute(query, [key]):
                yield run, {Notice(*notice) for notice in json.loads(notices)}

    def spans(self, key: bytes) -> list[tuple[int, int, int]]:
        """The start, stop and run of each piece of a row."""
        query = "SELECT start, stop, run FROM pieces WHERE key = ? ORDER BY start"
        with self._explained():
            return self._db.execute(query, [key]).fetchall()

    def load(self, key: bytes, first: int, last: int) -> Iterator[tuple[int, Piece]]:
        """The pieces of a row that start between these replications, each with its run."""
        query = "SELECT start, run, numbers FROM pieces WHERE key = ? AND start BETWEEN ? AND ?"
        with self._explained():
            for start, number, numbers in self._db.execute(query, [key, first, last]):
                yield number, unpacked_piece(key, start, numbers, self.runs[number])
