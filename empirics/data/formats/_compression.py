"""gzip, bzip2, xz and a zip of one file, around any format."""

import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import numpy as np

from empirics._common.wording import counted, listing
from empirics.data._options import DataError, check_size
from empirics.data._wording import show
from empirics.data.formats._contents import reading

ZIP = b"PK\x03\x04", b"PK\x05\x06"
# Python may be built without some of these modules, so each is imported when it is needed.
_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ": "lzma"}
_CLUTTER = re.compile(r"__MACOSX/.*|(.*/)?(\.DS_Store|Thumbs\.db)|.*/")
_UNPACKS = "The file unpacks to"
_LONGEST_LINE = 64 * 2**20


def recognises(start: bytes) -> bool:
    return start.startswith(ZIP) or any(re.match(signature, start) for signature in _MODULES)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary copy of what the file holds. Nothing is written until its size is known."""
    size = lines = unbroken = 0
    with reading("a whole compressed file"), _stream(path) as stream:
        while block := stream.read(2**20):
            ends = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            size, lines = size + len(block), lines + int(ends)
            check_size(_UNPACKS, size=size, lines=lines)
            unbroken = 0 if ends or b"\r" in block else unbroken + len(block)
            if unbroken > _LONGEST_LINE:
                raise DataError(
                    f"{_UNPACKS} a line that is past the limit of {_LONGEST_LINE // 2**20} MiB, "
                    "so it does not hold rows of data."
                )
    with TemporaryDirectory() as folder:
        copy = Path(folder, "unpacked")
        with _stream(path) as stream, copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        yield copy


@contextmanager
def _stream(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        start = file.read(16)
    if not start.startswith(ZIP):
        module = next(name for signature, name in _MODULES.items() if re.match(signature, start))
        with import_module(module).open(path) as stream:
            yield stream
        return
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not _CLUTTER.fullmatch(name)]
        if len(names) != 1:
            held = f" ({listing(map(show, names), 5)})" if names else ""
            raise DataError(
                f"The zip archive holds {counted(len(names), 'file')}{held}, and only one can be "
                "read. Unpack it, and give the file with the data."
            )
        check_archive(archive)
        with archive.open(names[0]) as stream:
            yield stream


def check_archive(archive: zipfile.ZipFile) -> None:
    """zipfile stops at a member's declared size, so the sum is a true bound."""
    check_size(_UNPACKS, size=sum(member.file_size for member in archive.infolist()))
