"""`empirics design`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from empirics._common.naming import argument
from empirics.cli import _common, _data
from empirics.cli._common import note, numbers, print_json, print_table

if TYPE_CHECKING:
    from empirics.advice import DataDesign
    from robust_mechanisms import Design, WorstCase

_MOST_ROWS = 30


def _known(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="What is known (may be combined)")


def _sample(text: str, metavar: str | None = None, *flags: str) -> Any:
    return Option(*flags, help=text, metavar=metavar, rich_help_panel="Or a sample of valuations")


def _test(text: str, metavar: str | None = None, *flags: str) -> Any:
    return Option(*flags, help=text, metavar=metavar, rich_help_panel="Or a price experiment")


@_data.naming_its_flags
def design(
    mean: Annotated[float | None, _known("The mean is at least this.")] = None,
    exact: Annotated[bool, _known("The mean is exactly --mean.")] = False,
    std: Annotated[
        float | None, _known("The mean is --mean, and the standard deviation at most this.")
    ] = None,
    deviation: Annotated[
        float | None, _known("The mean is --mean, and the mean absolute deviation at most this.")
    ] = None,
    low: Annotated[float | None, _known("The lowest valuation.")] = None,
    quantile: Annotated[
        list[str] | None, _known("At least SHARE buy at PRICE. Repeatable.", "PRICE:SHARE")
    ] = None,
    demand: Annotated[
        list[str] | None,
        _known("Exactly SHARE buy at PRICE, or PRICE:LOW-HIGH. Repeatable.", "PRICE:SHARE"),
    ] = None,
    sample: Annotated[Path | None, _sample("A table with one valuation a row.", "FILE")] = None,
    column: Annotated[str | None, _sample("The column of valuations.", "COL")] = None,
    weight: Annotated[str | None, _sample("A column that counts buyers.", "COL")] = None,
    sampling_weights: Annotated[
        bool, Option("--sampling-weights", hidden=True)  # so that the refusal can say why
    ] = False,
    experiment: Annotated[Path | None, _test("A table of answers or of counts.", "FILE")] = None,
    price: Annotated[str, _test("The column of prices.", "COL")] = "price",
    accepted: Annotated[str, _test("The column of answers, or of counts.", "COL")] = "accepted",
    offered: Annotated[str | None, _test("With one row a price: how many saw it.", "COL")] = None,
    refused: Annotated[str | None, _test("Or how many refused it.", "COL")] = None,
    share: Annotated[str | None, _test("Or the share or percentage who accepted.", "COL")] = None,
    ladder: Annotated[bool, _test("One column a price, named for it.", None, "--ladder")] = False,
    yes: Annotated[str | None, _test("The answers that mean accepted.", "A,B")] = None,
    two_sided: Annotated[
        bool, _test("Refusals bound demand from above.", None, "--two-sided")
    ] = False,
    confidence: Annotated[
        float | None,
        Option(help="Allow for sampling error in a file.", show_default="0.95 for a sample"),
    ] = None,
    high: Annotated[
        float | None,
        Option(
            help="The upper bound; needed with a file; may be inf with --shape.",
            show_default="1; none for --std alone",
        ),
    ] = None,
    shape: Annotated[
        str | None,
        Option(metavar="regular|mhr", help="Assume regular demand, or a monotone hazard rate."),
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="N", help="The menu size, or inf. Give this or --prices.")
    ] = None,
    prices: Annotated[
        str | None, Option(metavar="P,Q", help="Fixed prices; only their probabilities are chosen.")
    ] = None,
    objective: Annotated[str, Option(help="ratio, revenue, regret or weighted.")] = "ratio",
    alpha: Annotated[float | None, Option(help="The weight of the weighted objective.")] = None,
    gap: Annotated[float | None, Option(help="Prove the menu this close to the best.")] = None,
    prefer: Annotated[
        str | None,
        Option(
            metavar="lowest|middle|highest|data",
            help="Among equally robust menus: by mean price, or what earns most from the file.",
        ),
    ] = None,
    slack: Annotated[
        float | None, Option(help="Give up at most this much of the guarantee for --prefer.")
    ] = None,
    out: Annotated[Path | None, Option(help="A folder for a page with the figure.")] = None,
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
    from empirics._common.progress import working

    stated: dict[str, Any] = {"mean": mean, "exact": exact, "std": std, "deviation": deviation}
    stated |= {"low": low, "quantile": quantile, "demand": demand}
    of_sample: dict[str, Any] = {"column": column, "weight": weight}
    of_sample |= {"sampling_weights": sampling_weights}
    of_test: dict[str, Any] = {"price": price, "accepted": accepted, "offered": offered, "yes": yes}
    of_test |= {"refused": refused, "share": share, "ladder": ladder, "two_sided": two_sided}
    of_file: dict[str, Any] = {} if confidence is None else {"confidence": confidence}
    _check_one_source(
        sample, experiment, stated, of_sample, of_test, of_file | {"missing": missing}
    )
    options: dict[str, Any] = {"objective": objective, "alpha": alpha, "gap": gap, "shape": shape}
    options |= _size(levels, prices)
    options |= _preference(prefer, slack, has_file=sample is not None or experiment is not None)
    if out is not None:  # before the long work
        from empirics.studies.storage import OutputFolder

        OutputFolder(out, "design").check("report.html")

    found: DataDesign | None = None
    if sample is None and experiment is None:
        best, worst, found = _from_flags(stated, high, page=out is not None, **options)
    else:
        if high is None:
            source = "an experiment" if sample is None else "a sample"
            raise ValueError(f"{source} needs --high, the most that any buyer would pay")
        settings = _data.file_format(decimal, encoding, delimiter, sheet, header, missing=missing)
        options |= of_file | {"high": high, "file_format": settings}
        if sample is None:
            found = empirics.design_from_experiment(experiment, **of_test, **options)
        else:
            found = empirics.design_from_sample(sample, **of_sample, **options)
        for text in found.notes:
            note(text)
        best, worst = found.design, found.worst_case
    with working("Bounding what any such menu could guarantee"):
        _ = best.upper_bound
    with working("Looking for equally robust menus"):
        _ = best.alternatives
    if found is not None and out is not None:
        note(f"Wrote {empirics.write_design(found, out)}")
    extra = {} if sample is None and experiment is None else _evidence(found)
    (_as_json if json else _as_text)(best, worst, extra)


def _check_one_source(
    sample: Path | None,
    experiment: Path | None,
    stated: dict[str, Any],
    of_sample: dict[str, Any],
    of_test: dict[str, Any],
    of_file: dict[str, Any],
) -> None:
    """Refuse a flag that would have no effect."""

    def given(options: dict[str, Any]) -> list[str]:
        unset = {"price": "price", "accepted": "accepted"}
        return [
            argument(name)
            for name, value in options.items()
            if value is not False and value != unset.get(name)
        ]

    files = given({"sample": sample, "experiment": experiment})
    if len(sources := files + given(stated)[:1]) > 1:
        raise ValueError(f"give either {sources[0]} or {sources[1]}, not both")
    for options, present, needed in (
        (of_sample, sample, "--sample"),
        (of_test, experiment, "--experiment"),
        (of_file, files, "--experiment or --sample"),
    ):
        if given(options) and not present:
            raise ValueError(f"for {' and '.join(given(options))} you need {needed}")


def _size(levels: str | None, prices: str | None) -> dict[str, Any]:
    fixed = None if prices is None else numbers(prices, "--prices", "19.99,39.99")
    if levels is None:
        if fixed is None:
            raise ValueError("give the menu's size, such as --levels 2, or its --prices")
        return {"levels": None, "prices": fixed}
    size, *more = numbers(levels, "--levels", "2")
    if more or (fixed is not None and size < len(set(fixed))):
        raise ValueError("--levels takes one number, no smaller than the number of --prices")
    return {"levels": size if fixed is None else None, "prices": fixed}


def _preference(prefer: str | None, slack: float | None, has_file: bool) -> dict[str, Any]:
    if prefer not in (None, "lowest", "middle", "highest", "data"):
        raise ValueError(f"--prefer must be lowest, middle, highest or data (got {prefer!r})")
    if prefer == "data" and not has_file:
        raise ValueError("for --prefer data you need --experiment or --sample")
    if slack and prefer is None:
        raise ValueError("for --slack you need --prefer, which says what to spend it on")
    return {"prefer": prefer, "slack": slack}


def _from_flags(
    stated: dict[str, Any], high: float | None, page: bool, shape: str | None, **options: Any
) -> "tuple[Design, WorstCase, DataDesign | None]":
    """Only a `page` needs pandas, which is slow to import."""
    import robust_mechanisms
    from empirics._common.progress import working
    from empirics.cli._knowledge import stated_knowledge

    if stated["std"] is None and high == float("inf"):
        from empirics.sellers import check_bounded  # slow to import, and seldom needed here

        check_bounded(high, shape)
    known, shares = stated_knowledge(high=high, **stated)
    if shape is not None:
        from empirics.sellers import with_shape

        known = with_shape(known, shape)
    goal = {name: options[name] for name in ("objective", "alpha")}
    with working("Designing the menu"):
        best = robust_mechanisms.design(known, **options)
        if not page:
            return best, robust_mechanisms.worst_case(best.menu, known, **goal), None
    import pandas as pd

    from empirics.advice import DataDesign

    table = pd.DataFrame(shares, columns=["price", "at_least", "at_most"], dtype=float)
    table["share"] = float("nan")
    found = DataDesign(best, known, table, (), shape=shape, alpha=goal["alpha"])
    return best, found.worst_case, found


def _evidence(found: Any) -> dict[str, Any]:
    """What a design from a file adds to the output."""
    from empirics.advice import SampleDesign

    rows = found.table.to_dict("records")
    words = {name: getattr(found, name) for name in ("notes", "confidence", "recommendation")}
    if not isinstance(found, SampleDesign):
        return {"experiment": rows} | words
    figures = "column", "count", "optimal_price", "optimal_revenue", "ratio"
    return {"sample": {name: getattr(found, name) for name in figures}, "band": rows} | words


def _as_json(best: "Design", worst: "WorstCase", extra: dict[str, Any]) -> None:
    from empirics._common.text import menu_data

    figures = {"guarantee": best.guarantee, "upper_bound": best.upper_bound, "method": best.method}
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
    print_json(menu_data(best.menu) | {"objective": best.objective} | figures | rest | extra)


def _as_text(best: "Design", worst: "WorstCase", extra: dict[str, Any]) -> None:
    from empirics._common.text import lottery_rows, menu_digits, objective_text, valuation_text
    from robust_mechanisms._display import price_text
    from robust_mechanisms.menu import WITHIN_BANDS

    menu = best.menu
    print(*(line for line in best._display().lines if line != WITHIN_BANDS), sep="\n")
    if sample := extra.get("sample"):
        print(f"Sample size: {sample['count']:,}")
    if tested := extra.get("experiment"):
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
    if "recommendation" in extra:
        print(f"\nRecommendation: {extra['recommendation']}")


def _print_ends(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> None:
    if len(rows) > _MOST_ROWS:
        title += f"; {len(rows):,} rows, all of which --json gives"
        rows = [*rows[:5], ["…"] * len(header), *rows[-5:]]
    print_table(title, header, rows)
