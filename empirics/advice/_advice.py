"""The result of `advise`, and its tables for people."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from empirics._common.text import amount_text, share_text
from empirics.advice._bounds import ShareBounds
from robust_mechanisms import Menu
from robust_mechanisms._display import Display, Displayed, price_text

COLUMNS = ["price", "share", "share_at_least", "profit", "profit_at_least"]
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice(Displayed):
    """The price to charge, and what it is sure to earn. It prints as its words and a short table.

    Profits are for each person, whether they buy or not. All bounds hold together with the
    probability `confidence`.

    Attributes
    ----------
    price
        One of the prices or amounts in the data. None if no price is sure of a profit, and then
        so are the next three.
    profit, profit_at_least
        As observed, and the confidence bound.
    ratio_at_least
        The guaranteed share of the best possible profit. None without `high`.
    menu, menu_ratio_at_least, menu_profit
        With `high`, a rounded menu of up to two prices, its guaranteed share, and its profit as
        observed. None if it would guarantee no more than `price` does.
    people
        How many people's answers were used.
    confidence, cost, high
        As given.
    recommendation
        The advice in plain words, with a line for each point.
    notes
        Sentences on how the data were read.
    table
        For each `price`: the `share` who buy, `share_at_least`, `profit` and `profit_at_least`.
        The share is the maximum-likelihood estimate, which never rises with the price. Of more
        than 500 tested prices or 1,000 amounts the table has a selection.
    groups
        With `by`, the advice for each value, and otherwise None. The whole then has no price of
        its own, and its table has the groups' rows, with a first column `group`.
    """

    price: float | None = None
    profit: float | None = None
    profit_at_least: float | None = None
    ratio_at_least: float | None = None
    menu: Menu | None = None
    menu_ratio_at_least: float | None = None
    menu_profit: float | None = None
    people: int
    confidence: float
    cost: float
    high: float | None
    recommendation: str
    notes: tuple[str, ...] = ()
    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS, dtype=float))
    groups: "dict[str, Advice] | None" = None
    _bounds: ShareBounds | None = field(default=None, repr=False)

    def _all_notes(self) -> list[str]:
        """Its own, and then those of single groups."""
        return [*self.notes] + [
            f"{name}: {note}"
            for name, group in (self.groups or {}).items()
            for note in group.notes
            if note not in self.notes
        ]

    def _display(self) -> Display:
        lines = self.recommendation.splitlines()
        for name, group in (self.groups or {}).items():
            lines.append(f"{name}: {' '.join(group.recommendation.splitlines())}")
        lines += [f"Note: {note}" for note in self._all_notes()]
        table = short_table(self)
        rows = [list(table.columns), *table.to_numpy().tolist()]
        return Display(lines, rows if len(table) else ())


def short_table(advice: Advice) -> pd.DataFrame:
    """As text: a few rows of the table under their own index, or else a row for each group."""
    if advice.groups is not None:
        return _table_of_groups(advice.groups)
    rows = advice.table
    if len(rows) > _MOST_ROWS:
        peaks = [rows["profit"].argmax(), rows["profit_at_least"].argmax()]
        spread = np.linspace(0, len(rows) - 1, _MOST_ROWS - len(peaks)).round().astype(int)
        rows = rows.iloc[np.union1d(spread, peaks)]
    return pd.DataFrame(
        {
            "price": rows["price"].map(price_text),
            "share who buy": rows["share"].map(share_text),
            "share at least": rows["share_at_least"].map(lambda x: share_text(x, down=True)),
            "profit": rows["profit"].map(amount_text),
            "profit at least": rows["profit_at_least"].map(lambda x: amount_text(x, down=True)),
        }
    )


def _table_of_groups(groups: dict[str, Advice]) -> pd.DataFrame:
    rows = []
    for name, one in groups.items():
        figures = ["none", "", ""]
        if one.price is not None and one.profit is not None and one.profit_at_least is not None:
            least = amount_text(one.profit_at_least, down=True)
            figures = [price_text(one.price), amount_text(one.profit), least]
        rows.append([name, f"{one.people:,}", *figures])
    return pd.DataFrame(rows, columns=["group", "people", "price", "profit", "profit at least"])
