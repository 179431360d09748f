"""Reading a study from its file, with each fault reported at its place."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from empirics.description._family import Family
from empirics.description._limits import MOST_BYTES
from empirics.description._mechanism import Mechanism
from empirics.description._study import Study
from empirics.description._study_error import StudyError
from empirics.description._summary import Summary


def load_study(path: str | os.PathLike[str]) -> Study:
    r"""Read a study from a TOML file. Paths inside it start from the file's folder.

    Returns
    -------
    Study
        The checked description. Its plug-ins are not run until the study is.

    Raises
    ------
    StudyError
        If the file cannot be read or is not a valid study. The message names each faulty key.

    Examples
    --------
    >>> from pathlib import Path
    >>> from empirics import load_study
    >>> _ = Path("study.toml").write_text('families = ["uniform"]\nsummaries = ["mean"]')
    >>> load_study("study.toml").summaries[0].name
    'mean'
    """
    file = Path(path)
    try:
        if file.stat().st_size > MOST_BYTES:
            raise StudyError(f"{file} is over {MOST_BYTES:,} bytes; write long grids as ranges")
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        study = Study.model_validate(tomllib.loads(text))
    except OSError as error:
        raise StudyError(f"cannot read the study file {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{file} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"{file} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise StudyError(f"{file}: {_faults(error)}") from None
    study._folder = file.resolve().parent
    return study


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    """A checked study. `model_copy` skips pydantic's checks, so a given one is checked again."""
    if not isinstance(study, Study):
        return load_study(study)
    try:
        checked = Study.model_validate(_unpacked(study))
    except ValidationError as error:
        raise StudyError(_faults(error)) from None
    checked._folder = study._folder
    return checked


def _unpacked(part: Any) -> Any:
    if isinstance(part, Study | Family | Summary | Mechanism):
        return {key: _unpacked(value) for key, value in part}
    return [_unpacked(item) for item in part] if type(part) is list else part


def _faults(error: ValidationError) -> str:
    """The first fault of each key, with its place, such as `families[0].parameters.alpha`."""
    faults: dict[str, str] = {}
    for fault in error.errors():
        steps = [step for step in fault["loc"] if "[" not in str(step)]  # not a union's members
        place = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] not in ("value_error", "missing"):
            message += f" (got {fault['input']!r})"
        key = re.sub(r"(\.\w+)\[\d+\]$", r"\1", place)
        faults.setdefault(key, f"{place}: {message}" if place else message)
    return "\n".join(faults.values())
