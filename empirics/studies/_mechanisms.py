"""From what the seller has learnt to the menus she offers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from empirics.distributions._beta import Beta
from empirics.distributions._quadrature import Cells
from empirics.studies import _plugins
from empirics.studies._evidence import Evidence, Rows
from empirics.studies._fields import StudyError
from empirics.studies._fingerprint import Fingerprint, fingerprint
from empirics.studies._spec import Mechanism
from empirics.studies._summaries import Learnt
from robust_mechanisms import Design, Menu, _objective, design
from robust_mechanisms._arrays import Array, divide, require

_LEVELS = re.compile(r"([1-9][0-9]{0,2}|inf)-level")


def _fitted_beta(rows: Rows) -> Array:
    """The best price for the Beta distribution on [0, high] with the same mean and variance."""
    require(np.isfinite(rows.high), "fitted-beta needs an upper bound; give truncate or high")
    price = np.minimum(rows.mean(), rows.high)
    mean, variance = price / rows.high, (rows.std() / rows.high) ** 2
    total = divide(mean * (1 - mean), variance, otherwise=np.inf) - 1
    # The limits of the fit: all buyers at the mean, and all at 0 or high.
    price = np.where(total <= 1e-9, rows.high, price)
    fits = (total > 1e-9) & np.isfinite(total)
    total = np.minimum(total[fits], 1e12)
    if fits.any():
        fitted = Beta(mean[fits] * total, (1 - mean[fits]) * total, rows.high[fits])
        price[fits] = fitted.optimum[0]
    return price


_BASELINES: dict[str, Callable[[Rows], Array]] = {
    "sample-optimal": lambda rows: rows.best_price(),
    "fitted-beta": _fitted_beta,
}


@dataclass(frozen=True, eq=False)
class Offer:
    """A batch of menus for the given `rows`, and the ratio that each guarantees, or NaN."""

    rows: Cells
    menus: Menu
    guarantee: Array


@dataclass(frozen=True, eq=False)
class Designer:
    name: str
    label: str
    options: dict[str, Any]
    code: Fingerprint
    levels: float = math.nan
    plugin: _plugins.Function | None = None
    takes: tuple[str, ...] = ("known",)

    @property
    def guarantees(self) -> bool:
        """Whether this is a built-in menu whose guarantee is a ratio."""
        return not math.isnan(self.levels) and self.options.get("objective", "ratio") == "ratio"

    def __call__(self, evidence: Rows, learnt: Learnt) -> Offer | None:
        """None if no row supports a menu."""
        rows = learnt.usable if "known" in self.takes else np.arange(len(evidence.high))
        if not len(rows):
            return None
        if self.plugin is None and self.name in _BASELINES:
            prices = _BASELINES[self.name](evidence)
            return Offer(rows, Menu(prices[:, None], [1.0]), np.full(len(rows), np.nan))
        if self.plugin is None and learnt.batched:
            made = self._design(learnt.known(rows))
            return Offer(rows, made.menu, np.broadcast_to(_ratio(made), rows.shape))
        each = [self._one(evidence, learnt, row) for row in rows]
        menus = [made if isinstance(made, Menu) else made.menu for made in each]
        return Offer(rows, Menu.stack(menus), np.array([_ratio(made) for made in each]))

    def _design(self, known: Any) -> Design:
        return design(known, self.levels, **self.options)

    def _one(self, evidence: Rows, learnt: Learnt, row: int) -> Menu | Design:
        if self.plugin is None:
            return self._design(learnt.known(row))
        inputs = {
            name: learnt.known(row) if name == "known" else Evidence(evidence, row)
            for name in self.takes
        }
        made = self.plugin(**inputs, **self.options)
        if not isinstance(made, Menu | Design):
            raise StudyError(
                f"the mechanism {self.label} returned {made!r}; it must return a Menu, such as "
                "Menu([price]), or the result of design()"
            )
        return made


def _ratio(made: Menu | Design) -> Any:
    return made.guarantee if isinstance(made, Design) and made.objective == "ratio" else math.nan


def resolve(mechanism: Mechanism, finder: _plugins.Finder) -> Designer:
    name, options = mechanism.name, mechanism.options
    if isinstance(name, str) and ((size := _LEVELS.fullmatch(name)) or name in _BASELINES):
        _plugins.refuse_shadowing("mechanisms", name)
        _plugins.check_names(options, ["objective", "alpha", "gap", "method"] if size else [])
        label, code = mechanism.label or name, fingerprint(sorted(options.items()))
        if size:
            _objective.parse(options.get("objective", "ratio"), options.get("alpha"))
            levels = math.inf if size[1] == "inf" else int(size[1])
            return Designer(name, label, options, code, levels)
        return Designer(name, label, options, code, takes=("evidence",))
    built_in = ["1-level", "2-level", "3-level", "N-level", "inf-level", *_BASELINES]
    found = finder.find("mechanisms", name, built_in)
    takes = tuple(n for n in ("known", "evidence") if n in _plugins.argument_names(found.function))
    if not takes:
        raise StudyError(f"{found.name} must take an argument named known or evidence, or both")
    _plugins.check_arguments(found.function, options, supplied=takes)
    label, code = mechanism.label or found.name, found.with_options(options)
    return Designer(found.name, label, options, code, plugin=found.function, takes=takes)
