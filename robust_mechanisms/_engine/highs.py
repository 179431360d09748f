"""A thin layer over HiGHS: minimise c·x subject to bounds on x and on rows A·x."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_mechanisms._arrays import Array
from robust_mechanisms.results import ConvergenceError

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e30,
    "infinite_cost": 1e40,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "simplex_iteration_limit": 200_000,
    "ipm_iteration_limit": 500,
    # Devex pricing restarts faster than steepest edge after new rows.
    "simplex_dual_edge_weight_strategy": 1,
}
# Tried in turn, each from a cold start, when a badly scaled problem defeats the settings above.
_FALLBACKS: tuple[dict[str, Any], ...] = (
    {"simplex_dual_edge_weight_strategy": 2},
    {"simplex_strategy": 4},
    {"simplex_scale_strategy": 0},
    {"simplex_scale_strategy": 2},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
)


class Optimum(NamedTuple):
    values: Array
    duals: Array


class Programme:
    """A linear programme that can be changed and solved again from its last basis."""

    def __init__(self, *, costs_change: bool = False, scaled: bool = False) -> None:
        """With `costs_change` the last basis stays feasible, which suits the primal simplex.

        With `scaled` the rows arrive scaled, and HiGHS need not do that after each new batch.
        """
        self._options = _OPTIONS | {"simplex_strategy": 4 if costs_change else 1}
        self._options |= {"simplex_scale_strategy": 0} if scaled else {}
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self._configure(self._options)

    def start(self, cost: Array, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf) -> None:
        """Forget the last problem, and begin one with these columns and no rows."""
        self._highs.clearModel()
        self._highs.addVars(len(cost), _filled(lower, len(cost)), _filled(upper, len(cost)))
        self.set_cost(cost)

    def add_free_columns(self, count: int) -> NDArray[np.intp]:
        """Gives their places."""
        first = self._highs.getNumCol()
        self._highs.addVars(count, _filled(-np.inf, count), _filled(np.inf, count))
        return np.arange(first, first + count)

    def set_bounds(self, columns: NDArray[np.intp], lower: ArrayLike, upper: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsBounds(
            count, columns.astype(np.int32), _filled(lower, count), _filled(upper, count)
        )

    def set_cost(self, cost: Array) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add_rows(
        self,
        entries: Array,
        lower: ArrayLike,
        upper: ArrayLike,
        columns: NDArray[np.intp] | None = None,
    ) -> None:
        """Add a row for each row of `entries`. `columns` places the entries of sparse rows."""
        rows, places = np.nonzero(entries)
        count = len(entries)
        status = self._highs.addRows(
            count,
            _filled(lower, count),
            _filled(upper, count),
            len(rows),
            np.searchsorted(rows, np.arange(count)).astype(np.int32),
            (places if columns is None else columns[rows, places]).astype(np.int32),
            entries[rows, places],
        )
        if status == highspy.HighsStatus.kError:
            raise ConvergenceError("the inputs span too many orders of magnitude for HiGHS")

    def solve(self) -> Optimum:
        """The optimum. Every programme built in this package has one, so anything else raises."""
        self._highs.run()
        for options in _FALLBACKS:
            if self._solved():
                break
            self._highs.clearSolver()
            self._configure(options)
            self._highs.run()
            self._highs.resetOptions()
            self._configure(self._options)
        if not self._solved():
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise ConvergenceError(
                f"HiGHS stopped with the status {status!r}; the inputs may span too many orders "
                "of magnitude, or come within rounding of contradicting each other"
            )
        found = self._highs.getSolution()
        return Optimum(np.array(found.col_value), np.array(found.row_dual))

    def refactorised(self) -> Optimum:
        """The optimum again, from a fresh factorisation of its basis.

        After a pivot on a tiny entry, HiGHS can report a row as met that its values miss by 1e-9.
        """
        self._highs.setBasis(self._highs.getBasis())
        return self.solve()

    def _solved(self) -> bool:
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _configure(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def _filled(value: ArrayLike, count: int) -> Array:
    return np.full(count, value, dtype=float)
