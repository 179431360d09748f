"""The fourth step: from columns to people's answers, with one module for each layout.

To add a layout, write a `Layout` in a module of its own, and give it a case in `choose_layout`
and `header_sign`. `counts.py` is a model. Selecting rows, groups, weights and missing values are
done for it. An option of its own is a field of `Request`.
"""

from collections.abc import Collection

from empirics.data._request import Request
from empirics.data._table import Table
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts.amounts import Amounts
from empirics.data.layouts.counts import Counts
from empirics.data.layouts.double_bounded import DoubleBounded, PatternCounts
from empirics.data.layouts.ladder import Ladder, names_prices, stated_steps
from empirics.data.layouts.offers import Offers
from empirics.data.tables import Wanted

__all__ = ["Layout", "Rows", "choose_layout", "header_sign"]


def choose_layout(table: Table, request: Request, taken: Collection[int]) -> Layout:
    """`taken` has the positions of the columns that weigh, select or group the rows."""
    is_test = request.is_price_test
    if is_test is None:
        is_test = bool(table.called("price") and table.called("accepted"))
    if not is_test:
        return Amounts(table, request, taken)
    if request.ladder or request.steps is not None:
        return Ladder(table, request, taken)
    if request.names("offered", "refused", "share"):
        return Counts(table, request, taken)
    columns = len(table.names_in(request.price)), len(table.names_in(request.accepted))
    if columns == (1, 1):
        return Offers(table, request, taken)
    return (PatternCounts if columns == (3, 4) else DoubleBounded)(table, request, taken)


def header_sign(request: Request) -> Wanted:
    """What a file's header can be known by, before its layout is."""
    if request.steps is not None:
        return [name for name, _ in stated_steps(request.steps)]
    if request.ladder:
        return names_prices
    if request.is_price_test:
        answer = "accepted" if request.share is None else "share"
        return [*request.names("price", answer, "offered", "refused").values()]
    named = [*request.names("column").values()]
    if isinstance(request.weight, str):
        named.append(request.weight)
    return ["price", "accepted"] if request.is_price_test is None and not named else named
