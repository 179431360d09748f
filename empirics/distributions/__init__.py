"""True valuation distributions: one internal protocol, and adapters from everything else."""

from empirics.distributions._adapt import Mixture, adapt, truncate
from empirics.distributions._beta import Beta
from empirics.distributions._check_distribution import check_distribution
from empirics.distributions._discrete import Discrete, Empirical
from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._max_entropy import max_entropy, max_entropy_where_found
from empirics.distributions._mixture import BetaMixture
from empirics.distributions._scipy import from_classic, is_classic, shape_names
from empirics.distributions._stack import Stack

__all__ = [
    "Beta",
    "BetaMixture",
    "Discrete",
    "Distribution",
    "DistributionError",
    "Empirical",
    "Mixture",
    "Stack",
    "adapt",
    "check_distribution",
    "from_classic",
    "is_classic",
    "max_entropy",
    "max_entropy_where_found",
    "shape_names",
    "truncate",
]
