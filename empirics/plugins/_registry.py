"""The names that users give their plug-ins in Python."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

Kind: TypeAlias = Literal["families", "summaries", "mechanisms"]
Function: TypeAlias = Callable[..., Any]

REGISTERED: dict[Kind, dict[str, Function]] = {"families": {}, "summaries": {}, "mechanisms": {}}


def register_family(name: str, function: Function) -> None:
    """Let studies say `name` for `function(**parameters)`, which returns a distribution.

    Returns nothing. A study that uses a registered name of `scipy.stats` raises `StudyError`.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import Family, Study, register_family, run_study
    >>> register_family("rising", lambda k: stats.beta(k, 1))
    >>> family = Family(name="rising", parameters={"k": 3})
    >>> study = Study(families=[family], summaries=["mean"])
    >>> run_study(study)["summary_value"].tolist()
    [0.75, 0.75, 0.75]
    """
    REGISTERED["families"][name] = function


def register_summary(name: str, function: Function) -> None:
    """Let studies say `name` for `function(evidence)`, which returns what the seller knows.

    Returns nothing. A study that uses a registered built-in name raises `StudyError`.

    Examples
    --------
    >>> from empirics import Study, register_summary, run_study
    >>> from robust_mechanisms import Quantile
    >>> def median(evidence):
    ...     return Quantile(evidence.quantile(0.5), 0.5, evidence.high)
    >>> register_summary("median", median)
    >>> study = Study(families=["uniform"], summaries=["median"], mechanisms=[1])
    >>> run_study(study)["guarantee"].tolist()
    [0.5]
    """
    REGISTERED["summaries"][name] = function


def register_mechanism(name: str, function: Function) -> None:
    """Let studies say `name` for `function(known, evidence)`, which returns a menu.

    The function may take either argument or both. Returns nothing. A study that uses a
    registered built-in name raises `StudyError`.

    Examples
    --------
    >>> from empirics import Study, register_mechanism, run_study
    >>> from robust_mechanisms import Menu
    >>> register_mechanism("half-off", lambda known: Menu([known.mean / 2]))
    >>> study = Study(families=["uniform"], summaries=["mean"], mechanisms=["half-off"])
    >>> run_study(study)["ratio"].round(6).tolist()
    [0.75]
    """
    REGISTERED["mechanisms"][name] = function
