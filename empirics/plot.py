"""The reports' figures, for a notebook or a paper.

Each function returns a Matplotlib figure, which a notebook shows and `savefig` saves. With `ax`
it draws there instead, in your style, and returns `ax`. None of them uses pyplot, chooses a back
end or changes a setting.
"""

from typing import TYPE_CHECKING, overload

import pandas as pd

from empirics import figures
from empirics.distributions import adapt
from empirics.evaluation import evaluate
from robust_mechanisms import Menu

if TYPE_CHECKING:  # Matplotlib is first imported by empirics.figures
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["menu", "study", "winners"]


@overload
def study(
    table: pd.DataFrame, x: str | None = ..., y: str = ..., *, average: bool = ...
) -> "Figure": ...
@overload
def study(table: pd.DataFrame, x: str | None = ..., y: str = ..., *, ax: "Axes") -> "Axes": ...
def study(
    table: pd.DataFrame,
    x: str | None = None,
    y: str = "ratio",
    *,
    average: bool = False,
    ax: "Axes | None" = None,
) -> "Figure | Axes":
    """Draw a line for each mechanism, in a panel for each of the study's other settings.

    Parameters
    ----------
    table
        The table of a study, or some of its rows.
    x
        A numeric setting. By default it is the sample size if that varies, and otherwise the
        setting with the most values. Against `bias` or `high`, the guarantees are drawn too.
    y
        A numeric column. If the table has its standard error, 95% intervals are shaded.
        For the ratio, so is the range from `ratio_low` to `ratio_high`, with an outline.
    average
        Draw one panel, of the mean over all other settings. Otherwise only so many are averaged
        over as to leave at most 48 panels. The title says which.
    ax
        Axes to draw on, which implies `average`.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    ValueError
        If `table` is not a study's, or `x` or `y` is not a numeric column of it.

    Examples
    --------
    >>> from empirics import Family, Study, plot, run_study
    >>> beta = Family(name="beta", parameters={"alpha": [1, 2, 3], "beta": [1, 2]})
    >>> table = run_study(Study(families=[beta], summaries=["mean"]))
    >>> figure = plot.study(table)
    >>> [axes.get_title() for axes in figure.axes]
    ['β = 1', 'β = 2']
    >>> figure.savefig("ratios.pdf")
    """
    most = 1 if average or ax is not None else figures.MOST_PANELS
    curves = figures.Curves.of(table, x, most)
    if y not in (numbers := list(table.select_dtypes("number").columns)):
        raise ValueError(f"y={y!r} is not a numeric column; choose from: {', '.join(numbers)}")
    if ax is None:
        return curves.figure(y)
    curves.draw_on(ax, y)
    return ax


@overload
def winners(
    table: pd.DataFrame, x: str | None = ..., y: str | None = ..., *, average: bool = ...
) -> "Figure": ...
@overload
def winners(
    table: pd.DataFrame, x: str | None = ..., y: str | None = ..., *, ax: "Axes"
) -> "Axes": ...
def winners(
    table: pd.DataFrame,
    x: str | None = None,
    y: str | None = None,
    *,
    average: bool = False,
    ax: "Axes | None" = None,
) -> "Figure | Axes":
    """Map which mechanism has the highest ratio over two settings, and its lead over the second.

    A lead within Monte Carlo error is hatched as a tie, and one within the ranges of equally
    robust menus is dotted. Cells with a failed row are left out, and so are the families and
    summaries in which `x` and `y` do not both vary.

    Parameters
    ----------
    table
        The table of a study, or some of its rows.
    x, y
        Two settings, such as parameters, `sample_size`, `bias`, `high`, `family` or `summary`.
        By default, those of the report's first map.
    average
        Draw one panel, of the mean ratio over all other settings. Otherwise they get a panel each,
        and only so many are averaged over as to leave at most 12. The title says which.
    ax
        Axes to draw on, which implies `average`.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    ValueError
        If `table` is not a study's or has one mechanism, or `x` and `y` are not two settings.

    Examples
    --------
    >>> from empirics import Family, Study, plot, run_study
    >>> beta = Family(name="beta", parameters={"alpha": [0.2, 2], "beta": [1, 2]})
    >>> table = run_study(Study(families=[beta], summaries=["mean"]))
    >>> figure = plot.winners(table, x="alpha", y="beta")
    >>> [text.get_text().strip() for text in figure.legends[0].get_texts()]
    ['2-level', '∞-level']
    """
    most = 1 if average or ax is not None else figures.PANELS_A_PAGE
    found = figures.Winners.of(table, x, y, most)
    if ax is None:
        return figures.winners_figure(found)
    figures.draw_winners(ax, found)
    return ax


@overload
def menu(menu: Menu, distribution: object = ...) -> "Figure": ...
@overload
def menu(menu: Menu, distribution: object = ..., *, ax: "Axes") -> "Axes": ...
def menu(menu: Menu, distribution: object = None, *, ax: "Axes | None" = None) -> "Figure | Axes":
    """Draw a menu's prices on the revenue curve of a distribution, with what the menu earns.

    A dot's area is its price's probability, and shading is a range over which the price is spread.

    Parameters
    ----------
    menu
        One menu.
    distribution
        Anything that `evaluate` takes. Without it, the curve is the menu's own distribution
        function: the chance that a buyer with this valuation gets the good.
    ax
        Axes to draw on.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    TypeError
        If `menu` is not a `Menu`.
    ValueError
        If the menu or the distribution is a batch, or `evaluate` refuses the distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import plot
    >>> from robust_mechanisms import Menu
    >>> figure = plot.menu(Menu([0.25, 0.5]), stats.uniform())
    >>> figure.axes[0].get_legend_handles_labels()[1][1:3]
    ['best price 0.5', "menu's revenue, 87.5% of the best"]
    """
    if not isinstance(menu, Menu):
        raise TypeError(f"give a Menu, such as design(...).menu, not a {type(menu).__name__}")
    truth = None if distribution is None else adapt(distribution)
    if menu.shape or (truth is not None and truth.shape):
        raise ValueError("a figure shows one menu and one distribution; pick one from the batch")
    earned = None if truth is None else float(evaluate(menu, truth).revenue)
    if ax is None:
        return figures.menu_figure(menu, truth, earned)
    figures.draw_menu(ax, menu, truth, earned)
    return ax
