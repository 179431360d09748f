"""Results that print readably, and show as a table in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple


class Display(NamedTuple):
    """Some sentences, then a table whose first row is its header."""

    lines: Sequence[str]
    rows: Sequence[Sequence[str]] = ()


class Displayed:
    def _display(self) -> Display:
        raise NotImplementedError

    def __str__(self) -> str:
        lines, rows = self._display()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([*lines, *table])

    def _repr_html_(self) -> str:
        lines, rows = self._display()
        table = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for row, tag in zip(rows, ["th", *["td"] * len(rows)], strict=False)
        )
        text = f"<p>{'<br>'.join(map(escape, lines))}</p>"
        return text + (f"<table>{table}</table>" if table else "")
