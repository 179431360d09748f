"""True valuation distributions: one internal protocol, and adapters from everything else."""

from empirics.distributions._adapt import Mixture, adapt, truncate
from empirics.distributions._base import Distribution, DistributionError
from empirics.distributions._check import check_distribution
from empirics.distributions._discrete import Empirical
from empirics.distributions._quadrature import Members

__all__ = [
    "Distribution",
    "DistributionError",
    "Empirical",
    "Members",
    "Mixture",
    "adapt",
    "check_distribution",
    "truncate",
]
