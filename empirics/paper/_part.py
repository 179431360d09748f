"""A part of the reproduction: one folder, with a table and what is drawn from it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from matplotlib.figure import Figure

from empirics.figures import figure_files, journal_style
from empirics.studies import MANIFEST, TABLE, Results, StudyError, claimed, read_results
from empirics.studies.storage import OutputFolder


class Source(Protocol):
    """Where a part's table comes from."""

    def store(self, name: str, folder: Path, jobs: int | None, seed: int) -> None:
        """Write `results.csv` and `manifest.json`."""

    def wrote(self, name: str, manifest: dict[str, Any]) -> bool:
        """Whether the manifest is of this source's table, with any seed."""


@dataclass(frozen=True)
class Part:
    """`title` is what the paper calls it. `draw` and `typeset` see only the stored table."""

    name: str
    title: str
    caption: str
    source: Source
    draw: Callable[[pd.DataFrame], Figure] | None = None
    typeset: Callable[[pd.DataFrame], str] | None = None

    @property
    def products(self) -> list[str]:
        """The files that are made from the table."""
        figures = ["figure.png", "figure.pdf"] if self.draw else []
        return figures + (["table.tex"] if self.typeset else [])

    def write(self, out: Path, jobs: int | None, seed: int) -> None:
        folder = OutputFolder(out / self.name, "study")
        folder.check(MANIFEST, TABLE, *self.products)
        with claimed(folder.path):
            # They go first and come back last, so they never stand beside another table.
            folder.clear(keep=[MANIFEST, TABLE])
        self.source.store(self.name, folder.path, jobs, seed)
        with claimed(folder.path):
            table = read_results(folder.path).table
            if self.draw:
                with journal_style():
                    for form, data in figure_files(self.draw(table)).items():
                        folder.write_bytes(f"figure.{form}", data)
            if self.typeset:
                folder.write_text("table.tex", self.typeset(table))

    def read(self, out: Path) -> Results | None:
        """What is stored under `out`, or None if it is absent, unfinished or something else."""
        folder = out / self.name
        if not all((folder / file).is_file() for file in (TABLE, *self.products)):
            return None
        try:
            stored = read_results(folder)
        except (StudyError, ValueError, KeyError):
            return None
        whole = len(stored.table) == stored.manifest.get("rows")
        return stored if whole and self.source.wrote(self.name, stored.manifest) else None
