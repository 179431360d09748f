"""The two sources of tables: a shipped study, and a function of a list of points."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from empirics._common.wording import counted
from empirics.studies import (
    TABLE,
    Mechanism,
    Study,
    claimed,
    load_study,
    run_each,
    run_study,
    write_results,
)

Row: TypeAlias = dict[str, float | str]


@dataclass(frozen=True)
class StudySource:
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
        with warnings.catch_warnings():
            # The paper's figures show the paper's menus. Their equals have a part of their own.
            warnings.filterwarnings("ignore", "Other menus have the same guarantee")
            table = run_study(self.study(name, seed), out=folder, checkpoint=False, jobs=jobs)
        if len(errors := table["error"][table["error"] != ""]):
            raise ArithmeticError(
                f"{counted(len(errors), 'row')} of {name} failed, so it is neither drawn nor "
                f"audited; see the column `error` in {folder / TABLE}. The first: {errors.iloc[0]}"
            )

    def wrote(self, name: str, manifest: dict[str, Any]) -> bool:
        try:
            stored = Study.model_validate(manifest["study"])
        except ValueError:
            return False
        return dict(stored) == dict(self.study(name, stored.seed))


@dataclass(frozen=True)
class PointSource:
    """The rows of `rows_at(*point)` for each point. `slow` ones may be spread over processes."""

    rows_at: Callable[..., list[Row]]
    points: Sequence[tuple[float, ...]]
    slow: bool = False

    def table(self, name: str, jobs: int | None) -> pd.DataFrame:
        found = run_each(self.rows_at, self.points, jobs if self.slow else 1, name)
        return pd.DataFrame([row for rows in found for row in rows])

    def store(self, name: str, folder: Path, jobs: int | None, seed: int) -> None:
        """The folder has the format of a study's, so `read_results` opens it."""
        table = self.table(name, jobs)
        with claimed(folder):
            write_results(folder, self._identity(name), seed, table)

    def wrote(self, name: str, manifest: dict[str, Any]) -> bool:
        return bool(manifest["study"] == self._identity(name))

    def _identity(self, name: str) -> dict[str, Any]:
        return {"name": name, "points": len(self.points)}
