"""What the companion says about menus designed from the mean, in its order and in our words."""

from empirics.paper._audit import mean_measures as m
from empirics.paper._audit import words as w
from empirics.paper._audit.points import INF, MENUS, ONE, TWO, lead, lowest, steadier
from empirics.paper._audit.verdict import Thesis

_SYMMETRIC = "panel == 'α = β'"
_HALF, _UNIT, _DOUBLE = (f"panel == 'β = {beta}'" for beta in (0.5, 1, 2))
_SIGNIFICANT = w.at_least(w.SIGNIFICANT)

# fmt: off
CLAIMS = (
    Thesis("overall", "The 2-level menu is the best of the three, whatever the distribution.",
          "", lead(TWO)),
    Thesis("peaked", "With a single mode above 0, the 2-level menu is the best.",
          w.PEAKED, lead(TWO)),
    Thesis("falling-alike", "With a single mode at 0, the 2- and ∞-level menus are comparable.",
          w.FALLING, m.APART, w.below(w.SIGNIFICANT)),
    Thesis("falling-ahead", "With a single mode at 0, both beat the 1-level menu significantly.",
          w.FALLING, lead(TWO, INF), _SIGNIFICANT),
    Thesis("falling-inf", "With a single mode at 0, the ∞-level menu is sometimes the better one.",
          w.FALLING, lead(INF, over=[TWO]), w.SOMETIMES),
    Thesis("u-two", "With modes at 0 and 1, two levels beat one.",
          w.U_SHAPED, lead(TWO, over=[ONE])),
    Thesis("u-inf", "With modes at 0 and 1, the ∞-level menu beats the 2-level one.",
          w.U_SHAPED, lead(INF, over=[TWO])),

    Thesis("a-inf", "For α = β < 1, the ∞-level menu is the best.",
          f"{_SYMMETRIC} and alpha < 1", lead(INF)),
    Thesis("a-fall", "As α = β shrinks from 1, the 1- and 2-level ratios fall significantly.",
          f"{_SYMMETRIC} and alpha <= 1", m.FALL, _SIGNIFICANT),
    Thesis("a-fall-order", "That fall is largest with one level and smallest with ∞ levels.",
          f"{_SYMMETRIC} and alpha <= 1", m.FALL_ORDER),
    Thesis("a-two-points", "Near the two-point limit, the 1- and 2-level menus earn about half "
          "their average price.",
          _SYMMETRIC, m.OFF_HALF_PRICE, w.at_most(w.ABOUT)),
    Thesis("a-two", "As α = β grows past 1, the 2-level menu beats both others significantly.",
          f"{_SYMMETRIC} and alpha > 1", lead(TWO), _SIGNIFICANT),
    Thesis("a-steady", "For α = β > 1, the 2-level menu is also the most robust to α.",
          f"{_SYMMETRIC} and alpha > 1", steadier(TWO, than=[ONE, INF])),
    Thesis("a-optimum", "As α = β grows past 1, the optimal price nears the mean. (The limit "
          "lies beyond the grid.)",
          f"{_SYMMETRIC} and alpha >= 1", m.NEARING_MEAN),
    Thesis("a-price", "For α = β > 1, the higher of the two prices is slightly below the mean.",
          f"{_SYMMETRIC} and alpha > 1", m.BELOW_MEAN, w.SLIGHT),
    Thesis("uniform", "Under the uniform distribution, the 2-level menu is the best.",
          f"{_SYMMETRIC} and alpha == 1", lead(TWO)),
    Thesis("reversal", "The uniform case shows that a higher guarantee can earn less.",
          f"{_SYMMETRIC} and alpha == 1", m.REVERSAL),
    Thesis("a-robust", "For α = β, the 2-level menu is robust to the shape of the density.",
          _SYMMETRIC, m.BEHIND, w.at_most(w.ROBUST)),

    Thesis("b-inf", "For β = 0.5 and α < 1, the ∞-level menu is the best.",
          f"{_HALF} and alpha < 1", lead(INF)),
    Thesis("b-convex", "For β = 0.5 and α > 1, the density is convex.",
          f"{_HALF} and alpha > 1", m.CONVEXITY, w.at_least(0)),
    Thesis("b-two", "For β = 0.5 and α > 1, the 2-level menu is slightly ahead of both others.",
          f"{_HALF} and alpha > 1", lead(TWO), w.SLIGHT),

    Thesis("cd-convex", "For β = 1 or 2 and α < 1, the density is convex.",
          f"({_UNIT} or {_DOUBLE}) and alpha < 1", m.CONVEXITY, w.at_least(0)),
    Thesis("c-ahead", "For β = 1 and α < 1, the 2- and ∞-level menus beat one level significantly.",
          f"{_UNIT} and alpha < 1", lead(TWO, INF), _SIGNIFICANT),
    Thesis("c-cautious", "For β = 1 and α < 1, the 1-level price is too low.",
          f"{_UNIT} and alpha < 1", m.BELOW_OPTIMUM),
    Thesis("c-overtakes", "For β = 1 and α nearing 1, the 2-level menu beats the ∞-level one.",
          f"{_UNIT} and {w.NEAR_ONE} < 1", lead(TWO, over=[INF])),
    Thesis("c-bends", "For β = 1 and α > 1, the density is concave below α = 2, straight there "
          "and convex above.",
          f"{_UNIT} and alpha > 1", m.BENDS_AS_SAID, w.at_least(1)),
    Thesis("c-two", "For β = 1 and α ≥ 1, the 2-level menu is the best.",
          f"{_UNIT} and alpha >= 1", lead(TWO)),
    Thesis("c-rising", "For β = 1, all three ratios rise as α grows past 1.",
          f"{_UNIT} and alpha >= 1", m.STEP),
    Thesis("c-limit", "For β = 1, they head for 1: at large α all three are very good.",
          f"{_UNIT} and {w.LARGE}", lowest(*MENUS), w.at_least(w.VERY_GOOD)),

    Thesis("d-two", "For β = 2 and α < 1, the 2-level menu is the best.",
          f"{_DOUBLE} and alpha < 1", lead(TWO)),
    Thesis("d-rise", "For β = 2, the 1-level ratio rises significantly as α grows past 1.",
          f"{_DOUBLE} and alpha >= 1", m.RISE, _SIGNIFICANT),
    Thesis("d-below", "For β = 2 and α > 1, one level still earns less than two.",
          f"{_DOUBLE} and alpha > 1", lead(TWO, over=[ONE])),
    Thesis("d-above", "For β = 2 and α ≥ 1, one level earns more than ∞ levels.",
          f"{_DOUBLE} and alpha >= 1", lead(ONE, over=[INF])),

    Thesis("improves", "Across the distributions, two levels beat one significantly.",
          "", lead(TWO, over=[ONE]), _SIGNIFICANT),
    Thesis("steadier", "The 2-level menu is more robust to α than the 1-level one.",
          "", steadier(TWO, than=[ONE])),
    Thesis("promises", "The 2-level menu guarantees less than the ∞-level one.",
          "", m.PROMISED),
    Thesis("delivers", "Yet it earns more under many distributions.",
          "", lead(TWO, over=[INF]), w.OFTEN),
)
# fmt: on
