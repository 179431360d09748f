"""What a caller can say about a source: its layout, its columns and the rows to use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from empirics._common.naming import argument
from empirics.data._options import DataError, FileFormat

Where = str | Sequence[str] | Mapping[str, object]
Steps = str | Mapping[str, float]

_TEST_OPTIONS = ("price", "accepted", "offered", "refused", "share", "ladder", "steps", "yes")
_CLASHES = {
    "column": _TEST_OPTIONS,
    "ladder": ("price", "accepted", "offered", "refused", "share", "person"),
    "steps": ("price", "accepted", "offered", "refused", "share", "person"),
    "share": ("accepted", "refused", "yes", "weight", "person"),
    "refused": ("offered", "yes", "weight", "person"),
    "offered": ("yes", "weight", "person"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """How to read a source. A column goes by its name, its number from 1, or a part of its name.

    Parameters
    ----------
    column
        The column of amounts or ranges. Needed if several columns could be it. Or two columns,
        with the lower and the upper end of a range.
    price, accepted
        The columns of prices and of yes/no answers. For a double-bounded survey each names two,
        as a list or with a comma between. Or `price` names the first, the higher and the lower
        price, and `accepted` one column of yy, yn, ny and nn, or four that count those.
    offered, refused
        With one row a price, the column of how many were offered it, or of how many refused it.
        `accepted` then holds counts.
    share
        In place of `accepted`, a column of shares or percentages. `offered` is then optional.
    ladder
        Each person answered for several prices, and the columns are named for the prices.
    steps
        A ladder's columns and their prices: a mapping, or text such as "Q1=10,Q2=20".
    yes
        The answers that count as accepted; all others count as declined. Not needed for yes/no,
        true/false or 1/0.
    weight
        The column of weights or, unless the source is a path, the weights themselves. In a price
        test they count people, and must be whole.
    person
        The column that says whose row it is. A person's highest amount counts, or all of their
        yes/no answers together, of which the first row has the first price that they saw.
    repeats
        With `person`: "first" uses only each person's first answer. With "any", a yes stands over
        a no at that or a lower price, where otherwise the no does.
    where
        The rows to use: "COL=VALUE", a list of those, or a mapping from columns to a value or a
        list of values. A row must have one of the values of each column.
    high
        If given, a larger price, amount or lower end of a range is an error.
    file_format
        Whatever about the file should not be left to detection.
    price_test
        Whether the source is one. If None, it is one if an argument above says so, or if it has
        columns called price and accepted and `column` is not given.
    ranges
        If False, a range among the amounts is an error.

    Raises
    ------
    DataError
        If the arguments mix two layouts.
    """

    column: str | Sequence[str] | None = None
    price: str | Sequence[str] = "price"
    accepted: str | Sequence[str] = "accepted"
    offered: str | None = None
    refused: str | None = None
    share: str | None = None
    ladder: bool = False
    steps: Steps | None = None
    yes: Iterable[object] | None = None
    weight: str | ArrayLike | None = None
    person: str | None = None
    repeats: str | None = None
    where: Where | None = None
    high: float | None = None
    file_format: FileFormat | None = None
    price_test: bool | None = None
    ranges: bool = True

    def __post_init__(self) -> None:
        for option, others in _CLASHES.items():
            for other in others:
                if self.gives(option) and self.gives(other):
                    raise DataError(
                        f"{argument(option)} and {argument(other)} are for different layouts of "
                        "the data: give one, not both."
                    )
        if self.repeats not in (None, "first", "any"):
            raise DataError(f"{argument('repeats')} must be first or any, not {self.repeats!r}.")
        if self.repeats is not None and self.person is None:
            raise DataError(
                f"{argument('repeats')} needs {argument('person')}, the column that says whose "
                "row it is."
            )

    def gives(self, option: str) -> bool:
        """Whether an option differs from its default."""
        value, default = getattr(self, option), getattr(Request, option)
        if isinstance(default, bool):
            return bool(value) != default
        return value != default if isinstance(value, str) else value is not None

    def names(self, *options: str) -> dict[str, str]:
        """The column that each of these options names, if it names one."""
        values = {option: getattr(self, option) for option in options}
        return {option: str(value) for option, value in values.items() if value is not None}

    @property
    def is_price_test(self) -> bool | None:
        """None if that is left to the source's columns."""
        if self.price_test is not None:
            return self.price_test
        if any(map(self.gives, _TEST_OPTIONS)):
            return True
        return False if self.gives("column") else None
