"""The reports' figures, for a notebook or a paper.

Each function returns a Matplotlib figure, which a notebook shows and `savefig` saves, with
TrueType fonts. With `ax` it draws there instead, in your style, and returns `ax`. None of them uses
pyplot, chooses a back end or changes a setting.
"""

from typing import TYPE_CHECKING, overload

import pandas as pd

from empirics import figures
from empirics.distributions import adapt
from robust_mechanisms import Menu

if TYPE_CHECKING:  # Matplotlib is first imported by empirics.figures
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["menu", "profile", "study", "winners"]


@overload
def study(
    table: pd.DataFrame,
    x: str | None = ...,
    y: str = ...,
    *,
    average: bool = ...,
    width: float | None = ...,
) -> "Figure": ...
@overload
def study(table: pd.DataFrame, x: str | None = ..., y: str = ..., *, ax: "Axes") -> "Axes": ...
def study(
    table: pd.DataFrame,
    x: str | None = None,
    y: str = "ratio",
    *,
    average: bool = False,
    width: float | None = None,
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
        Random markets are averaged over. For them `x` may also be `true_mean`, `true_std` or a
        random parameter, by which they are binned; it is `true_mean` if only the markets vary.
    y
        A numeric column. If the table has its standard error, 95% intervals are shaded.
        For the ratio, so is the range from `ratio_low` to `ratio_high`, with an outline.
    average
        Draw one panel, of the mean over all other settings. Otherwise only so many are averaged
        over as to leave at most 48 panels. The title says which.
    width
        The figure's width in inches, from 3 up. Text keeps its size, and the panels are
        rearranged to fit. Not with `ax`.
    ax
        Axes to draw on, which implies `average`.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    ValueError
        If `table` is not a study's, or `x` or `y` is not a numeric column of it, or the panels do
        not fit the `width`.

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
    _check_size(width, ax)
    most = 1 if average or ax is not None else figures.MOST_PANELS
    curves = figures.Curves.of(table, x, most)
    numbers = list(table.select_dtypes("number").columns)
    if y not in numbers and y not in curves.panels[0].rows.select_dtypes("number"):
        raise ValueError(f"y={y!r} is not a numeric column; choose from: {', '.join(numbers)}")
    if ax is None:
        return curves.figure(y, curves.arrangement.on_one_page(width), width)
    curves.draw_on(ax, y)
    return ax


@overload
def profile(table: pd.DataFrame, *, average: bool = ..., width: float | None = ...) -> "Figure": ...
@overload
def profile(table: pd.DataFrame, *, ax: "Axes") -> "Axes": ...
def profile(
    table: pd.DataFrame,
    *,
    average: bool = False,
    width: float | None = None,
    ax: "Axes | None" = None,
) -> "Figure | Axes":
    """Draw, for each mechanism, the share of markets in which its ratio is at least x.

    This is the performance profile: a higher curve is better, and its left end shows the lower
    tail. For random markets, shading gives the 95% interval at each x.

    Parameters
    ----------
    table
        The table of a study, or some of its rows.
    average
        Draw one panel, of all markets. Otherwise each family and summary gets its own, and for
        random markets each other setting too, up to 12. The title says what is averaged over.
    width
        The figure's width in inches, from 3 up. Not with `ax`.
    ax
        Axes to draw on, which implies `average`.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    ValueError
        If `table` is not a study's or has no ratios, or the panels do not fit the `width`.

    Examples
    --------
    >>> from empirics import Family, Study, plot, run_study
    >>> atoms = Family(name="random-discrete", draws=200, parameters={"atoms": [3, 10]})
    >>> figure = plot.profile(run_study(Study(families=[atoms], summaries=["mean"])))
    >>> [axes.get_title() for axes in figure.axes]
    ['atoms = 3', 'atoms = 10']
    """
    _check_size(width, ax)
    found = figures.Profiles.of(table, 1 if average or ax is not None else figures.PANELS_A_PAGE)
    if ax is None:
        return found.figure(found.arrangement.on_one_page(width), width)
    found.draw_on(ax)
    return ax


@overload
def winners(
    table: pd.DataFrame,
    x: str | None = ...,
    y: str | None = ...,
    *,
    average: bool = ...,
    width: float | None = ...,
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
    width: float | None = None,
    ax: "Axes | None" = None,
) -> "Figure | Axes":
    """Map which mechanism has the highest ratio over two settings, and its lead over the second.

    A lead within Monte Carlo error is left white as a tie, and one within the ranges of equally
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
    width
        The figure's width in inches, from 3 up. Text keeps its size, and the panels are
        rearranged to fit. Not with `ax`.
    ax
        Axes to draw on, which implies `average`.

    Returns
    -------
    matplotlib.figure.Figure, or `ax`

    Raises
    ------
    ValueError
        If `table` is not a study's or has one mechanism, or `x` and `y` are not two settings, or
        the panels do not fit the `width`.

    Examples
    --------
    >>> from empirics import Family, Study, plot, run_study
    >>> beta = Family(name="beta", parameters={"alpha": [0.2, 2], "beta": [1, 2]})
    >>> table = run_study(Study(families=[beta], summaries=["mean"]))
    >>> figure = plot.winners(table, x="alpha", y="beta")
    >>> [text.get_text().strip() for text in figure.legends[0].get_texts()]
    ['2-level', '∞-level']
    """
    _check_size(width, ax)
    most = 1 if average or ax is not None else figures.PANELS_A_PAGE
    found = figures.Winners.of(table, x, y, most)
    if ax is None:
        return figures.winners_figure(
            found, figures.map_arrangement(found).on_one_page(width), width
        )
    figures.draw_winners(ax, found)
    return ax


@overload
def menu(
    menu: Menu, distribution: object = ..., *, cost: float = ..., width: float | None = ...
) -> "Figure": ...
@overload
def menu(menu: Menu, distribution: object = ..., *, cost: float = ..., ax: "Axes") -> "Axes": ...
def menu(
    menu: Menu,
    distribution: object = None,
    *,
    cost: float = 0,
    width: float | None = None,
    ax: "Axes | None" = None,
) -> "Figure | Axes":
    """Draw a menu's prices on the revenue curve of a distribution, with what the menu earns.

    A dot's area is its price's probability, and shading is a range over which the price is spread.

    Parameters
    ----------
    menu
        One menu.
    distribution
        Anything that `evaluate` takes. Without it, the curve is the menu's own distribution
        function: the chance that a buyer with this valuation gets the good.
    cost
        What each sale costs. The curve and the best price are then those of the profit.
    width
        The figure's width in inches, from 3 up. Text keeps its size, and the panels are
        rearranged to fit. Not with `ax`.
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
        If the menu or the distribution is a batch, or `evaluate` refuses the distribution
        or the cost.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import plot
    >>> from robust_mechanisms import Menu
    >>> figure = plot.menu(Menu([0.25, 0.5]), stats.uniform())
    >>> figure.axes[0].get_legend_handles_labels()[1][1:]
    ['best price 0.5', 'menu: 0.25 (50%), 0.5 (50%)', "menu's revenue, 87.5% of the best"]
    """
    if not isinstance(menu, Menu):
        raise TypeError(f"give a Menu, such as design(...).menu, not a {type(menu).__name__}")
    truth = None if distribution is None else adapt(distribution)
    if menu.shape or (truth is not None and truth.shape):
        raise ValueError("a figure shows one menu and one distribution; pick one from the batch")
    if cost and truth is None:
        raise ValueError("a cost changes what a menu earns, so give a distribution with it")
    _check_size(width, ax)
    if ax is None:
        return figures.menu_figure(menu, truth, cost, width)
    figures.draw_menu(ax, menu, truth, cost)
    return ax


def _check_size(width: float | None, ax: "Axes | None") -> None:
    figures.check_width(width)
    if width is not None and ax is not None:
        raise ValueError("give width or ax, not both: your own figure sets the size of its axes")
