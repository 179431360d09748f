"""A study's folder: its table, manifest, ranking and source. See `docs/results.md`."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from empirics.description import Study, StudyError
from empirics.studies._plugin_warnings import PluginWarning
from empirics.studies._ranking import markets_by, ranking_of
from empirics.studies._ranking_latex import latex_of
from empirics.studies._records import versions
from empirics.studies._roles import IGNORES_SUMMARY, ROLES
from empirics.studies.storage._csv import read_csv, text_columns
from empirics.studies.storage._locking import lock_folder
from empirics.studies.storage._output_folder import OutputFolder
from empirics.studies.storage._schema import FORMAT_VERSION
from empirics.studies.storage._source import NO_SOURCE, Source, source_folder

if TYPE_CHECKING:
    import pandas as pd

TABLE, MANIFEST, CHECKPOINT = "results.csv", "manifest.json", "checkpoint.sqlite"
REPORT = "report.html"
RANKING_CSV, RANKING_TEX = "ranking.csv", "ranking.tex"
WORST_MARKETS = "worst-markets.json"
# What a report must leave in place.
STUDY_FILES = MANIFEST, TABLE, RANKING_CSV, RANKING_TEX, WORST_MARKETS

_LARGEST_LISTED = 10_000  # the manifest only names a larger array


@dataclass(frozen=True, eq=False)
class Results:
    """A stored study, as `read_results` returns it.

    Attributes
    ----------
    table
        The table that `run_study` returned, with every digit.
    manifest
        How it was made: the `study`, its `seed`, and the `versions` that computed the rows.
    """

    table: pd.DataFrame
    manifest: dict[str, Any]


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open what `run_study` wrote to `folder`, in this release or an earlier one.

    Returns
    -------
    Results
        The table and its manifest.

    Raises
    ------
    StudyError
        If the folder holds no study, or one from a newer release.
    OSError
        If its table cannot be read.

    Examples
    --------
    >>> from empirics import Study, read_results, run_study
    >>> table = run_study(Study(families=["uniform"], summaries=["mean"]), out="flat")
    >>> stored = read_results("flat")
    >>> stored.table.equals(table), stored.manifest["rows"]
    (True, 3)
    """
    manifest = read_manifest(Path(folder))
    table = read_csv(Path(folder, TABLE), manifest["text_columns"])
    table.attrs = {key: manifest[key] for key in (ROLES, IGNORES_SUMMARY) if key in manifest}
    return Results(table, manifest)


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
    """Hold the folder for one run, unless its manifest is not one that we can read."""
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    with lock_folder(folder):
        yield


def writable(folder: Path) -> OutputFolder:
    """The folder, unless a new table there would cost the user a file of their own."""
    out = OutputFolder(folder, "study")
    try:
        out.check(MANIFEST, TABLE, REPORT)
        out.check_closed()
        source_folder(folder).check_closed()
    except ValueError as error:
        raise StudyError(str(error)) from None
    return out


def write_results(
    folder: Path,
    study: Study | dict[str, Any],
    seed: int,
    table: pd.DataFrame,
    computed_with: Sequence[tuple[dict[str, str], int]] = (),
    plugin_warnings: Sequence[PluginWarning] = (),
    tied_mechanisms: Sequence[str] = (),
    source: Source = NO_SOURCE,
    worst_markets: Sequence[dict[str, Any]] = (),
) -> None:
    """`computed_with` pairs versions with the number of rows that they had a part in.

    By default this process computed them all.
    """
    origins = computed_with or [(versions(), len(table))]
    listed = {
        package: ", ".join(dict.fromkeys(used.get(package, "unknown") for used, _ in origins))
        for package in versions()
    }
    manifest = {
        "format_version": FORMAT_VERSION,
        "study": _plain(study),
        "seed": seed,
        "versions": listed,
        "computed_with": [{"versions": used, "rows": rows} for used, rows in origins],
        "rows": len(table),
        "failed_rows": int((table["error"] != "").sum()) if "error" in table else 0,
        "plugin_warnings": list(plugin_warnings),
        "tied_mechanisms": list(tied_mechanisms),
        "text_columns": text_columns(table),
    } | {key: table.attrs[key] for key in (ROLES, IGNORES_SUMMARY) if key in table.attrs}
    text = json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False)
    # In this order, a kill never leaves the files of two studies side by side.
    out = writable(folder)
    out.clear(keep=[MANIFEST])
    source.write(folder)
    out.write_text(MANIFEST, text + "\n")
    out.write_csv(TABLE, table)
    if isinstance(study, Study):
        _write_ranking(out, table)
    if worst_markets and out.may_write_or_warn(WORST_MARKETS, "the list of worst markets"):
        out.write_text(WORST_MARKETS, json.dumps(worst_markets) + "\n")


def _write_ranking(out: OutputFolder, table: pd.DataFrame) -> None:
    markets = markets_by(table)
    ranked = ranking_of(markets)
    if out.may_write_or_warn(RANKING_CSV, "the new ranking"):
        out.write_csv(RANKING_CSV, ranked)
    if out.may_write_or_warn(RANKING_TEX, "the new ranking"):
        out.write_text(RANKING_TEX, latex_of(ranked, markets))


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
        case np.ndarray() | np.generic() if np.size(value) <= _LARGEST_LISTED:
            return _plain(value.tolist())
        case Path():
            return value.as_posix()
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"
