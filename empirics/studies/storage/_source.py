"""The replication package in `source/`: a study's file, its plug-in files and its data's digests.

Data files may be private, so they are never copied. A run from the package checks that the files
beside it are the ones that were used.
"""

import ast
import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from pydantic import BaseModel

from empirics.description import Family, Mechanism, Study, StudyError, Summary
from empirics.studies._plan import Plan
from empirics.studies.storage._output_folder import OutputFolder

STUDY_FILE, DIGESTS, README = "study.toml", "data.sha256", "README.md"

_HOW_TO_RUN = f"""\
To compute the table again, install the versions that `../manifest.json` lists, and run here:

    empirics run {STUDY_FILE} --out NEW-FOLDER
"""
_NOT_COPIED = """\
These are not here: packages that the plug-ins import, files that they open, and the code of any
name that a package or a `register_` function supplies.
"""


class _OnlyInPython(Exception):
    """A part of a study that a study file cannot express."""


def source_folder(results: Path) -> OutputFolder:
    return OutputFolder(results / "source", "study's source")


class Source(NamedTuple):
    """The package's `files` by relative path, and the folder that they were read from."""

    files: dict[str, bytes]
    origin: Path | None = None

    @classmethod
    def of(cls, plan: Plan, study_file: Path | None) -> "Source":
        """`study_file` is what the study was read from, if it was."""
        folder = plan.study._folder
        package = _Package(folder)
        try:
            study = tomli_w.dumps(package.as_toml(plan.study, "")).encode()
        except _OnlyInPython as reason:
            text = (
                f"There is no study file here, because {reason}.\n\n"
                "Keep the program that ran the study. Or put such parts in a plug-in file and name "
                'them as "FILE.py:CALLABLE", and this folder will hold all that a rerun needs.\n'
            )
            return cls({README: text.encode()}, folder)
        if study_file and study_file.is_file() and not package.outside:
            study = study_file.read_bytes()  # with its comments, since no path had to change
        files, notes = {STUDY_FILE: study, **package.code}, [_HOW_TO_RUN]
        if package.digests:
            lines = (f"{digest}  {name}\n" for name, digest in package.digests.items())
            files[DIGESTS] = "".join(lines).encode()
            notes.append(
                f"Data files are not copied. `{DIGESTS}` has their digests, which a run checks. "
                f"Put them here first: {', '.join(package.digests)}.\n"
            )
        if any(entry.code.is_plugin for entry in plan.entries):
            notes.append(_NOT_COPIED)
        return cls(files | {README: "\n".join(notes).encode()}, folder)

    def write(self, results: Path) -> None:
        """All of the files, or none if one of the user's is in the way: a mix would mislead."""
        out = source_folder(results)
        changed = {
            name: contents
            for name, contents in self.files.items()
            if not (file := out.path / name).is_file() or file.read_bytes() != contents
        }
        # If the study runs from this very folder, its files may be the only copies.
        if not (self.origin and self.origin.resolve() == out.path.resolve()):
            out.clear(keep=self.files.keys() - changed.keys())
        if all(out.may_write_or_warn(name, "the study's source") for name in changed):
            for name, contents in changed.items():
                out.write_bytes(name, contents)


NO_SOURCE = Source({})


def check_data(study: Study) -> None:
    """If the study lies in a package, raise StudyError unless its data are those recorded."""
    listing = study._folder / DIGESTS
    lines = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
    recorded = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    for given in (Path(family.file) for family in study.families if family.file is not None):
        file, digest = study._folder / given, recorded.get(given.as_posix())
        if digest and not file.is_file():
            raise StudyError(
                f"{file} is missing. Data files are not copied with a study's results, since they "
                f"may be private; put the original there. Its SHA-256 digest is {digest}"
            )
        if digest and digest != _digest(file):
            raise StudyError(
                f"{file} is not the data file that this study was run with, so the table would "
                f"differ; put the original there, or delete {listing} to use this one"
            )


class _Package:
    """Gathers the files that a study names, from the `folder` where its paths start."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.code: dict[str, bytes] = {}
        self.digests: dict[str, str] = {}
        self.outside: list[Path] = []  # other folders, which become `outside-1` and so on

    def as_toml(self, value: Any, place: str) -> Any:
        """The value in TOML's types, with paths that start from the package."""
        if isinstance(value, BaseModel):
            keys = {
                key: self.as_toml(one, f"{place}.{key}".lstrip("."))
                for key, one in value
                if not _is_unset(value, key)
            }
            return keys | self._paths(value, place)
        if type(value) is dict and all(type(key) is str for key in value):
            return {key: self.as_toml(one, f"{place}.{key}") for key, one in value.items()}
        if type(value) in (list, tuple):
            return [self.as_toml(one, f"{place}[{i}]") for i, one in enumerate(value)]
        if isinstance(value, np.ndarray | np.generic):
            return self.as_toml(value.tolist(), place)
        if isinstance(value, Path) and place.endswith("].file"):
            return value.as_posix()
        if type(value) in (bool, int, float, str):
            return value
        name = getattr(value, "__qualname__", type(value).__name__)
        raise _OnlyInPython(f"{place} is a Python object ({name}), which TOML cannot express")

    def _paths(self, entry: BaseModel, place: str) -> dict[str, str]:
        """Take in the files of a family, a summary or a mechanism, and give its keys for them."""
        if isinstance(entry, Family) and entry.file is not None:
            path = self._inside(Path(entry.file)).as_posix()
            self.digests[path] = _digest(self._folder / entry.file)
            return {"file": path}
        if not (isinstance(entry, Family | Summary | Mechanism) and isinstance(entry.name, str)):
            return {}
        file, _, attribute = entry.name.rpartition(":")
        if not file.endswith(".py"):
            return {}
        if any(isinstance(option, np.ndarray) for option in entry.options.values()):
            raise _OnlyInPython(f"{place} is given an array, which TOML would turn into a list")
        original, copy = self._folder / file, self._inside(Path(file))
        for module, text in _with_imports(original).items():
            self.code[(copy.parent / module.relative_to(original.parent)).as_posix()] = text
        return {"name": f"{copy.as_posix()}:{attribute}"}

    def _inside(self, path: Path) -> Path:
        if not path.anchor and os.pardir not in path.parts:
            return path
        if path.parent not in self.outside:
            self.outside.append(path.parent)
        return Path(f"outside-{self.outside.index(path.parent) + 1}", path.name)


def _is_unset(part: BaseModel, key: str) -> bool:
    """Whether this key of a study's description has no value, or its default one."""
    value, default = getattr(part, key), type(part).model_fields[key].default
    if isinstance(value, list | dict):
        return not value
    return value is None or (type(value) is type(default) and value == default)


def _with_imports(plugin: Path) -> dict[Path, bytes]:
    """The text of a plug-in file, and of the modules in its folder that it imports, in turn."""
    texts, waiting = dict[Path, bytes](), [plugin]
    for file in waiting:
        if file not in texts and file.is_file():
            texts[file] = file.read_bytes()
            with suppress(SyntaxError, ValueError):  # then the plug-in cannot have imported it
                waiting += _imported(ast.parse(texts[file]), file, plugin.parent)
    return texts


def _imported(module: ast.Module, file: Path, root: Path) -> Iterator[Path]:
    """The files under `root` that the module's import statements could mean."""
    for node in ast.walk(module):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start, package = root, ""
        if isinstance(node, ast.ImportFrom):
            if node.level >= len(file.relative_to(root).parts):
                continue
            start, package = file.parents[node.level - 1] if node.level else root, node.module or ""
        for alias in node.names:
            path = start
            for step in f"{package}.{alias.name}".strip(".").split("."):
                path /= step
                yield from (path.with_suffix(".py"), path / "__init__.py")


def _digest(file: Path) -> str:
    with file.open("rb") as data:
        return hashlib.file_digest(data, "sha256").hexdigest()
