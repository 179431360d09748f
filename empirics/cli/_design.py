"""`empirics design`."""

import operator
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from empirics.cli import _common, _data
from empirics.cli._common import note, numbers, print_json, print_table

if TYPE_CHECKING:
    from robust_mechanisms import Design, Knowledge, WorstCase


def _known(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="What is known (may be combined)")


def _test(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Or a price experiment")


@_data.naming_its_flags
def design(
    mean: Annotated[float | None, _known("The mean is at least this.")] = None,
    exact: Annotated[bool, _known("The mean is exactly --mean.")] = False,
    std: Annotated[float | None, _known("With --mean alone: the standard deviation.")] = None,
    low: Annotated[float | None, _known("The lowest valuation.")] = None,
    quantile: Annotated[
        list[str] | None, _known("At least SHARE buy at PRICE. Repeatable.", "PRICE:SHARE")
    ] = None,
    experiment: Annotated[Path | None, _test("CSV, TSV or xlsx.", "FILE")] = None,
    price: Annotated[str, _test("The column of prices.", "COL")] = "price",
    accepted: Annotated[str, _test("The column of answers, or of counts.", "COL")] = "accepted",
    offered: Annotated[str | None, _test("With one row a price: how many saw it.", "COL")] = None,
    yes: Annotated[str | None, _test("The answers that mean accepted.", "A,B")] = None,
    confidence: Annotated[float | None, _test("Allow for sampling error; 0.95, say.")] = None,
    high: Annotated[float | None, Option(help="The upper bound.", show_default="1")] = None,
    levels: Annotated[str | None, Option(metavar="N", help="The menu size, or inf.")] = None,
    prices: Annotated[
        str | None, Option(metavar="P,Q", help="Fixed prices; only their probabilities are chosen.")
    ] = None,
    objective: Annotated[str, Option(help="ratio, revenue, regret or weighted.")] = "ratio",
    alpha: Annotated[float | None, Option(help="The weight of the weighted objective.")] = None,
    gap: Annotated[float | None, Option(help="Prove the menu this close to the best.")] = None,
    json: _common.Json = False,
    decimal: _data.Decimal = None,
    encoding: _data.Encoding = None,
    delimiter: _data.Delimiter = None,
    sheet: _data.Sheet = None,
    header: _data.Header = None,
    missing: _data.Missing = None,
) -> None:
    """Design a menu, and print its prices, lotteries, guarantee and worst case."""
    import empirics
    import robust_mechanisms

    size, fixed = _size(levels, prices)
    goal: dict[str, Any] = {"objective": objective, "alpha": alpha}
    extra: dict[str, Any] = {}
    if experiment is None:
        if (offered, yes, confidence, price, accepted) != (None, None, None, "price", "accepted"):
            raise ValueError(
                "--price, --accepted, --offered, --yes and --confidence need --experiment"
            )
        known = _knowledge(mean, exact, std, low, quantile or [], high)
        best = robust_mechanisms.design(known, size, prices=fixed, gap=gap, **goal)
    else:
        if (mean, std, low) != (None, None, None) or quantile or exact:
            raise ValueError("give either --experiment or --mean, --low and --quantile, not both")
        if high is None:
            raise ValueError("an experiment needs --high, the most that any buyer would pay")
        result = empirics.design_from_experiment(
            experiment,
            high=high,
            levels=size,
            prices=fixed,
            confidence=confidence,
            price=price,
            accepted=accepted,
            offered=offered,
            yes=None if yes is None else yes.split(","),
            file_format=_data.file_format(
                decimal, encoding, delimiter, sheet, header, missing=missing
            ),
            gap=gap,
            **goal,
        )
        known, best = result.known, result.design
        extra = {"experiment": result.table.to_dict("records"), "notes": result.notes}
        for text in result.notes:
            note(text)
    worst = robust_mechanisms.worst_case(best.menu, known, **goal)
    (_as_json if json else _as_text)(best, worst, extra)


def _size(levels: str | None, prices: str | None) -> tuple[float | None, list[float] | None]:
    fixed = None if prices is None else numbers(prices, "--prices", "19.99,39.99")
    if levels is None:
        if fixed is None:
            raise ValueError("give the menu's size, such as --levels 2, or its --prices")
        return None, fixed
    size, *more = numbers(levels, "--levels", "2")
    if more or (fixed is not None and size < len(set(fixed))):
        raise ValueError("--levels takes one number, no smaller than the number of --prices")
    return (size, None) if fixed is None else (None, fixed)


def _knowledge(
    mean: float | None,
    exact: bool,
    std: float | None,
    low: float | None,
    quantiles: list[str],
    high: float | None,
) -> "Knowledge":
    from robust_mechanisms import Knowledge, Mean, MeanVariance, Quantile, Support

    if mean is None and (std is not None or exact):
        raise ValueError("--std and --exact need --mean")
    if std is not None:
        if low is not None or quantiles:
            raise ValueError("--std goes with --mean alone; remove --low and --quantile")
        if high is not None:
            note("--high is not used: the guarantee for --mean and --std needs no upper bound.")
        return MeanVariance(mean, std)
    high = 1.0 if high is None else high
    sets: list[Knowledge] = [] if mean is None else [Mean(mean, high, exact)]
    sets += [] if low is None else [Support(low, high)]
    for text in quantiles:
        pair = numbers(text, "--quantile", "40:0.6", separator=":")
        if len(pair) != 2:
            raise ValueError(f"cannot read --quantile {text}; write it like --quantile 40:0.6")
        sets.append(Quantile(pair[0], pair[1], high))
    if not sets:
        raise ValueError("say what is known: --mean, --low, --quantile or --experiment")
    return reduce(operator.and_, sets)


def _as_json(best: "Design", worst: "WorstCase", extra: dict[str, Any]) -> None:
    from empirics._text import menu_data

    figures = {"guarantee": best.guarantee, "upper_bound": best.upper_bound, "method": best.method}
    nature = {
        "value": worst.value,
        "valuations": worst.valuations.tolist(),
        "probabilities": worst.probabilities.tolist(),
    }
    rest = {"lotteries": [vars(one) for one in best.menu.lotteries()], "worst_case": nature}
    print_json(menu_data(best.menu) | {"objective": best.objective} | figures | rest | extra)


def _as_text(best: "Design", worst: "WorstCase", extra: dict[str, Any]) -> None:
    from empirics._text import valuation_text

    menu = best.menu
    print(f"Guarantee ({best.objective}): {best.guarantee:.6g}")
    print(f"No such menu can beat: {best.upper_bound:.6g}")
    print(f"Method: {best.method}")
    if tested := extra.get("experiment"):
        names = [name.replace("_", " ") for name in tested[0]]
        print_table("The experiment", names, [list(row.values()) for row in tested])
    rows = [(p, f"{p:.8g}", x) for p, x in zip(menu.prices, menu.probabilities, strict=True)]
    rows += [(b.low, f"{b.low:.8g} to {b.high:.8g}", b.probability) for b in menu.bands]
    print_table("As a random price", ["price", "probability"], [row[1:] for row in sorted(rows)])
    print_table(
        "As lotteries" + " (a few of infinitely many)" * bool(menu.bands),
        ["taken from valuation", "chance of the good", "payment"],
        [list(vars(one).values()) for one in menu.lotteries()],
    )
    print_table(
        f"Worst case ({best.objective} {worst.value:.6g})",
        ["valuation", "probability"],
        [
            (valuation_text(value, menu), chance)
            for value, chance in zip(worst.valuations, worst.probabilities, strict=True)
        ],
    )
