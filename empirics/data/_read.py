"""The one path from a source to people's answers, whatever the layout."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from empirics._common.naming import argument
from empirics._common.progress import working
from empirics.data._answers import Answers, Floats
from empirics.data._options import DataError
from empirics.data._pooling import note_on_products, note_on_repeats, possible_person
from empirics.data._request import Request
from empirics.data._selection import conditions, select, split
from empirics.data._table import Column, Table
from empirics.data.columns import parse_numbers, parse_people, without_totals
from empirics.data.layouts import Layout, Rows, choose_layout, header_sign
from empirics.data.tables import Source, open_table, weights_column


def read_answers(source: Source, request: Request | None = None) -> Answers:
    """Read amounts, ranges or a price test, from a file, DataFrame, Series, mapping or array.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, or no row is selected.

    Examples
    --------
    >>> from empirics.data import Request, read_answers
    >>> survey = {"item": ["mug", "mug", "lamp"], "pay": ["Under $5", "$5-$10", "$40+"]}
    >>> answers = read_answers(survey, Request(where="item=mug"))
    >>> answers.lower.tolist(), answers.upper.tolist()
    ([0.0, 5.0], [5.0, 10.0])
    """
    with _parsed(source, request or Request(), by=None) as (layout, rows):
        return _answers(layout, rows)


def read_groups(
    source: Source, by: str, request: Request | None = None
) -> dict[str, Answers | DataError]:
    """The answers for each value of the column `by`, from one read of the source.

    Values go by their text or value label, in order of appearance; numbers ascend. A group with
    no usable answers has the error that says why. A cell that cannot be read raises, as it does
    in `read_answers`. Notes on the whole source are in every group's notes.
    """
    groups: dict[str, Answers | DataError] = {}
    with _parsed(source, request or Request(), by) as (layout, rows):
        members, notes = split(rows.columns["by"], layout.table)
        rows.notes += notes
        for name, positions in members.items():
            try:
                groups[name] = _answers(layout, rows.take(positions))
            except DataError as error:
                groups[name] = error
    return groups


@contextmanager
def _parsed(source: Source, request: Request, by: str | None) -> Iterator[tuple[Layout, Rows]]:
    """The layout and the selected rows. Messages can name a row until the block ends."""
    with (
        working("Reading the answers"),
        open_table(source, header_sign(request), request.file_format) as table,
    ):
        layout, rows = _selected(source, table, request, by)
        layout.parse(rows)
        if "weight" in rows.columns:
            rows.add("weight", *parse_numbers(rows.columns["weight"], table))
        if "person" in rows.columns:
            rows.values["person"] = parse_people(rows.columns["person"])
        yield layout, rows


def _selected(
    source: Source, table: Table, request: Request, by: str | None
) -> tuple[Layout, Rows]:
    """Find every column that has a role, read those, and keep the rows that `where` asks for."""
    notes = list(table.notes)
    names = request.names("person")
    if isinstance(request.weight, str):
        names["weight"] = request.weight
    if by is not None:
        names["by"] = str(by)
    shared, on_names = table.choose(names)
    wanted, on_conditions = conditions(request.where, table)
    layout = choose_layout(table, request, taken=[*shared.values(), *wanted])
    own = layout.find(notes)
    roles = own | shared
    table.check_distinct(roles)
    notes += on_names + on_conditions

    used = [*roles.values(), *wanted]
    notes += note_on_products(table, used)
    if layout.rows_are_people and "person" not in roles:
        roles |= possible_person(table, used)
    positions = list(dict.fromkeys([*roles.values(), *wanted]))
    keys = set(positions) - {*own.values(), roles.get("weight")}
    records = table.read(positions, keys)
    if request.weight is not None and "weight" not in roles:
        if table.is_file:
            raise DataError("The weights of a file must be one of its columns, given by name.")
        count = len(records.columns[0].cells)
        records.columns.append(weights_column(request.weight, source, count))
        roles["weight"] = len(table.names)  # as if they were one more column
        positions.append(roles["weight"])
    records = without_totals(records, table)
    columns = dict(zip(positions, records.columns, strict=True))
    rows = Rows({role: columns[i] for role, i in roles.items()}, {}, [*notes, *records.notes])
    if not len(rows):
        raise DataError("There are no rows of data.")
    if wanted:
        kept, on_rows = select([(columns[i], values) for i, values in wanted.items()], table)
        rows = rows.take(kept)
        rows.notes += on_rows
    return layout, rows


def _answers(layout: Layout, rows: Rows) -> Answers:
    rows = layout.usable(rows)
    if "weight" in rows.values:
        _check_weights(rows.columns["weight"], rows.values["weight"], layout.counts_people)
    if "possible person" in rows.columns:
        rows.notes += note_on_repeats(rows.columns["possible person"], layout.takes_person)
    answers = layout.answers(rows)
    weighted = "weight" in rows.values
    return replace(answers, weighted=weighted, missing=rows.missing, notes=tuple(rows.notes))


def _check_weights(column: Column, weights: Floats, whole: bool) -> None:
    if not np.any(weights):
        raise DataError(f"Every weight is 0 in {column.label}.")
    if whole:
        column.refuse(
            weights % 1 > 0,
            f"which is not a whole number. In a price test, {argument('weight')} counts the "
            "people who gave each row's answers; leave out sampling weights.",
        )
