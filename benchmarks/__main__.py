"""Each case beside its baseline, in Markdown.

A case is a function that yields rows, listed in the `CASES` of any module in this folder. Its
docstring is printed as its method.
"""

import argparse
import importlib
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import benchmarks
from benchmarks.timing import HEADER, Limit, Row, machine

Case = Callable[[], Iterable[Row | Limit]]
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def report(cases: Iterable[Case]) -> Iterator[str]:
    yield from (f"Measured on {machine()}", "", HEADER)
    methods = []
    for case in cases:
        for number, row in enumerate(case()):
            yield str(row)
            if number == 0:
                method = " ".join((inspect.getdoc(case) or "").split())
                methods.append(f"- **{row.case}** (`{case.__name__}`). {method}")
    yield from ("", "## Method", "")
    for method in methods:
        yield textwrap.fill(method, 100, subsequent_indent="  ", break_on_hyphens=False)


modules = {
    module.name: getattr(importlib.import_module(f"benchmarks.{module.name}"), "CASES", ())
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if not module.name.startswith("_")
}
modules = {name: cases for name, cases in modules.items() if cases}
choices = {case.__name__: (case,) for cases in modules.values() for case in cases} | modules

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(choices)}")
parser.add_argument("--write", action="store_true", help=f"put a full run into {PAGE.name}")
given = parser.parse_args()
if unknown := set(given.names) - set(choices):
    parser.error(f"unknown case {', '.join(unknown)}; choose from {', '.join(choices)}")
if given.write and given.names:
    parser.error("--write replaces the whole table, so it needs every case")

lines = []
for line in report(case for name in given.names or modules for case in choices[name]):
    print(line, flush=True)
    lines.append(line)
if given.write:
    before, _, after = re.split(r"<!-- /?measured -->", PAGE.read_text(encoding="utf-8"))
    block = "\n".join(["<!-- measured -->", "", *lines, "", "<!-- /measured -->"])
    PAGE.write_text(before + block + after, encoding="utf-8")
