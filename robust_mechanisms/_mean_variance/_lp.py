"""A HiGHS model that takes more rows between solves, at tight tolerances."""

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_mechanisms._arrays import Array
from robust_mechanisms.results import ConvergenceError

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "simplex_scale_strategy": 0,  # The rows arrive scaled so that the tolerances mean something.
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge is slow to restart.
}


class Program:
    """Minimise cost·x with x between `lower` and `upper`."""

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        self._highs = highspy.Highs()
        for name, setting in _OPTIONS.items():
            self._highs.setOptionValue(name, setting)
        self._highs.addVars(len(cost), lower, upper)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add_rows(
        self, index: NDArray[np.intp], entries: Array, lower: ArrayLike, upper: ArrayLike
    ) -> None:
        """Add lower ≤ Σₖ entries[i, k]·x[index[i, k]] ≤ upper for each i."""
        count, width = index.shape
        status = self._highs.addRows(
            count,
            np.full(count, lower, dtype=float),
            np.full(count, upper, dtype=float),
            index.size,
            np.arange(count, dtype=np.int32) * width,
            index.astype(np.int32).ravel(),
            entries.ravel(),
        )
        if status == highspy.HighsStatus.kError:
            raise ConvergenceError("HiGHS refused a constraint; the numbers are too far apart")

    def solve(self) -> tuple[Array, Array]:
        """The optimal x, and the duals of the rows."""
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = self._highs.getSolution()
                return np.array(solution.col_value), np.array(solution.row_dual)
            self._highs.clearSolver()
        raise ConvergenceError(f"HiGHS stopped with {self._highs.modelStatusToString(status)!r}")
