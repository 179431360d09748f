"""`empirics compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from empirics.cli import _flags
from empirics.cli._errors import naming_its_flags
from empirics.cli._flags import numbers
from empirics.cli._output import note, print_json, print_table


@naming_its_flags
def compare(
    file: Annotated[Path, Argument(help="A table with one valuation a row.")],
    column: _flags.Column = None,
    weight: Annotated[str | None, Option(help="A column of weights.")] = None,
    sampling_weights: Annotated[
        bool, Option("--sampling-weights", help="Whole-number weights are not counts of buyers.")
    ] = False,
    high: Annotated[
        float | None, Option(help="The upper bound.", show_default="the largest value")
    ] = None,
    summaries: Annotated[
        str, Option(help="Such as mean-variance, mean-deviation, or a plug-in file.py:function.")
    ] = "mean,quantile,support",
    shares: Annotated[str, Option(help="The quantiles' shares of buyers.")] = "0.3,0.5,0.7",
    levels: Annotated[str, Option(help="The menu sizes.")] = "1,2,inf",
    confidence: Annotated[
        float | None, Option(help="Add the menus for a confidence band on demand; 0.95, say.")
    ] = None,
    splits: Annotated[int, Option(min=0, help="The number of held-out splits, up to 10,000.")] = 20,
    seed: Annotated[int, Option(min=0, help="The seed of the splits.")] = 0,
    cost: _flags.Cost = 0.0,
    out: Annotated[Path | None, Option(help="A folder for the table, plot and report.")] = None,
    json: _flags.Json = False,
    person: _flags.Person = None,
    repeats: _flags.Repeats = None,
    where: _flags.Where = None,
    decimal: _flags.Decimal = None,
    encoding: _flags.Encoding = None,
    delimiter: _flags.Delimiter = None,
    sheet: _flags.Sheet = None,
    header: _flags.Header = None,
    missing: _flags.Missing = None,
) -> None:
    """Show what each robust menu would earn from a sample of valuations, and recommend one."""
    import empirics
    from empirics._common.text import menu_data
    from empirics.advice import headline, readable, reading_guide
    from empirics.studies.storage import OutputFolder

    if out is not None:  # before the long work
        OutputFolder(out, "comparison").check("comparison.csv", "report.html")
    settings = _flags.file_format(decimal, encoding, delimiter, sheet, header, missing)
    result = empirics.compare(
        file,
        column=column,
        weight=weight,
        sampling_weights=sampling_weights,
        high=high,
        summaries=[name.strip() for name in summaries.split(",")],
        shares=numbers(shares, "--shares", "0.3,0.5"),
        levels=numbers(levels, "--levels", "1,2,inf"),
        confidence=confidence,
        splits=splits,
        seed=seed,
        cost=cost,
        person=person,
        repeats=repeats,
        where=where,
        file_format=settings,
    )
    for text in result.notes:
        note(text)
    if out is not None:
        note(f"Wrote {empirics.write_comparison(result, out)}")
    if json:
        rows = result.table.to_dict("records")
        menus = [row | menu_data(menu) for row, menu in zip(rows, result.menus, strict=True)]
        fields = (
            "column",
            "count",
            "total_weight",
            "missing",
            "mean",
            "high",
            *["cost"] * bool(cost),
            "optimal_price",
            "optimal_revenue",
        )
        advice = result.advice and (
            menu_data(result.advice.design.menu)
            | {"guarantee": result.advice.design.guarantee, "ratio": result.advice.ratio}
            | {"confidence": result.advice.confidence}
        )
        figures = {name: getattr(result, name) for name in (*fields, "notes", "recommendation")}
        print_json(figures | {"advice": advice, "menus": menus})
    else:
        table = readable(result)
        print(headline(result))
        print_table("", list(table.columns), table.to_numpy().tolist())
        print("", *reading_guide(result), "", f"Recommendation: {result.recommendation}", sep="\n")
