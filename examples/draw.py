"""Runs the examples and draws their figures: python examples/draw.py [NAME...]"""

import sys
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from empirics import plot, run_study

HERE = Path(__file__).resolve().parent


def sample_size() -> Iterator[tuple[str, Figure]]:
    yield "sample-size", plot.study(run_study(HERE / "sample-size.toml"))


def beyond_beta() -> Iterator[tuple[str, Figure]]:
    yield "beyond-beta", plot.study(run_study(HERE / "beyond-beta.toml"))


def wrong_seller() -> Iterator[tuple[str, Figure]]:
    table = run_study(HERE / "wrong-seller.toml")
    yield "wrong-seller", plot.winners(table, x="bias", y="high", average=True)
    yield "wrong-seller-mean", plot.study(table.query("high == 1"), x="bias", average=True)
    yield "wrong-seller-bound", plot.study(table.query("bias == 0"), x="high", average=True)


EXAMPLES = {"wrong-seller": wrong_seller, "sample-size": sample_size, "beyond-beta": beyond_beta}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(EXAMPLES):
        sys.exit(f"choose from: {', '.join(EXAMPLES)}")
    for example in sys.argv[1:] or EXAMPLES:
        for name, figure in EXAMPLES[example]():
            file = HERE.parent / "docs" / "figures" / f"{name}.png"
            figure.savefig(file, dpi=110)
            print(file)
