"""Drawing, for the reports, `empirics.plot` and the paper's figures alike.

A function called `..._figure` makes a whole figure, and one called `draw_...` draws on given axes.
Who wins is decided here too, in `Outcomes`, so that a map and a report's words cannot disagree.
"""

from empirics.figures import _backend  # noqa: F401  (it must be the first to import Matplotlib)
from empirics.figures._arrangement import PANELS_A_PAGE, in_reading_order
from empirics.figures._captions import symbol, value_text
from empirics.figures._comparison import comparison_figure
from empirics.figures._curves import MOST_PANELS, Y_LABELS, Curves
from empirics.figures._demand import design_figure
from empirics.figures._drawing import figure_files, legend_label
from empirics.figures._menus import draw_menu, menu_figure
from empirics.figures._outcomes import Outcomes
from empirics.figures._panel import ERRORS_IN_95, Panel, draw_curves, shade_ranges
from empirics.figures._profit import profit_figure
from empirics.figures._settings import MISTAKES, settings_of, truth_columns, varying
from empirics.figures._standings import EXACT_TIE
from empirics.figures._style import LEVEL_STYLES, LineStyle, journal_style, mechanism_styles
from empirics.figures._winners import Winners, crossed_pairs
from empirics.figures._winners_map import draw_winners, winners_figure

__all__ = [
    "ERRORS_IN_95",
    "EXACT_TIE",
    "LEVEL_STYLES",
    "MISTAKES",
    "MOST_PANELS",
    "PANELS_A_PAGE",
    "Y_LABELS",
    "Curves",
    "LineStyle",
    "Outcomes",
    "Panel",
    "Winners",
    "comparison_figure",
    "crossed_pairs",
    "design_figure",
    "draw_curves",
    "draw_menu",
    "draw_winners",
    "figure_files",
    "in_reading_order",
    "journal_style",
    "legend_label",
    "mechanism_styles",
    "menu_figure",
    "profit_figure",
    "settings_of",
    "shade_ranges",
    "symbol",
    "truth_columns",
    "value_text",
    "varying",
    "winners_figure",
]
