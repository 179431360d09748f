"""Table 2 in Markdown and LaTeX, and how its printed values stand to ours."""

import math
from collections.abc import Callable

import pandas as pd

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


def _percent(value: float, rounding: Callable[[float], int] = round) -> str:
    return f"{rounding(value * 1e4) / 100:.2f}"


def _row_texts(table: pd.DataFrame) -> list[list[str]]:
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
    lines = [heads, ["--:"] * len(heads), *_row_texts(table)]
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
        *(" & ".join(line) + r" \\" for line in _row_texts(table)),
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
