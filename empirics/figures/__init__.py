"""Drawing, for the reports, `empirics.plot` and the paper's figures alike.

A function called `..._figure` makes a whole figure, and one called `draw_...` draws on given axes.
Who wins is decided here too, in `Outcomes`, so that a map and a report's words cannot disagree.
"""

from empirics.figures import _backend  # noqa: F401  (it must be the first to import Matplotlib)
from empirics.figures._arrangement import PANELS_A_PAGE, Arrangement, in_reading_order
from empirics.figures._captions import caption, mechanism_text, symbol, value_text, whole_percent
from empirics.figures._comparison import comparison_figure
from empirics.figures._curves import MOST_PANELS, Y_LABELS, Curves
from empirics.figures._demand import design_figure
from empirics.figures._drawing import Drawing, check_width, figure_files
from empirics.figures._draws import broken_shares
from empirics.figures._menus import draw_menu, menu_figure, worst_markets_figure
from empirics.figures._outcomes import Outcomes
from empirics.figures._panel import ERRORS_IN_95, Panel, draw_curves, shade_ranges
from empirics.figures._profile import Profiles, compared_groups
from empirics.figures._profit import profit_figure
from empirics.figures._settings import MISTAKES, checked_table, settings_of, truth_columns, varying
from empirics.figures._style import LEVEL_STYLES, MechanismStyle, journal_style, mechanism_styles
from empirics.figures._winners import Winners, crossed_pairs
from empirics.figures._winners_map import draw_winners, map_arrangement, winners_figure
from empirics.studies import EXACT_TIE

__all__ = [
    "ERRORS_IN_95",
    "EXACT_TIE",
    "LEVEL_STYLES",
    "MISTAKES",
    "MOST_PANELS",
    "PANELS_A_PAGE",
    "Y_LABELS",
    "Arrangement",
    "Curves",
    "Drawing",
    "MechanismStyle",
    "Outcomes",
    "Panel",
    "Profiles",
    "Winners",
    "broken_shares",
    "caption",
    "check_width",
    "checked_table",
    "compared_groups",
    "comparison_figure",
    "crossed_pairs",
    "design_figure",
    "draw_curves",
    "draw_menu",
    "draw_winners",
    "figure_files",
    "in_reading_order",
    "journal_style",
    "map_arrangement",
    "mechanism_styles",
    "mechanism_text",
    "menu_figure",
    "profit_figure",
    "settings_of",
    "shade_ranges",
    "symbol",
    "truth_columns",
    "value_text",
    "varying",
    "whole_percent",
    "winners_figure",
    "worst_markets_figure",
]
