"""Run the tutorial, and write its figures and its notebook: `make tutorial`.

An image in the tutorial shows the variable `figure` as the code above it left it.
"""

import contextlib
import doctest
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parent.parent / "tutorial.md"
_PART = re.compile(r"^```(pycon|python)\n(.*?)^```\n|^!\[[^\]]*\]\(([^)]*)\)\n", re.M | re.S)


def cells() -> Iterator[tuple[str, str, str | None]]:
    """Each cell's kind and text, and the file of the image that it stands for."""
    parts = _PART.split(PAGE.read_text(encoding="utf-8"))
    for prose, language, code, image in zip(*[iter([*parts, None, None, None])] * 4, strict=True):
        if prose.strip():
            yield "markdown", prose.strip(), None
        if image:
            yield "code", "figure", image
        elif language == "python":
            yield "code", code.strip(), None
        elif language == "pycon":
            examples, source = doctest.DocTestParser().get_examples(code), ""
            for example in examples:
                source += example.source
                if example.want or example is examples[-1]:  # a cell shows its last value only
                    yield "code", source.strip(), None
                    source = ""


def notebook() -> str:
    listed = [
        {"cell_type": kind, "id": str(number), "metadata": {}, "source": text.splitlines(True)}
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        for number, (kind, text, _) in enumerate(cells())
    ]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    whole = {"cells": listed, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    names: dict[str, Any] = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for kind, text, image in cells():
            if image:
                names["figure"].savefig(PAGE.parent / image, dpi=120)
            elif kind == "code":
                exec(text, names)
    PAGE.with_suffix(".ipynb").write_text(notebook(), encoding="utf-8")
