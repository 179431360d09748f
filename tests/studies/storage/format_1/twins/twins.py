"""Two families that format 1 could not tell apart, so that it stored one row for both."""

import functools

from scipy import stats


def power(c, k=1):
    return stats.beta(k * c, 1)


low, high = (functools.update_wrapper(functools.partial(power, k=k), power) for k in (0.1, 9))
