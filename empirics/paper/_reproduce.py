"""`reproduce`: make the parts that are asked for, then describe the whole folder."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from empirics._common.files import write_text
from empirics.paper import _readme
from empirics.paper._catalogue import PARTS
from empirics.paper._part import Part
from empirics.studies import check_jobs

_log = logging.getLogger("empirics")


def reproduce(
    names: Iterable[str] = (),
    *,
    out: str | os.PathLike[str] = "results",
    jobs: int | None = None,
    seed: int = 0,
) -> Path:
    """Write each named part, or all of them, to `out/NAME`.

    The README covers every finished part in `out`, also those from earlier runs. `jobs` is the
    number of processes (-1 for one a core); it changes no table. `seed` drives the simulated
    buyers; the exact columns do not depend on it.

    Returns
    -------
    pathlib.Path
        The README.

    Raises
    ------
    ValueError
        If a name, `jobs` or `seed` is not valid, or a file of your own is in the way.
    ArithmeticError
        If some rows of a part fail. It is then neither drawn nor audited.

    Examples
    --------
    >>> from empirics.paper import reproduce
    >>> reproduce(["payment-steps"], out="paper").as_posix()
    'paper/README.md'
    """
    parts = _chosen([names] if isinstance(names, str) else list(names))
    check_jobs(jobs)
    if type(seed) is not int or seed < 0:
        raise ValueError(f"seed must be a whole number, 0 or more (got {seed!r})")
    folder = Path(out)
    page = folder / "README.md"
    if page.exists() and not page.read_bytes().startswith(_readme.MARK.encode()):
        raise ValueError(f"{page} was not written by empirics reproduce; choose another folder")

    folder.mkdir(parents=True, exist_ok=True)
    page.unlink(missing_ok=True)  # a killed run must not leave a page about the old tables
    try:
        for number, part in enumerate(parts, start=1):
            _log.info("[%d/%d] %s (%s)", number, len(parts), part.name, part.title)
            part.write(folder, jobs, seed)
    finally:
        write_text(page, _readme.describe(folder))
    return page


def _chosen(names: list[str]) -> list[Part]:
    if unknown := [name for name in names if name not in PARTS]:
        raise ValueError(
            f"there is no part called {', '.join(map(repr, unknown))}; "
            f"choose from: {', '.join(PARTS)}"
        )
    return [part for name, part in PARTS.items() if name in names or not names]
