"""A design as `empirics design` prints it, in text or in JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from empirics._common.text import (
    lottery_rows,
    menu_data,
    menu_digits,
    objective_text,
    valuation_text,
)
from empirics.cli._output import print_json, print_table
from robust_mechanisms import Design, WorstCase
from robust_mechanisms._display import price_text
from robust_mechanisms.menu import WITHIN_BANDS

if TYPE_CHECKING:
    from empirics.advice import DataDesign, ExperimentDesign, SampleDesign

_MOST_ROWS = 30


def sample_evidence(found: "SampleDesign") -> dict[str, Any]:
    """What a sample adds to the output, under the keys of the JSON."""
    figures = "column", "count", "optimal_price", "optimal_revenue", "ratio"
    sample = {name: getattr(found, name) for name in figures}
    return {"sample": sample, "band": found.table.to_dict("records")} | _of_any_file(found)


def experiment_evidence(found: "ExperimentDesign") -> dict[str, Any]:
    """What a price test adds to the output, under the keys of the JSON."""
    return {"experiment": found.table.to_dict("records")} | _of_any_file(found)


def _of_any_file(found: "DataDesign") -> dict[str, Any]:
    names = "revenue", "notes", "confidence", "recommendation"
    return {name: getattr(found, name) for name in names}


def print_as_json(best: Design, worst: WorstCase, evidence: dict[str, Any]) -> None:
    figures = {"guarantee": best.guarantee, "upper_bound": best.upper_bound, "method": best.method}
    figures |= {"cost": best.cost} if best.cost else {}
    nature: dict[str, Any] = {
        "value": worst.value,
        "valuations": worst.valuations.tolist(),
        "probabilities": worst.probabilities.tolist(),
    }
    if worst.continuous:
        nature |= {"continuous": True, "shares": worst.survival(worst.valuations).tolist()}
    rest = {
        "alternatives": [menu_data(menu) for menu in best.alternatives],
        "lotteries": [vars(one) for one in best.menu.lotteries()],
        "worst_case": nature,
    }
    print_json(menu_data(best.menu) | {"objective": best.objective} | figures | rest | evidence)


def print_as_text(best: Design, worst: WorstCase, evidence: dict[str, Any]) -> None:
    menu = best.menu
    print(*(line for line in best._display().lines if line != WITHIN_BANDS), sep="\n")
    if sample := evidence.get("sample"):
        print(f"Sample size: {sample['count']:,}")
    if tested := evidence.get("experiment"):
        names = [name for name, value in tested[0].items() if value == value]
        rows = [row | {"price": price_text(row["price"])} for row in tested]
        cells = [[row[name] for name in names] for row in rows]
        _print_ends("The experiment", [name.replace("_", " ") for name in names], cells)
    print_table("As a random price", ["price", "probability"], menu._rows(menu_digits(best)))
    if menu.bands:
        print(WITHIN_BANDS)
    print_table(
        "As lotteries" + " (a few of infinitely many)" * bool(menu.bands),
        ["taken from valuation", "chance of the good", "payment"],
        lottery_rows(best),
    )
    title = f"Worst case ({best.objective} {objective_text(worst.value, best.objective)})"
    values = [valuation_text(value, menu) for value in worst.valuations]
    if worst.continuous:
        shares = worst.survival(worst.valuations)
        title += ": a continuous demand curve through these points, with no buyers past the last"
        _print_ends(title, ["price", "share who buy"], list(zip(values, shares, strict=True)))
    else:
        chances = list(zip(values, worst.probabilities, strict=True))
        _print_ends(title, ["valuation", "probability"], chances)
    if "recommendation" in evidence:
        print(f"\nRecommendation: {evidence['recommendation']}")


def _print_ends(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> None:
    if len(rows) > _MOST_ROWS:
        title += f"; {len(rows):,} rows, all of which --json gives"
        rows = [*rows[:5], ["…"] * len(header), *rows[-5:]]
    print_table(title, header, rows)
