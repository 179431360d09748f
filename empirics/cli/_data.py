"""What the commands on real data share: the file's options, and messages that name flags."""

import re
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from empirics._common.naming import argument, naming_flags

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

    Messages about data ask `argument` for each name. The other errors come from checks that know
    nothing of the command line, and are reworded here.
    """

    @wraps(command)
    def run(**options: Any) -> None:
        with naming_flags():
            try:
                command(**options)
            except (ValueError, ArithmeticError) as error:
                if not type(error).__module__.startswith("empirics"):  # those quote users' text
                    error.args = (_reworded(str(error), options.keys() - _COLUMNS),)
                raise

    return run


def _reworded(text: str, names: set[str]) -> str:
    """An argument is known by its place, as in name=value, or by being no ordinary word."""
    name = rf"(?<![\w-])(?<!the )(?<!a )(?<!: )({'|'.join(sorted(names))})"
    text = re.sub(
        rf'{name}="?([^\s",)]+)"?', lambda found: f"{argument(found[1])} {found[2]}", text
    )
    text = re.sub(rf"{name}(?= (must|may|cannot) )", lambda found: argument(found[1]), text)
    return re.sub(r"(?<= )(high|alpha)(?=[ ,;]|$)", r"--\1", text).replace("math.inf", "inf")
