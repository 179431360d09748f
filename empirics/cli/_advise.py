"""`empirics advise`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from empirics.cli import _flags
from empirics.cli._errors import naming_its_flags
from empirics.cli._output import note, print_json, print_table, print_text

if TYPE_CHECKING:
    from empirics.advice import Advice


@naming_its_flags
def advise(
    file: Annotated[Path, Argument(help="What people would pay, or the result of a price test.")],
    cost: _flags.Cost = 0.0,
    high: Annotated[
        float | None,
        Option(help="The most that anyone would pay. Adds the guaranteed share of the best."),
    ] = None,
    confidence: Annotated[float, Option(help="The chance that the bounds hold.")] = 0.95,
    out: Annotated[Path | None, Option(help="A folder for a page with the figure.")] = None,
    json: _flags.Json = False,
    column: _flags.Column = None,
    price: _flags.Price = "price",
    accepted: _flags.Accepted = "accepted",
    offered: _flags.Offered = None,
    refused: _flags.Refused = None,
    share: _flags.Share = None,
    ladder: _flags.Ladder = False,
    steps: _flags.Steps = None,
    yes: _flags.Yes = None,
    weight: _flags.Weight = None,
    person: _flags.Person = None,
    repeats: _flags.Repeats = None,
    where: _flags.Where = None,
    by: _flags.By = None,
    decimal: _flags.Decimal = None,
    encoding: _flags.Encoding = None,
    delimiter: _flags.Delimiter = None,
    sheet: _flags.Sheet = None,
    header: _flags.Header = None,
    missing: _flags.Missing = None,
) -> None:
    """Advise one price from your data, and say what it is sure to earn."""
    import empirics

    if out is not None:  # before the long work
        from empirics.studies.storage import OutputFolder

        OutputFolder(out, "piece of advice").check("report.html")
    advice = empirics.advise(
        file,
        column=column,
        weight=weight,
        price=price,
        accepted=accepted,
        offered=offered,
        refused=refused,
        share=share,
        ladder=ladder,
        steps=steps,
        yes=yes,
        cost=cost,
        high=high,
        confidence=confidence,
        person=person,
        repeats=repeats,
        by=by,
        where=where,
        file_format=_flags.file_format(decimal, encoding, delimiter, sheet, header, missing),
    )
    for text in advice._all_notes():
        note(text)
    if out is not None:
        note(f"Wrote {empirics.write_advice(advice, out)}")
    if json:
        print_json(_as_data(advice))
    else:
        _print(advice)


def _as_data(advice: "Advice") -> dict[str, Any]:
    from empirics._common.text import menu_data

    data = {one.name: getattr(advice, one.name) for one in fields(advice) if one.repr}
    data["table"] = advice.table.to_dict("records")
    if advice.menu is not None:
        data["menu"] = menu_data(advice.menu)
    if groups := data.pop("groups"):
        data["groups"] = {name: _as_data(group) for name, group in groups.items()}
    return data


def _print(advice: "Advice") -> None:
    from empirics.advice import short_table

    print_text(advice.recommendation)
    table, title = short_table(advice), ""
    if advice.groups is None and len(table) < len(advice.table):
        title = f"{len(table)} of the {len(advice.table):,} rows that --json gives"
    if len(table):
        print_table(title, list(table.columns), table.to_numpy().tolist())
    for name, group in (advice.groups or {}).items():
        print_text(f"\n== {name} ==")
        _print(group)
