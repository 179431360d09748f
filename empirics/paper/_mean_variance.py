"""The main text's figure and table for a known mean and variance. `spread` is σ/μ."""

import math
from collections.abc import Callable
from itertools import product

import pandas as pd

from empirics.paper._main_text import level_row
from empirics.paper._sources import Row, Sweep
from robust_mechanisms import MeanVariance, approximate_two_level, design

# As printed in the paper's table, for comparison only: σ/μ, then R₁, R₂ and R∞.
PRINTED = {
    0.5: (0.3728, 0.4393, 0.5608),
    1.0: (0.1705, 0.2582, 0.4028),
    2.0: (0.0557, 0.1325, 0.2804),
    3.0: (0.0263, 0.0874, 0.2317),
    4.0: (0.0152, 0.0649, 0.2052),
    5.0: (0.0098, 0.0515, 0.1882),
    6.0: (0.0068, 0.0427, 0.1762),
    7.0: (0.0051, 0.0365, 0.1672),
    8.0: (0.0039, 0.0318, 0.1600),
    9.0: (0.0031, 0.0282, 0.1542),
    10.0: (0.0025, 0.0253, 0.1493),
}
_ROUNDING = 5e-5  # half of the last printed digit

# Each group of columns: its heading in Markdown and in LaTeX, and the columns' own headings.
_GROUPS = (
    ("R₁", r"$\mathcal{R}_1$", ("printed", "ours")),
    ("R₂", r"$\mathcal{R}_2$", ("printed", "ours")),
    ("R∞", r"$\mathcal{R}_\infty$", ("printed", "lower", "upper")),
    ("Optimised", "Optimised 2-level menu", ("ratio", "gain", "prices", "chance")),
)
LEGEND = (
    "Ratios are in percent. Ours for two levels is the paper's approximation. The best menu of any "
    "size lies between lower, which our menu achieves, and upper; both are rounded outwards. "
    "The gain of the optimised menu over the approximation is in percentage points, its prices "
    "are multiples of the mean, and chance is the probability of the lower price."
)


def _relative(spread: float) -> list[Row]:
    """R∞ is known only between two bounds, so `relative` is too: it is at least `relative_low`."""
    known = MeanVariance(1.0, spread)
    endless = design(known, math.inf)
    made = {1: design(known, 1), 2: approximate_two_level(known), math.inf: endless}
    return [
        {"spread": spread}
        | level_row(levels, one)
        | {
            "relative": float(one.guarantee / endless.guarantee),
            "relative_low": float(one.guarantee / endless.upper_bound),
        }
        for levels, one in made.items()
    ]


def _compared(spread: float) -> list[Row]:
    known = MeanVariance(1.0, spread)
    approximate, optimised = approximate_two_level(known), design(known, 2)
    endless = design(known, math.inf)
    row = {
        "spread": spread,
        "one_level_printed": PRINTED[spread][0],
        "one_level": design(known, 1).guarantee,
        "two_level_printed": PRINTED[spread][1],
        "two_level": approximate.guarantee,
        "inf_level_printed": PRINTED[spread][2],
        "inf_level_lower": endless.guarantee,
        "inf_level_upper": endless.upper_bound,
        "optimised": optimised.guarantee,
        "optimised_upper": optimised.upper_bound,
        "gain": optimised.guarantee - approximate.guarantee,
        "lower_price": optimised.menu.prices[0],
        "higher_price": optimised.menu.prices[-1],
        "lower_probability": optimised.menu.probabilities[0],
    }
    return [{name: float(value) for name, value in row.items()}]


_SPREADS = [0.0, 0.01, 0.025, 0.05, *(i / 10 for i in range(1, 20)), *(i / 4 for i in range(8, 21))]
RELATIVE = Sweep(_relative, list(product(_SPREADS)), slow=True)
TABLE = Sweep(_compared, list(product(PRINTED)), slow=True)


def _percent(value: float, rounding: Callable[[float], int] = round) -> str:
    return f"{rounding(value * 1e4) / 100:.2f}"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    plain = "one_level_printed", "one_level", "two_level_printed", "two_level", "inf_level_printed"
    return [
        [
            f"{row['spread']:g}",
            *(_percent(row[name]) for name in plain),
            _percent(row["inf_level_lower"], math.floor),
            _percent(row["inf_level_upper"], math.ceil),
            _percent(row["optimised"]),
            f"{100 * row['gain']:.3f}",
            f"{row['lower_price']:.3f}, {row['higher_price']:.3f}",
            f"{row['lower_probability']:.3f}",
        ]
        for row in table.to_dict("records")
    ]


def markdown(table: pd.DataFrame) -> str:
    heads = ["σ/μ", *(f"{group} {name}" for group, _, names in _GROUPS for name in names)]
    lines = [heads, ["--:"] * len(heads), *_cells(table)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def latex(table: pd.DataFrame) -> str:
    groups, rules, heads = [""], [], [r"$\sigma/\mu$"]
    for _, group, names in _GROUPS:
        groups.append(rf"\multicolumn{{{len(names)}}}{{c}}{{{group}}}")
        rules.append(rf"\cmidrule(lr){{{len(heads) + 1}-{len(heads) + len(names)}}}")
        heads += names
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{Competitive ratios for a known mean and variance. {LEGEND}}}",
        rf"\begin{{tabular}}{{{'r' * len(heads)}}}",
        r"\toprule",
        " & ".join(groups) + r" \\",
        " ".join(rules),
        " & ".join(heads) + r" \\",
        r"\midrule",
        *(" & ".join(line) + r" \\" for line in _cells(table)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def remarks(table: pd.DataFrame) -> list[str]:
    """How the printed values stand to ours."""
    one, two = (
        ((table[name] - table[f"{name}_printed"]).abs() <= _ROUNDING).sum()
        for name in ("one_level", "two_level")
    )
    printed, lower, upper = (table[f"inf_level_{end}"] for end in ("printed", "lower", "upper"))
    beaten, impossible = (printed + _ROUNDING < lower).sum(), (printed - _ROUNDING > upper).sum()
    count = len(table)
    return [
        f"R₁ agrees with the printed digits in {one} of {count} rows, and R₂ in {two}.",
        f"The printed R∞ is below what our ∞-level menu achieves in {beaten} of {count} rows, and "
        f"above our upper bound in {impossible or 'none'}. The bounds are at most "
        f"{_percent((upper - lower).max(), math.ceil)} percentage points apart.",
        f"Optimising the 2-level menu gains from {100 * table['gain'].min():.3f} to "
        f"{100 * table['gain'].max():.3f} percentage points. No 2-level menu can gain more than "
        f"{_percent((table['optimised_upper'] - table['two_level']).max(), math.ceil)} in any row.",
    ]
