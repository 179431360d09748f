"""`empirics design`: its flags, and the way from each source of knowledge to a menu."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from empirics.cli import _flags
from empirics.cli._errors import naming_its_flags
from empirics.cli._output import note


def _known(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="What is known (may be combined)")


def _file(text: str) -> Any:
    return Option(help=text, metavar="FILE", rich_help_panel="Or a file")


@naming_its_flags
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
    sample: Annotated[Path | None, _file("A table with one amount or range a row.")] = None,
    experiment: Annotated[Path | None, _file("A price test: answers, or counts.")] = None,
    column: _flags.Column = None,
    sampling_weights: Annotated[
        bool, Option("--sampling-weights", hidden=True)  # so that the refusal can say why
    ] = False,
    radius: Annotated[
        float | None, Option(help="With --sample: a Wasserstein ball, in place of a confidence.")
    ] = None,
    price: _flags.Price = "price",
    accepted: _flags.Accepted = "accepted",
    offered: _flags.Offered = None,
    refused: _flags.Refused = None,
    share: _flags.Share = None,
    ladder: _flags.Ladder = False,
    steps: _flags.Steps = None,
    yes: _flags.Yes = None,
    two_sided: _flags.TwoSided = False,
    weight: _flags.Weight = None,
    person: _flags.Person = None,
    repeats: _flags.Repeats = None,
    where: _flags.Where = None,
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
    cost: _flags.Cost = 0.0,
    out: Annotated[Path | None, Option(help="A folder for a page with the figure.")] = None,
    json: _flags.Json = False,
    decimal: _flags.Decimal = None,
    encoding: _flags.Encoding = None,
    delimiter: _flags.Delimiter = None,
    sheet: _flags.Sheet = None,
    header: _flags.Header = None,
    missing: _flags.Missing = None,
) -> None:
    """Design a menu, and print its prices, lotteries, guarantee and worst case."""
    import empirics
    from empirics._common.progress import working
    from empirics.cli.design import _checks, _knowledge, _printing

    stated: dict[str, Any] = {"mean": mean, "exact": exact, "std": std, "deviation": deviation}
    stated |= {"low": low, "quantile": quantile, "demand": demand}
    of_sample: dict[str, Any] = {"column": column, "sampling_weights": sampling_weights}
    of_sample["radius"] = radius
    of_test: dict[str, Any] = {"price": price, "accepted": accepted, "offered": offered, "yes": yes}
    of_test |= {"refused": refused, "share": share, "ladder": ladder, "steps": steps}
    of_test["two_sided"] = two_sided
    of_file: dict[str, Any] = {
        "weight": weight,
        "person": person,
        "repeats": repeats,
        "where": where,
    }
    if confidence is not None:
        of_file["confidence"] = confidence
    has_file = sample is not None or experiment is not None
    _checks.check_one_source(
        sample, experiment, stated, of_sample, of_test, of_file | {"missing": missing}
    )
    options: dict[str, Any] = {"objective": objective, "alpha": alpha, "gap": gap, "shape": shape}
    options |= _checks.size_options(levels, prices)
    options |= _checks.preference_options(prefer, slack, has_file)
    if out is not None:  # before the long work
        from empirics.studies.storage import OutputFolder

        OutputFolder(out, "design").check("report.html")

    found: Any  # with the `design` and its `worst_case`
    if has_file:
        settings = _flags.file_format(decimal, encoding, delimiter, sheet, header, missing)
        options |= of_file | {"file_format": settings}
    options |= {"high": high, "cost": cost}
    if sample is not None:
        found = empirics.design_from_sample(sample, **of_sample, **options)
        evidence = _printing.sample_evidence(found)
    elif experiment is not None:
        found = empirics.design_from_experiment(experiment, **of_test, **options)
        evidence = _printing.experiment_evidence(found)
    else:
        found, evidence = _knowledge.design_from_flags(stated, **options), {}
    for text in evidence.get("notes", ()):
        note(text)

    best, worst = found.design, found.worst_case
    with working("Bounding what any such menu could guarantee"):
        _ = best.upper_bound
    with working("Looking for equally robust menus"):
        _ = best.alternatives
    if out is not None:
        note(f"Wrote {empirics.write_design(found if has_file else found.for_page(), out)}")
    (_printing.print_as_json if json else _printing.print_as_text)(best, worst, evidence)
