"""From the solver's masses to a distribution that is checked directly, without the solver."""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._payments import value_under
from robust_mechanisms._solvers.model import Model
from robust_mechanisms._solvers.nature.reply import Reply
from robust_mechanisms._solvers.reach import Reach
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase


def certify(reply: Reply, menu: Menu, model: Model, reach: Reach, alpha: float | None) -> WorstCase:
    """The reply as a worst case. Raises unless it is in the set and has the value it claims."""
    valuations, masses = _inside(reply.valuations, reply.masses / reply.masses.sum(), model, reach)
    phi = model.phi(valuations)
    means, sizes = masses @ phi, masses @ np.abs(phi)
    # Where a user's function turns flat at 0, a shortfall within rounding can decide the answer.
    rounding = 1e-10 * (np.arange(len(means)) < len(means) - len(model.curves))
    if np.any(np.where(model.equalities, np.abs(means), -means) > 1e-9 * sizes + rounding):
        raise ConvergenceError(
            "no distribution inside the set was found to confirm the worst case; if a Constraint "
            "jumps or turns flat somewhere, list that valuation among its breakpoints"
        )

    value = value_under(menu, valuations, masses, alpha)
    if not abs(value - reply.value) <= 5e-7 * (1.0 if alpha is None else model.high):
        raise ConvergenceError(
            f"the worst case is near {reply.value!r}, but the distribution found gives {value!r}"
        )
    lowest = float(min(value, reply.value))
    return WorstCase(min(lowest, 1.0) if alpha is None else lowest, valuations, masses)


def _inside(valuations: Array, masses: Array, model: Model, reach: Reach) -> tuple[Array, Array]:
    """Mix in a trace of another distribution, if that lifts every inequality clear of rounding.

    A valuation already in use is tried first, so that the answer keeps its few atoms.
    """
    loose = ~model.equalities
    phi = model.phi(valuations)[:, loose]
    shortfall = 2e-15 * (masses @ np.abs(phi)) - masses @ phi
    if np.all(shortfall <= 0):
        return valuations, masses
    options = [(np.array([value]), np.ones(1)) for value in valuations[::-1]]
    for places, weights in [*options, (reach.valuations, reach.probabilities)]:
        gain = weights @ model.phi(places)[:, loose]
        short = shortfall > 0
        if np.all(gain[short] > 0):
            trace = 2 * (shortfall[short] / gain[short]).max()
            trace = max(trace, 1e-15 * masses[np.isin(valuations, places)].max(initial=0))
            if trace < 1e-8 and np.all(trace * gain >= shortfall):
                merged, place = np.unique(np.append(valuations, places), return_inverse=True)
                mixed = np.bincount(place, np.append(masses, trace * weights))
                return merged, mixed / mixed.sum()
    return valuations, masses
