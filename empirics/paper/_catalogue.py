"""Every part that `reproduce` makes, in the order of the README."""

from empirics.paper import _main_figures as figures
from empirics.paper import _main_tables as tables
from empirics.paper import _mean_variance, _mean_variance_text, _random_markets
from empirics.paper._companion_figures import beta_figure, ties_figure
from empirics.paper._part import Part
from empirics.paper._sources import StudySource

_SEARCHED = (
    "The 3-level menus come from a search over continuous prices: each guarantee is achieved, but "
    "is not proved to be the best."
)
_SOLVED = "The 3-level menus are the exact optima, which the paper approximates on a grid."

COMPANION = (
    Part(
        "mean-beta",
        "Figure EC.1",
        "Menus designed from the mean, under Beta(α, β) valuations. The 2-level curve is broken "
        "where the optimal menu jumps, as its higher price moves from above the mean to below it.",
        StudySource("mean-beta.toml"),
        beta_figure,
    ),
    Part(
        "quantile-beta",
        "Figure EC.2",
        "Menus designed from the price ω that a share ξ of buyers accept, under Beta(α, β) "
        "valuations. The 1-level price is min(ω, ξ); where ξ < ω, the prices between them have the "
        "same guarantee and would give other curves.",
        StudySource("quantile-beta.toml"),
        beta_figure,
    ),
)

MAIN_TEXT = (
    Part(
        "support-relative",
        "Figure 1",
        "For a known support, the share of the ∞-level guarantee that 1, 2 and 5 prices keep.",
        tables.SUPPORT_RELATIVE,
        figures.support_relative,
    ),
    Part(
        "mean-relative",
        "Figure 2",
        "For a known mean, the share of the ∞-level guarantee that 1 and 2 prices keep.",
        tables.MEAN_RELATIVE,
        figures.mean_relative,
    ),
    Part(
        "quantile-relative",
        "Figure 3",
        "For a known quantile, the share of the ∞-level guarantee that 1 and 2 prices keep.",
        tables.QUANTILE_RELATIVE,
        figures.quantile_relative,
    ),
    Part(
        "payment-steps",
        "Figure 4",
        "The payment on fixed prices, with the steepest line r·v that stays below it on the "
        "support. The prices and the arbitrary probabilities are our own example.",
        tables.PAYMENT_STEPS,
        figures.payment_steps,
    ),
    Part(
        "support-levels",
        "Figure 5",
        "The guarantee for a known support, against the ratio of its ends.",
        tables.SUPPORT_LEVELS,
        figures.support_levels,
    ),
    Part(
        "support-confined",
        "Figure 6",
        "On the support [1, 10], the guarantee when valuations may lie anywhere, and when they "
        "lie only at the menu's prices, as in the earlier models that the paper compares with.",
        tables.SUPPORT_CONFINED,
        figures.support_confined,
    ),
    Part(
        "mean-levels",
        "Figure 7",
        f"The guarantee for a known mean. {_SEARCHED}",
        tables.MEAN_LEVELS,
        figures.mean_levels,
    ),
    Part(
        "mean-variance-relative",
        "Figure 8",
        "For a known mean and variance, the share of the ∞-level guarantee that the best price "
        "and the paper's 2-level approximation keep. The lines divide by what our ∞-level menu "
        "achieves, and the thin shading under them by the upper bound on any menu.",
        _mean_variance.RELATIVE,
        figures.mean_variance_relative,
    ),
    Part(
        "quantile-levels",
        "Figure 9",
        f"The guarantee for a known quantile. {_SOLVED}",
        tables.QUANTILE_LEVELS,
        figures.quantile_levels,
    ),
    Part(
        "mean-variance-table",
        "Table 2",
        f"Guarantees for a known mean and variance. {_mean_variance_text.LEGEND}",
        _mean_variance.TABLE,
        typeset=_mean_variance_text.latex,
    ),
)

TIES = Part(
    "quantile-beta-ties",
    "Figure EC.2 with equally robust menus",
    "Where ξ < ω, the paper's prices can all be raised in proportion, until the highest reaches ω, "
    "without changing the guarantee. The shading runs from the least to the greatest ratio among "
    "the menus with the best guarantee. The paper plots the lowest menu; the middle one has the "
    "mean price halfway between the lowest's and the highest's.",
    StudySource("quantile-beta-ties.toml"),
    ties_figure,
)

VARIANTS = (
    TIES,
    Part(
        "mean-beta-3-level",
        "Figure EC.1 with three levels",
        f"{_SEARCHED} Like the 2-level menu, the 3-level one jumps as prices cross the mean; its "
        "curve is not broken there.",
        StudySource("mean-beta.toml", three_levels=True),
        beta_figure,
    ),
    Part(
        "quantile-beta-3-level",
        "Figure EC.2 with three levels",
        _SOLVED,
        StudySource("quantile-beta.toml", three_levels=True),
        beta_figure,
    ),
)

OURS = (
    Part(
        "random-markets",
        "Robust menus against the usual guess",
        "The seller knows the mean. Her rival takes the distribution of greatest entropy with that "
        "mean, and posts its best price. Shading gives 95% intervals.",
        StudySource("random-markets.toml"),
        _random_markets.profiles_figure,
    ),
    Part(
        "random-markets-slack",
        "What a slack buys",
        "She posts one price: the guess's, moved as little as keeps her guarantee within a slack "
        "of the best. Each point is labelled with its slack, and bars are 95% intervals.",
        StudySource("random-markets-slack.toml"),
        _random_markets.slack_figure,
    ),
)

PARTS = {part.name: part for part in (*COMPANION, *MAIN_TEXT, *VARIANTS, *OURS)}
