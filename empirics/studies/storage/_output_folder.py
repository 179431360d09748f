"""Writing to users' folders, and only ever over our own files."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from empirics._common.files import replacing, write_text
from empirics.studies.storage._csv import write_csv
from empirics.studies.storage.format_1 import unrecorded_files

if TYPE_CHECKING:
    import pandas as pd

RECORD = ".empirics.json"

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class OutputFolder:
    """A folder in which we replace or delete only the files that we wrote, as we wrote them.

    The evidence is a record of their digests, kept in the folder. `holds` is what the files
    make up together: a "study", "comparison", "design" or "piece of advice". A folder holds one.
    """

    path: Path
    holds: str

    def may_write(self, name: str) -> bool:
        """Whether the name is free, or that of our own file."""
        if os.path.lexists(self.path / name):
            return self._wrote(name, self._record())
        folders = [self.path / folder for folder in Path(name).parents]
        return not self._is_linked(name) and not any(map(Path.is_file, folders))

    def may_write_or_warn(self, name: str, what: str) -> bool:
        """For a file that a run can do without. `what` is then not written."""
        if not (is_free := self.may_write(name)):
            warnings.warn(
                f"{self.path / name} is your own or was edited, so it stays, and {what} is not "
                "written. Move it and run the study again.",
                stacklevel=2,
            )
        return is_free

    def check(self, *names: str) -> None:
        """Raise ValueError unless all of these can be written. Nothing is touched."""
        record = self._record()
        for name in names:
            if os.path.lexists(self.path / name) and not self._wrote(name, record):
                why = "was changed after empirics wrote it"
                raise ValueError(
                    f"{self.path / name} {why if name in record else 'was not written by empirics'}"
                    " and would be lost; move it, or choose another folder"
                )
        self.check_closed(*names)

    def check_closed(self, *names: str) -> None:
        """Raise ValueError if another program holds one of these files of ours, or any by default.

        Windows neither replaces nor deletes a file that a spreadsheet has open. Nor does it rename
        the file to its own name, which is a test that changes nothing.
        """
        record = self._record()
        for file in (self.path / name for name in names or record if name in record):
            with _unless_held(file), suppress(FileNotFoundError):
                os.replace(file, file)

    @contextmanager
    def _writing(self, name: str) -> Iterator[Path]:
        """A scratch path that becomes the file `name`. Raises as `check` does."""
        self.check(name)
        record = self._record()
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path / name) as scratch:
            yield scratch
            digest = _digest(scratch)
            # Both versions are ours until the new one is in place, in case we are killed.
            self._save(record | {name: [*record.get(name, []), digest]})
        self._save(record | {name: [digest]})

    def write_bytes(self, name: str, data: bytes) -> Path:
        with self._writing(name) as scratch:
            scratch.write_bytes(data)
        return self.path / name

    def write_text(self, name: str, text: str) -> Path:
        return self.write_bytes(name, text.encode())

    def write_csv(self, name: str, table: pd.DataFrame) -> Path:
        with self._writing(name) as scratch:
            write_csv(scratch, table)
        return self.path / name

    def clear(self, keep: Collection[str] = ()) -> None:
        """Delete our files but those in `keep`, the last written first. Others' files stay."""
        if record := self._record():
            self._save(record)  # a folder without a record loses its evidence with its report
            ours = [name for name in record if name not in keep and self._wrote(name, record)]
            for name in ours:
                self.check_closed(name)
            for name in reversed(ours):
                with _unless_held(self.path / name):
                    (self.path / name).unlink()
            self._save({n: digests for n, digests in record.items() if (self.path / n).exists()})

    def _wrote(self, name: str, record: dict[str, list[str]]) -> bool:
        file = self.path / name
        if name not in record or not file.is_file() or file.is_symlink():
            return False
        with _unless_held(file):
            return _digest(file) in record[name]

    def _is_linked(self, name: str) -> bool:
        """Whether the name leads elsewhere, as it does by a symbolic link or by `..`."""
        return (
            Path(name).is_absolute() or (self.path / name).resolve() != self.path.resolve() / name
        )

    def _record(self) -> dict[str, list[str]]:
        """The digests of what we wrote, by name."""
        try:
            stored = json.loads((self.path / RECORD).read_bytes())
            holds = stored["holds"]
            record = {n: list(d) for n, d in stored["files"].items() if not self._is_linked(n)}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            holds, names = unrecorded_files(self.path)
            record = {name: [_digest(self.path / name)] for name in names}
        if holds == self.holds:
            return record
        if any(self._wrote(name, record) for name in record):
            raise ValueError(
                f"{self.path} holds a {holds}, whose report would be lost; choose another folder"
            )
        return {}

    def _save(self, record: dict[str, list[str]]) -> None:
        text = json.dumps({"holds": self.holds, "files": record}, indent=2)
        write_text(self.path / RECORD, text + "\n")


@contextmanager
def _unless_held(file: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise ValueError(
            f"{file} cannot be replaced ({error.strerror}); if it is open in another program, "
            "such as Excel, close it there and run the same command again"
        ) from None


def _digest(file: Path) -> str:
    """Line ends do not count, since git changes them on Windows."""
    digest = hashlib.sha256()
    with file.open("rb") as data:
        while lines := data.read(_BLOCK_BYTES) + data.readline():
            digest.update(lines.replace(b"\r\n", b"\n"))
    return digest.hexdigest()
