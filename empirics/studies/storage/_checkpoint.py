"""The checkpoint: computed results in SQLite, whose transactions survive a kill.

Pieces are only ever added. Each has a checksum and names the run that computed it. A file that is
damaged, or of format 1, is rebuilt from what can be verified. `docs/results.md` gives the format.
"""

import hashlib
import json
import sqlite3
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from empirics._common import files
from empirics.description import StudyError
from empirics.studies._compute import Notice, Records, Warned, record_type
from empirics.studies.storage._results import FORMAT_VERSION, read_results

_SCHEMA = (
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, description BLOB, checksum INTEGER)",
    "CREATE TABLE pieces (key BLOB, start INTEGER, stop INTEGER, run INTEGER, numbers BLOB, "
    "checksum INTEGER)",
    "CREATE INDEX pieces_by_key ON pieces (key, start, stop, run)",
)
# Only a file in which a plug-in has warned has these.
_WARNINGS_SCHEMA = (
    "CREATE TABLE warnings (key BLOB, run INTEGER, notices BLOB, checksum INTEGER)",
    "CREATE INDEX warnings_by_key ON warnings (key)",
)
_WAIT_FOR_LOCK = 5.0  # seconds

# What reading a damaged file can raise.
_UNREADABLE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError, OverflowError)

Stored: TypeAlias = tuple[Any, ...]  # a row of a table in the file


@dataclass(frozen=True)
class Run:
    """What computed some pieces, and the names of the numbers in them.

    `plugins` has the digests of the study's plug-ins, by name. Format 1 recorded neither these
    nor `versions`, so for a `migrated` run the versions are those of the folder's last run.
    """

    versions: dict[str, str]
    plugins: dict[str, list[str]]
    truth: tuple[str, ...]
    outcome: tuple[str, ...]
    migrated: bool = False


class Piece(NamedTuple):
    """One row's `truth`, and its `outcomes` for consecutive replications from `start`."""

    key: bytes
    start: int
    truth: Records
    outcomes: Records


def _checksum(*fields: Any) -> int:
    digest = hashlib.sha256()
    for value in fields:
        digest.update(value if isinstance(value, bytes) else f"<{value!r}>".encode())
    return int.from_bytes(digest.digest()[:8], signed=True)


def _sealed(*fields: Any) -> Stored:
    return *fields, _checksum(*fields)


def _is_sealed(row: Stored) -> bool:
    return bool(_checksum(*row[:-1]) == row[-1])


def _run_row(number: int, run: Run) -> Stored:
    return _sealed(number, json.dumps(asdict(run)).encode())


class Store:
    """Without a file, SQLite keeps a temporary one, so that memory stays bounded."""

    def __init__(self, file: Path | None) -> None:
        self._name = str(file or "a temporary file")
        with self._explained():
            if file and file.exists():
                _make_sound(file)
            self._db = _connect(file or "")
            try:
                if not self._db.execute("SELECT 1 FROM sqlite_master").fetchall():
                    _create(self._db)
                described = self._db.execute("SELECT id, description FROM runs").fetchall()
                self.has_warnings = _has_warnings(self._db)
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
        except _UNREADABLE as error:
            remedy = "move it away to start anew"
            if _is_locked(error):
                remedy = "close the program that has it open, and run the same command again"
            elif _is_external(error):
                remedy = "see that its disk has room and may be written, and run the command again"
            raise StudyError(f"cannot use {self._name} ({error}); {remedy}") from None

    def begin(self, run: Run) -> int:
        """The number under which to save that run's pieces."""
        number = max(self.runs, default=0) + 1
        with self._explained(), self._db:
            self._db.execute("INSERT INTO runs VALUES (?, ?, ?)", _run_row(number, run))
        self.runs[number] = run
        return number

    def save(self, run: int, pieces: Iterable[Piece], warned: dict[bytes, Warned]) -> None:
        """All of them, with the warnings that came with each key, or nothing."""
        rows = (
            _sealed(key, start, start + len(outcomes), run, truth.tobytes() + outcomes.tobytes())
            for key, start, truth, outcomes in pieces
        )
        with self._explained(), self._db:
            self._db.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", rows)
            if warned and not self.has_warnings:
                for statement in _WARNINGS_SCHEMA:
                    self._db.execute(statement)
                self.has_warnings = True
            for key, notices in warned.items():
                row = _sealed(key, run, json.dumps(sorted(notices)).encode())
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
                yield number, _piece(key, start, numbers, self.runs[number])


def _piece(key: bytes, start: int, numbers: bytes, run: Run) -> Piece:
    truth = np.frombuffer(numbers, record_type(*run.truth), count=1)
    outcomes = np.frombuffer(numbers, record_type(*run.outcome), offset=truth.nbytes)
    return Piece(key, start, truth, outcomes)


def _connect(file: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(file, timeout=_WAIT_FOR_LOCK)
    db.text_factory = bytes
    return db


def _create(db: sqlite3.Connection) -> None:
    db.executescript(
        f"BEGIN; {'; '.join(_SCHEMA)}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
    )


def _has_warnings(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE tbl_name = 'warnings'").fetchall())


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _is_locked(error: BaseException) -> bool:
    return _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def _is_external(error: BaseException) -> bool:
    """Whether the fault lies with the system, and not with what is in the file."""
    disk = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM
    return _is_locked(error) or _code(error) in (*disk, sqlite3.SQLITE_READONLY)


@contextmanager
def _past_damage() -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        if _is_external(error):
            raise


# Verifying


def _make_sound(file: Path) -> None:
    """Leave a file of the current format in which every piece is whole, or raise."""
    with closing(_connect(file)) as old:
        old.execute("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a shortened file
        version = old.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise StudyError(f"{file} is from a newer robust-mechanisms; upgrade to resume it")
        schema = {sql for (sql,) in old.execute("SELECT sql FROM sqlite_master")}
        if not schema and not version:
            return
        width = len(old.execute("SELECT * FROM pieces LIMIT 0").description)
        whole = _is_whole(old, file)
        if whole and {sql.encode() for sql in _SCHEMA} <= schema and _all_sealed(old):
            return
        if not version:
            raise sqlite3.DatabaseError("it is not a checkpoint")
        if width == 4:
            runs, pieces, whole = _from_format_1(old, file.parent, whole)
        else:
            runs, whole = [row for _, row in _readable(old, "runs") if _is_sealed(row)], False
            if _has_warnings(old):  # some may be lost, and no piece must outlive its warning
                runs = [row for row in runs if not json.loads(row[1])["plugins"]]
            numbers = {row[0] for row in runs}
            pieces = (p for _, p in _readable(old, "pieces") if _is_sealed(p) and p[3] in numbers)
        with files.replacing(file) as scratch:
            scratch.unlink(missing_ok=True)
            with closing(_connect(scratch)) as new:
                _create(new)
                with new:
                    new.executemany("INSERT INTO runs VALUES (?, ?, ?)", runs)
                    new.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", pieces)
            old.close()  # Windows does not replace an open file
    if not whole:
        warnings.warn(
            f"{file} is damaged; the results that cannot be verified are computed again.",
            stacklevel=2,
        )


def _is_whole(db: sqlite3.Connection, file: Path) -> bool:
    with _past_damage():
        pages, size = (db.execute(f"PRAGMA page_{n}").fetchone()[0] for n in ("count", "size"))
        verdict = db.execute("PRAGMA integrity_check(1)").fetchall()
        return verdict == [(b"ok",)] and bool(file.stat().st_size == pages * size)
    return False


def _all_sealed(db: sqlite3.Connection) -> bool:
    with _past_damage():
        runs = db.execute("SELECT * FROM runs").fetchall()
        numbers = {row[0] for row in runs}
        if _has_warnings(db) and not all(map(_is_sealed, db.execute("SELECT * FROM warnings"))):
            return False
        pieces = db.execute("SELECT * FROM pieces")
        return all(map(_is_sealed, runs)) and all(_is_sealed(p) and p[3] in numbers for p in pieces)
    return False


def _readable(db: sqlite3.Connection, table: str) -> Iterator[tuple[int, Stored]]:
    """Rows with their numbers, fetched one by one so that a bad page costs only those on it."""
    number = last_found = 0
    while (number := number + 1) < 2 * last_found + 500:
        if row := _fetch(db, table, number):
            last_found = number
            yield number, row


def _fetch(db: sqlite3.Connection, table: str, number: int) -> Stored:
    with _past_damage():
        return db.execute(f"SELECT * FROM {table} WHERE rowid = ?", [number]).fetchone() or ()
    return ()


# Format 1: the one table pieces(key, start, stop, numbers)

_TRUTH_1 = ("high", "mass_above_high", "optimal_price", "optimal_revenue")
_OUTCOME_1 = ("summary_value", "guarantee", "revenue", "degenerate")
_SIMULATED_1 = ("revenue_mc", "revenue_mc_se")
_KNOWN, _ESTIMATED = 1, 2  # the runs that stand for all of format 1


def _from_format_1(
    old: sqlite3.Connection, folder: Path, whole: bool
) -> tuple[list[Stored], Iterator[Stored], bool]:
    """The runs and the pieces to keep, and whether the file seems undamaged.

    Format 1 has no checksums, so the table that was made from the file stands in for them. At any
    sign of damage, only what the table confirms is kept.
    """
    versions, count, unconfirmed = {}, 1, Counter[str]()
    with suppress(StudyError, OSError, ValueError, KeyError):
        stored = read_results(folder)
        versions, count = stored.manifest["versions"], stored.manifest["study"]["replications"] or 1
        table = stored.table[stored.table["error"] == ""]
        shown = table.reindex(columns=[*_TRUTH_1, *_OUTCOME_1, "ratio_mc", "ratio_mc_se"])
        unconfirmed.update(map(repr, shown.to_numpy(float).tolist()))
    runs = {
        _KNOWN: Run(versions, {}, _TRUTH_1, _OUTCOME_1 + _SIMULATED_1, migrated=True),
        _ESTIMATED: Run(versions, {}, _TRUTH_1, _OUTCOME_1, migrated=True),
    }
    places = defaultdict(list)
    for number, (key, start, stop, numbers) in _readable(old, "pieces"):
        typed = [*map(type, (key, start, stop, numbers))] == [bytes, int, int, bytes]
        if typed and 0 <= start < stop and len(numbers) in (80, 32 * (1 + stop - start)):
            places[key].append((start, number))

    def pieces(key: bytes) -> Iterator[tuple[int, Piece]]:
        for start, number in sorted(places[key]):
            numbers = _fetch(old, "pieces", number)[-1]
            run = _KNOWN if len(numbers) == 80 else _ESTIMATED
            yield run, _piece(key, start, numbers, runs[run])

    shown_by = {key: _shown([piece for _, piece in pieces(key)], count) for key in places}
    confirmed = {key for key in places if shown_by[key] in unconfirmed}
    if unconfirmed - Counter(shown_by.values()) and len(confirmed) < len(places):
        whole = False

    def kept() -> Iterator[Stored]:
        for key in places if whole else confirmed:
            for run, (_, start, truth, outcomes) in pieces(key):
                sure = outcomes if whole else outcomes[: max(count - start, 0)]
                if len(sure) and not (run == _KNOWN and _claims_certainty(sure[0])):
                    numbers = truth.tobytes() + sure.tobytes()
                    yield _sealed(key, start, start + len(sure), run, numbers)

    return [_run_row(*numbered) for numbered in runs.items()], kept(), whole


def _shown(pieces: list[Piece], count: int) -> str:
    """The figures that format 1 put in its table for these pieces of one row."""
    starts = np.cumsum([0, *(len(piece.outcomes) for piece in pieces)])
    layouts = {(piece.truth.tobytes(), piece.outcomes.dtype) for piece in pieces}
    if len(layouts) > 1 or starts[-1] < count or [p.start for p in pieces] != starts[:-1].tolist():
        return ""
    truth, names = pieces[0].truth[0], pieces[0].outcomes.dtype.names
    numbers = np.concatenate([piece.outcomes.view("<f8") for piece in pieces])
    columns = numbers.reshape(-1, len(names or ()))[:count].T.copy()
    with np.errstate(all="ignore"):
        if not np.isnan(columns[1]).all():  # the guarantee
            columns[1, np.isnan(columns[1])] = 0.0
        sums = columns.sum(axis=1)
        simulated = sums[4:] / truth["optimal_revenue"] if len(sums) > 4 else [np.nan, np.nan]
    return repr(
        [float(figure) for figure in (*truth.item(), *sums[:3] / count, sums[3], *simulated)]
    )


def _claims_certainty(outcome: Any) -> bool:
    """Format 1 gave no standard error where all simulated buyers paid the same."""
    flat = outcome["revenue_mc_se"] <= 1e-12 * outcome["revenue_mc"]
    return bool(flat and not outcome["degenerate"])
