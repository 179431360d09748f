"""Which flags of `empirics design` go together."""

from pathlib import Path
from typing import Any

from empirics._common.naming import argument
from empirics.cli._flags import numbers


def check_one_source(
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


def size_options(levels: str | None, prices: str | None) -> dict[str, Any]:
    fixed = None if prices is None else numbers(prices, "--prices", "19.99,39.99")
    if levels is None:
        if fixed is None:
            raise ValueError("give the menu's size, such as --levels 2, or its --prices")
        return {"levels": None, "prices": fixed}
    size, *more = numbers(levels, "--levels", "2")
    if more or (fixed is not None and size < len(set(fixed))):
        raise ValueError("--levels takes one number, no smaller than the number of --prices")
    return {"levels": size if fixed is None else None, "prices": fixed}


def preference_options(prefer: str | None, slack: float | None, has_file: bool) -> dict[str, Any]:
    if prefer not in (None, "lowest", "middle", "highest", "data"):
        raise ValueError(f"--prefer must be lowest, middle, highest or data (got {prefer!r})")
    if prefer == "data" and not has_file:
        raise ValueError("for --prefer data you need --experiment or --sample")
    if slack and prefer is None:
        raise ValueError("for --slack you need --prefer, which says what to spend it on")
    return {"prefer": prefer, "slack": slack}
