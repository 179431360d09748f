"""`empirics init`."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from empirics.cli._output import note

_FILES = "study.toml", "plugin.py"


def init(
    folder: Annotated[Path, Argument(help="Where to write them; it is made if need be.")] = Path(),
) -> None:
    """Write a commented study and plug-in to start from. No file is replaced."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise ValueError(f"{folder} is not a folder; name one, as in `empirics init my-study`")
    for name in _FILES:
        if os.path.lexists(folder / name):
            raise ValueError(
                f"{folder / name} exists and would be lost; name another folder, as in "
                "`empirics init my-study`"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name in _FILES:
        with (folder / name).open("xb") as file:
            file.write((files("empirics.cli") / "starter" / name).read_bytes())
        print(folder / name)
    from empirics._common.naming import shell_line  # which imports NumPy

    note("Next: " + shell_line("empirics", "run", folder / _FILES[0], "--out", folder / "out"))
