"""Numerical methods for a known mean and variance, where valuations have no upper bound.

Labels such as `eq:mean-var` are those of Shixin Wang, "The Power of Simple Menus in Robust
Selling Mechanisms". `cells` sets out the duality that the other modules share.
"""

from robust_mechanisms._mean_variance.entry import design, worst_case

__all__ = ["design", "worst_case"]
