"""The first step: from a file's bytes to rows of cells, or to typed columns.

Each public module here is one format, and is found by being here. It has two functions:

- `recognises(start, members)`, given the first bytes and, for a zip archive, the names in it;
- `load(path, file_format)`, which returns `RawRows` or a `Frame`.

A module imports its library inside `load`. What no format recognises is read as `text`.
"""

import pkgutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from empirics.data._options import DataError, FileFormat, check_size
from empirics.data.formats import _compression, text
from empirics.data.formats._contents import Frame, RawRows, check_settings, reading

__all__ = ["Frame", "RawRows", "check_settings", "open_file"]

_UNREADABLE = {
    b"%PDF-": "a PDF document",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"SQLite format 3": "an SQLite database",
    b"RDX3\n": "an R data file",
    b"X\n\0\0\0": "an R data file",
}


@contextmanager
def open_file(path: Path, file_format: FileFormat) -> Iterator[RawRows | Frame]:
    """The contents of a file, whatever its name says. They can be read until the block ends."""
    with ExitStack() as scratch:
        try:
            size = path.stat().st_size
            if not path.is_file():
                raise DataError(f"{path} is a folder, a pipe or a device. Give the path of a file.")
            check_size("The file holds", size=size)
            plain, module = path, _format_of(path)
            if module is _compression:
                plain = scratch.enter_context(_compression.unpacked(path))
                module = _format_of(plain)
            if module is _compression:
                raise DataError(f"{path} holds another compressed file or archive. Unpack it.")
            contents = module.load(plain, file_format)
        except OSError as error:
            raise DataError(f"Cannot read {path}: {error.strerror or error}.") from error
        yield contents


def _format_of(path: Path) -> ModuleType:
    with path.open("rb") as file:
        start = file.read(512)
    members: list[str] = []
    if start.startswith(_compression.ZIP):
        with reading("a zip archive or a workbook"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_") and found.name != "text":
            module = import_module(f"{__name__}.{found.name}")
            if module.recognises(start, members):
                return module
    if _compression.recognises(start):
        return _compression
    kinds = [kind for signature, kind in _UNREADABLE.items() if start.startswith(signature)]
    if kinds or start[257:263] in (b"ustar\0", b"ustar "):
        raise DataError(f"The file is {[*kinds, 'a tar archive'][0]}. Save the data as CSV.")
    return text
