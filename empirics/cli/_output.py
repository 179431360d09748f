"""Notes, tables and JSON, as the commands print them."""

import json
import math
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def note(text: object) -> None:
    print(_printable(str(text)), file=sys.stderr)


def print_text(text: str) -> None:
    print(_printable(text))


def _printable(text: str) -> str:
    """Users' files may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[_printable(f"{v:.6g}" if isinstance(v, float) else str(v)) for v in r] for r in rows]
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    total = sum(widths) + 2 * len(widths) - 2
    print(f"\n{title}" if title else "")
    if sys.stdout.isatty() and total > shutil.get_terminal_size().columns:
        _print_folded(header, cells)
        return
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *cells)]
    print(lines[0], "-" * total, *lines[1:], sep="\n")


def _print_folded(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Only for a table that is too wide, since rich takes longer to import than `design` to run."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(name, overflow="fold") for name in header)
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)


def print_json(data: dict[str, Any]) -> None:
    """Strict JSON: NaN is null, and infinity is "inf"."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    print(json.dumps(plain(data), indent=2))
