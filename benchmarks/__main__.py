"""`python -m benchmarks [CASE...]`: each case beside its baseline, as a Markdown table."""

import sys

from benchmarks import scale, speed

# The scale cases come first: a command's peak memory includes what this process holds.
CASES = {case.__name__: case for case in (*scale.CASES, *speed.CASES)}

if unknown := set(sys.argv[1:]) - set(CASES):
    sys.exit(f"unknown case {', '.join(unknown)}; choose from {', '.join(CASES)}")
print("| Case | Time | Baseline | Measured | Target | Largest difference |")
print("|---|---|---|---|---|---|")
for name in sys.argv[1:] or CASES:
    for row in CASES[name]():
        print(row, flush=True)
