"""One row an offer: its price, and whether it was accepted. A person may have several."""

from empirics._common.naming import argument
from empirics.data._answers import Answers
from empirics.data._cells import is_number, text_of
from empirics.data._options import DataError
from empirics.data._wording import fold, show
from empirics.data.columns import parse_yes_no
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import one_reply_each, several_replies_each, tally_of

_GROUP_SIZES = {"offered", "asked", "shown", "trials", "visitors", "n", "count", "freq", "weight"}


class Offers(Layout):
    required = ("price", "accepted")

    def find(self, notes: list[str]) -> dict[str, int]:
        given = {"price": self.request.price, "accepted": self.request.accepted}
        names = {option: self.table.names_in(name)[0] for option, name in given.items()}
        chosen, on_names = self.table.choose(names)
        notes += on_names
        if self.request.weight is None:
            notes += self._check_one_row_a_person(chosen)
        return chosen

    def parse(self, rows: Rows) -> None:
        self.parse_prices(rows, "price")
        column = rows.columns["accepted"]
        (replies,), notes = parse_yes_no([column], self.request.yes, self.table.missing)
        rows.add("accepted", replies, notes)

    def answers(self, rows: Rows) -> Answers:
        prices, replies = rows.values["price"], rows.values["accepted"]
        if "person" not in rows.values:
            tally = tally_of(prices, replies * rows.weights, rows.weights, rows.notes)
            return one_reply_each(tally)
        if self.request.repeats != "first":
            rows.notes.append(
                "Each person's answers were taken together, and their first row as the first "
                "price that they saw."
            )
        return several_replies_each(rows, prices[None], replies[None], self.request.repeats)

    def _check_one_row_a_person(self, chosen: dict[str, int]) -> list[str]:
        """Counts of 0 and 1 look like answers, so an unnamed column of group sizes is a trap."""
        table, used = self.table, [*chosen.values(), *self.taken]
        prices, replies = table.sample[chosen["price"]], table.sample[chosen["accepted"]]
        notes = []
        for i, name in enumerate(table.names):
            sizes = {text_of(cell) for cell in table.sample[i] if is_number(cell)}
            if i in used or fold(name) not in _GROUP_SIZES or sizes <= {"1"}:
                continue
            grouped = fold(name) == "offered" or len(set(prices)) == len(prices)
            if grouped and self.request.yes is None and any(map(is_number, replies)):
                raise DataError(
                    f"Column {show(name)} suggests one row a price. If so, name it with "
                    f"{argument('offered')}; if each row is one person, pass "
                    f"{argument('yes', ['1'])}."
                )
            notes.append(
                f"Each row counts as one person; column {show(name)} was ignored. If it counts "
                f"the people who gave that answer, name it with {argument('weight')}."
            )
        return notes
