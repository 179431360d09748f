"""Reading a study file."""

import os
import tomllib
from pathlib import Path

from pydantic import ValidationError

from empirics.studies._fields import StudyError
from empirics.studies._spec import Study

_MOST_BYTES = 10_000_000


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file. Paths inside it start from the file's folder."""
    file = Path(path)
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise StudyError(f"{file} is over {_MOST_BYTES:,} bytes; write long grids as ranges")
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
        raise StudyError(f"{file}: {describe(error)}") from None
    study._folder = file.resolve().parent
    return study


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    """A checked study. `model_copy` skips pydantic's checks, so a given one is checked again."""
    if not isinstance(study, Study):
        return load_study(study)
    try:
        checked = Study.model_validate(dict(study))
    except ValidationError as error:
        raise StudyError(describe(error)) from None
    checked._folder = study._folder
    return checked


def describe(error: ValidationError) -> str:
    """Each fault with its place, such as `families[0].parameters.alpha`."""
    faults: dict[str, str] = {}
    for fault in error.errors():
        steps = [step for step in fault["loc"] if "[" not in str(step)]  # not a union's members
        place = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] not in ("value_error", "missing"):
            message += f" (got {fault['input']!r})"
        faults.setdefault(place, f"{place}: {message}" if place else message)
    return "\n".join(faults.values())
