"""Writing to users' folders, and only ever over our own files."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from empirics._common.files import replacing, write_text
from empirics.studies.storage._csv import write_csv
from empirics.studies.storage.format_1 import unrecorded_files

if TYPE_CHECKING:
    import pandas as pd

RECORD = ".empirics.json"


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
        return not os.path.lexists(self.path / name) or self._wrote(name, self._record())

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

    @contextmanager
    def _writing(self, name: str) -> Iterator[Path]:
        """A scratch path that becomes the file `name`. Raises as `check` does."""
        self.check(name)
        record = self._record()
        self.path.mkdir(parents=True, exist_ok=True)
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
            for name in reversed(list(record)):
                if name not in keep and self._wrote(name, record):
                    (self.path / name).unlink()
            self._save({n: digests for n, digests in record.items() if (self.path / n).exists()})

    def _wrote(self, name: str, record: dict[str, list[str]]) -> bool:
        file = self.path / name
        plain = name in record and file.is_file() and not file.is_symlink()
        return plain and _digest(file) in record[name]

    def _record(self) -> dict[str, list[str]]:
        """The digests of what we wrote, by name."""
        try:
            stored = json.loads((self.path / RECORD).read_bytes())
            holds = stored["holds"]
            record = {n: list(d) for n, d in stored["files"].items() if Path(n).name == n}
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


def _digest(file: Path) -> str:
    """Line ends do not count, since git changes them on Windows."""
    digest = hashlib.sha256()
    with file.open("rb") as lines:
        for line in lines:
            digest.update(line.replace(b"\r\n", b"\n"))
    return digest.hexdigest()
