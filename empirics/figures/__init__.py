"""Drawing, for the reports, `empirics.plot` and the paper's figures alike."""

from empirics.figures import _backend  # noqa: F401  (it must be the first to import Matplotlib)
from empirics.figures._arrangement import PANELS_A_PAGE, wrapped
from empirics.figures._comparison import comparison_figure
from empirics.figures._curves import MOST_PANELS, Y_LABELS, Curves, Panel, draw_curves, shade_ranges
from empirics.figures._demand import design_figure
from empirics.figures._menus import draw_menu
from empirics.figures._settings import (
    MISTAKES,
    caption,
    listed,
    settings_of,
    symbol,
    truth_of,
    value_text,
    varying,
)
from empirics.figures._standings import EXACT_TIE, Ratios, Standings
from empirics.figures._style import (
    LEVEL_LINES,
    Drawing,
    Line,
    files_of,
    journal_style,
    labelled,
    legend_below,
    legend_label,
    mechanism_lines,
)
from empirics.figures._winners import WinnersMap, crossed_pairs

__all__ = [
    "EXACT_TIE",
    "LEVEL_LINES",
    "MISTAKES",
    "MOST_PANELS",
    "PANELS_A_PAGE",
    "Y_LABELS",
    "Curves",
    "Drawing",
    "Line",
    "Panel",
    "Ratios",
    "Standings",
    "WinnersMap",
    "caption",
    "comparison_figure",
    "crossed_pairs",
    "design_figure",
    "draw_curves",
    "draw_menu",
    "files_of",
    "journal_style",
    "labelled",
    "legend_below",
    "legend_label",
    "listed",
    "mechanism_lines",
    "settings_of",
    "shade_ranges",
    "symbol",
    "truth_of",
    "value_text",
    "varying",
    "wrapped",
]
