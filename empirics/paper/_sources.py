"""The two sources of tables: a shipped study, and a function of a grid of points."""

import json
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import joblib
import pandas as pd
from rich.console import Console
from rich.progress import track

from empirics import _files
from empirics.studies import Mechanism, Study, load_study, run_study
from empirics.studies._folder import _PACKAGES, MANIFEST, TABLE, claimed
from empirics.studies._store import FORMAT_VERSION

Row: TypeAlias = dict[str, float | str]


@dataclass(frozen=True)
class Companion:
    """A study file of this package. `three_levels` adds that menu and drops the simulation."""

    file: str
    three_levels: bool = False

    def study(self, name: str, seed: int) -> Study:
        study = load_study(Path(__file__).with_name(self.file))
        changes: dict[str, Any] = {"name": name, "seed": seed}
        if self.three_levels:
            changes |= {"mechanisms": [*study.mechanisms, Mechanism(name="3-level")], "buyers": 0}
        return study.model_copy(update=changes)

    def store(self, name: str, folder: Path, jobs: int | None, seed: int) -> None:
        table = run_study(self.study(name, seed), out=folder, checkpoint=False, jobs=jobs)
        if len(errors := table["error"][table["error"] != ""]):
            raise ArithmeticError(
                f"{len(errors):,} rows of {name} failed, so it is neither drawn nor audited; "
                f"see the column `error` in {folder / TABLE}. The first: {errors.iloc[0]}"
            )

    def wrote(self, name: str, manifest: dict[str, Any]) -> bool:
        try:
            stored = Study.model_validate(manifest["study"])
        except ValueError:
            return False
        return dict(stored) == dict(self.study(name, stored.seed))


@dataclass(frozen=True)
class Sweep:
    """The rows of `rows_at(*point)` for each point. A `slow` sweep is spread over processes."""

    rows_at: Callable[..., list[Row]]
    points: Sequence[tuple[float, ...]]
    slow: bool = False

    def table(self, name: str, jobs: int | None) -> pd.DataFrame:
        workers = (jobs or -1) if self.slow else 1
        parallel = joblib.Parallel(workers, return_as="generator", max_nbytes=None)
        found = parallel(joblib.delayed(self.rows_at)(*point) for point in self.points)
        console = Console(stderr=True)
        if self.slow and (console.is_terminal or console.is_jupyter):
            found = track(found, name, total=len(self.points), console=console, transient=True)
        return pd.DataFrame([row for rows in found for row in rows])

    def store(self, name: str, folder: Path, jobs: int | None, seed: int) -> None:
        """The folder has the format of a study's, so `read_results` opens it."""
        table = self.table(name, jobs)
        manifest = {
            "format_version": FORMAT_VERSION,
            "study": self._identity(name),
            "seed": seed,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            "rows": len(table),
            "text_columns": _files.text_columns(table),
        }
        with claimed(folder):
            (folder / TABLE).unlink(missing_ok=True)
            _files.write_text(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")
            _files.write_csv(folder / TABLE, table)

    def wrote(self, name: str, manifest: dict[str, Any]) -> bool:
        return bool(manifest["study"] == self._identity(name))

    def _identity(self, name: str) -> dict[str, Any]:
        return {"name": name, "points": len(self.points)}
