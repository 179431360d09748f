"""What the companion's vague words are taken to mean. The thresholds are ours, not the paper's."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

SIGNIFICANT = 0.05
GOOD, VERY_GOOD = 0.8, 0.9
ROBUST = 0.1
ABOUT = 0.1
NEAR_ZERO = 0.1
MANY = 0.25

# Regions of α and shapes of the density, as queries on the points.
SMALL = "alpha <= 0.3"
NEAR_ONE = "0.8 <= alpha"
MODERATE = "1 <= alpha <= 3"
LARGE = "alpha >= 7"
U_SHAPED = "alpha < 1 and beta < 1"
FALLING = "alpha <= 1 and beta >= 1 and alpha != beta"
PEAKED = "(alpha > 1 or (alpha == 1 and beta < 1))"  # one mode, and not at 0
NO_MODE_AT_ZERO = "(alpha > 1 or (alpha == 1 and beta <= 1))"


def _readable(query: str) -> str:
    return query.replace("alpha", "α").replace("<=", "≤").replace(">=", "≥")


GLOSSARY = {
    "significant": f"a difference of at least {SIGNIFICANT:g}",
    "slight, comparable": f"a difference of less than {SIGNIFICANT:g}",
    "good, very good": f"a ratio of at least {GOOD:g}, at least {VERY_GOOD:g}",
    "robust": f"a loss or a range of at most {ROBUST:g}",
    "more robust": "a smaller fall, or a smaller range (highest ratio minus lowest)",
    "about": f"within {ABOUT:.0%}",
    "near zero": f"below {NEAR_ZERO:g}",
    "many": f"at least {MANY:.0%} of the points",
    "small, moderate, large α": ", ".join(map(_readable, (SMALL, MODERATE, LARGE))),
    "α nearing 1": f"from {_readable(NEAR_ONE).split()[0]} on",
    "lead": "a menu's ratio minus the best ratio of the menus it is compared with",
}


@dataclass(frozen=True)
class Criterion:
    """A condition on a measure, and the share of the points that must meet it."""

    text: str
    passes: Callable[["pd.Series[float]"], "pd.Series[bool]"]
    quorum: float = 1.0


def at_least(threshold: float) -> Criterion:
    return Criterion(f"≥ {threshold:g}", lambda values: values >= threshold)


def at_most(threshold: float) -> Criterion:
    return Criterion(f"≤ {threshold:g}", lambda values: values <= threshold)


def below(threshold: float) -> Criterion:
    return Criterion(f"< {threshold:g}", lambda values: values < threshold)


POSITIVE = Criterion("> 0", lambda values: values > 0)
SOMETIMES = Criterion("> 0 somewhere", POSITIVE.passes, quorum=0.0)
OFTEN = Criterion(f"> 0 at {MANY:.0%} of the points", POSITIVE.passes, quorum=MANY)
SLIGHT = Criterion(f"between 0 and {SIGNIFICANT:g}", lambda v: (v > 0) & (v < SIGNIFICANT))
