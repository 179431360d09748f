"""How long each kind of task takes, in Markdown.

A case is a function that yields rows, and its docstring is printed as its method.
"""

import argparse
import inspect
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path

from benchmarks import demand, designs, real_data, studies
from benchmarks.timing import HEADER, machine

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
TABLES = [
    ("Designs, studies and files", HEADER, (*designs.CASES, *studies.CASES, *real_data.CASES)),
    ("Monte Carlo", demand.HEADER, demand.CASES),
]
NAMES = [case.__name__ for _, _, cases in TABLES for case in cases]


def report(names: list[str]) -> Iterator[str]:
    yield f"Measured on {machine()}"
    methods = []
    for title, header, cases in TABLES:
        if chosen := [case for case in cases if case.__name__ in names]:
            yield from ("", f"## {title}", "", header)
        for case in chosen:
            yield from map(str, case())
            methods.append(f"- `{case.__name__}`: {' '.join((inspect.getdoc(case) or '').split())}")
    yield from ("", "## Method", "")
    for method in methods:
        yield textwrap.fill(method, 100, subsequent_indent="  ", break_on_hyphens=False)


parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(NAMES)}")
parser.add_argument("--write", action="store_true", help=f"put a full run into {PAGE.name}")
given = parser.parse_args()
if unknown := set(given.names) - set(NAMES):
    parser.error(f"unknown case {', '.join(unknown)}; choose from {', '.join(NAMES)}")
if given.write and given.names:
    parser.error("--write replaces all the tables, so it needs every case")

warnings.filterwarnings("ignore", "Other menus have the same guarantee")
lines = []
for line in report(given.names or NAMES):
    print(line, flush=True)
    lines.append(line)
if given.write:
    before, _, after = re.split(r"<!-- /?measured -->", PAGE.read_text(encoding="utf-8"))
    block = "\n".join(["<!-- measured -->", "", *lines, "", "<!-- /measured -->"])
    PAGE.write_text(before + block + after, encoding="utf-8")
