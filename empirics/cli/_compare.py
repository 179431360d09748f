"""`empirics compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from empirics.cli import _common, _data
from empirics.cli._common import note, numbers, print_json, print_table


@_data.naming_its_flags
def compare(
    file: Annotated[Path, Argument(help="CSV, TSV or xlsx, with one valuation a row.")],
    column: Annotated[str | None, Option(help="The column of valuations.")] = None,
    weight: Annotated[str | None, Option(help="A column of weights.")] = None,
    sampling_weights: Annotated[
        bool, Option("--sampling-weights", help="Whole-number weights are not counts of buyers.")
    ] = False,
    high: Annotated[
        float | None, Option(help="The upper bound.", show_default="the largest value")
    ] = None,
    summaries: Annotated[
        str, Option(help="Any of mean, quantile, support and mean-variance.")
    ] = "mean,quantile,support",
    shares: Annotated[str, Option(help="The quantiles' shares of buyers.")] = "0.3,0.5,0.7",
    levels: Annotated[str, Option(help="The menu sizes.")] = "1,2,inf",
    splits: Annotated[int, Option(min=0, help="The number of held-out splits.")] = 20,
    seed: Annotated[int, Option(min=0, help="The seed of the splits.")] = 0,
    out: Annotated[Path | None, Option(help="A folder for the table, plot and report.")] = None,
    json: _common.Json = False,
    decimal: _data.Decimal = None,
    encoding: _data.Encoding = None,
    delimiter: _data.Delimiter = None,
    sheet: _data.Sheet = None,
    header: _data.Header = None,
    missing: _data.Missing = None,
) -> None:
    """Show what each robust menu would earn from a sample of valuations."""
    import empirics
    from empirics._text import menu_data
    from empirics.comparison._readable import headline, readable, reading_guide

    result = empirics.compare(
        file,
        column=column,
        weight=weight,
        sampling_weights=sampling_weights,
        high=high,
        summaries=[name.strip() for name in summaries.split(",")],
        shares=numbers(shares, "--shares", "0.3,0.5"),
        levels=numbers(levels, "--levels", "1,2,inf"),
        splits=splits,
        seed=seed,
        file_format=_data.file_format(decimal, encoding, delimiter, sheet, header, missing=missing),
    )
    for text in result.notes:
        note(text)
    if out is not None:
        if file.resolve() == (out / "comparison.csv").resolve():
            raise ValueError(f"the results would overwrite {file}; choose another --out")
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
            "optimal_price",
            "optimal_revenue",
        )
        print_json({name: getattr(result, name) for name in (*fields, "notes")} | {"menus": menus})
    else:
        table = readable(result)
        print(headline(result))
        print_table("", list(table.columns), table.to_numpy().tolist())
        print("", *reading_guide(result), sep="\n")
