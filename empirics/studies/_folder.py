"""A result folder: its lock, its table and its manifest. `docs/results.md` gives the format."""

import json
import math
import os
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout
from pydantic import BaseModel

from empirics import _files
from empirics.studies._fields import StudyError
from empirics.studies._spec import Study
from empirics.studies._store import FORMAT_VERSION

TABLE, MANIFEST, CHECKPOINT = "results.csv", "manifest.json", "checkpoint.sqlite"
REPORT = "report.html"
_DRAWN = re.compile(r"(ratio|ratio_q05|broken)(-[1-8])?\.(png|pdf)|report\.html")
_PACKAGES = ("robust-mechanisms", "numpy", "scipy", "pandas", "highspy")


@dataclass(frozen=True, eq=False)
class Results:
    """A stored study: its table, and the manifest that says how it was made."""

    table: pd.DataFrame
    manifest: dict[str, Any]


def read_results(folder: str | os.PathLike[str]) -> Results:
    """What `run_study` wrote to `folder`."""
    manifest = read_manifest(Path(folder))
    return Results(_files.read_csv(Path(folder, TABLE), manifest["text_columns"]), manifest)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        newer, _ = manifest["format_version"] > FORMAT_VERSION, manifest["study"]
    except (OSError, ValueError, KeyError, TypeError):
        raise StudyError(
            f"{folder} does not hold a study's results; choose another folder"
        ) from None
    if newer:
        raise StudyError(f"{folder} was written by a newer robust-mechanisms; upgrade to open it")
    return manifest


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for one run. The system drops the lock when its process dies."""
    if any((folder / name).exists() for name in (MANIFEST, TABLE, REPORT)):
        read_manifest(folder)  # never overwrite what something else wrote
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise StudyError(
            f"another run is writing to {folder}; wait for it, or choose another folder"
        ) from None
    except OSError as error:
        raise StudyError(f"cannot write to {folder}: {error.strerror}") from None
    with held:
        yield


def write_results(
    folder: Path, study: Study | dict[str, Any], seed: int, table: pd.DataFrame
) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "study": _plain(study),
        "seed": seed,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "rows": len(table),
        "failed_rows": int((table["error"] != "").sum()) if "error" in table else 0,
        "text_columns": _files.text_columns(table),
    }
    text = json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False)
    # In this order, a kill never leaves the files of two studies side by side.
    for file in folder.iterdir() if (folder / MANIFEST).exists() else ():
        if _DRAWN.fullmatch(file.name):
            file.unlink()
    (folder / TABLE).unlink(missing_ok=True)
    _files.write_text(folder / MANIFEST, text + "\n")
    _files.write_csv(folder / TABLE, table)


def _plain(value: Any) -> Any:
    """The study as JSON. Python objects appear by name."""
    match value:
        case BaseModel():
            return {key: _plain(v) for key, v in value if v is not None}
        case dict():
            return {str(key): _plain(v) for key, v in value.items()}
        case list() | tuple():
            return [_plain(v) for v in value]
        case float() if not math.isfinite(value):
            return str(value)
        case None | bool() | int() | float() | str():
            return value
        case Path():
            return value.as_posix()
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"
