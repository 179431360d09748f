"""The README of a results folder, written from what the folder holds."""

from collections import Counter
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from empirics.figures import ERRORS_IN_95
from empirics.paper import _mean_variance_text, _random_markets, _ties
from empirics.paper._audit import CLAIMS, audit
from empirics.paper._audit.choices import dependence_on_choice
from empirics.paper._audit.words import GLOSSARY
from empirics.paper._catalogue import COMPANION, MAIN_TEXT, OURS, PARTS, TIES, VARIANTS

MARK = "<!-- Written by `empirics reproduce`, which replaces this file on every run. -->"


def coverage(table: pd.DataFrame) -> float:
    """The share of the Monte Carlo 95% intervals that contain the exact ratio."""
    error = (table["ratio_mc"] - table["ratio"]).abs()
    return float((error <= ERRORS_IN_95 * table["ratio_mc_se"]).mean())


def describe(out: Path) -> str:
    stored = {name: found for name, part in PARTS.items() if (found := part.read(out))}
    audits = {name: audit(name, stored[name].table) for name in CLAIMS if name in stored}
    ties = stored.get(TIES.name)
    environment = Environment(
        loader=PackageLoader("empirics.paper", "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    groups = {"companion": COMPANION, "main_text": MAIN_TEXT, "variants": VARIANTS, "ours": OURS}
    page = environment.get_template("readme.md.jinja").render(
        {name: [part for part in parts if part.name in stored] for name, parts in groups.items()},
        mark=MARK,
        stored=stored,
        missing=[name for name in PARTS if name not in stored],
        audits=audits,
        tallies={name: Counter(f.verdict for f in findings) for name, findings in audits.items()},
        ties=_ties.counts(ties.table) if ties else None,
        wide_range=_ties.WIDE_RANGE,
        dependence={"quantile-beta": dependence_on_choice(ties.table)} if ties else {},
        glossary=GLOSSARY,
        coverage=coverage,
        standings=_random_markets.standings,
        mean_variance=_mean_variance_text,
    )
    return page.rstrip() + "\n"
