"""What the commands on real data share: the file's options, and messages that name flags."""

import re
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from empirics._naming import argument, naming_flags

if TYPE_CHECKING:
    from empirics.data import FileFormat


def _file(text: str, *flags: str, metavar: str | None = None) -> Any:
    panel = "File format (detected unless given)"
    return Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


Decimal = Annotated[str | None, _file("Decimal mark: . or ,")]
Encoding = Annotated[str | None, _file("Such as utf-8 or cp1252.")]
Delimiter = Annotated[str | None, _file("Such as ; or tab.")]
Sheet = Annotated[str | None, _file("The workbook's sheet.")]
Header = Annotated[bool | None, _file("Whether a row names the columns.", "--header/--no-header")]
Missing = Annotated[list[str] | None, _file("Words and codes for no answer.", metavar="A,B")]

_COLUMNS = {"column", "weight", "price", "share", "accepted", "offered", "refused"}


def file_format(*settings: Any, missing: list[str] | None) -> "FileFormat":
    from empirics.data import FileFormat

    return FileFormat(*settings, missing=",".join(missing or []))  # type: ignore[misc]


def naming_its_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command's notes and errors name flags, where Python's would name arguments.

    Messages about data ask `argument` for each name. The libraries' checks of a number start with
    its name or quote it as name=value, and are reworded here.
    """

    @wraps(command)
    def run(**options: Any) -> None:
        names = "|".join(options.keys() - _COLUMNS)
        with naming_flags():
            try:
                command(**options)
            except ValueError as error:
                text = re.sub(rf"^({names})(?= (must|may|cannot) )", r"--\1", str(error))
                if "(got " in text:
                    text = re.sub(rf"\b({names})=", lambda m: argument(m[1]) + " ", text)
                raise ValueError(text.replace("math.inf", "inf")) from error

    return run
