"""`python -m benchmarks [CASE or MODULE...]`: each case beside its baseline, in Markdown.

A case is a function that yields rows, listed in the `CASES` of any module in this folder.
"""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks.timing import HEADER, machine

modules = {
    module.name: getattr(importlib.import_module(f"benchmarks.{module.name}"), "CASES", ())
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if not module.name.startswith("_")
}
modules = {name: cases for name, cases in modules.items() if cases}
choices = {case.__name__: (case,) for cases in modules.values() for case in cases} | modules

if unknown := set(sys.argv[1:]) - set(choices):
    sys.exit(f"unknown case {', '.join(unknown)}; choose from {', '.join(choices)}")
print(machine(), HEADER, sep="\n\n")
for name in sys.argv[1:] or modules:
    for case in choices[name]:
        for row in case():
            print(row, flush=True)
