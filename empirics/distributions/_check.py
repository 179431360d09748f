"""`check_distribution`: the contract test for a plug-in's author."""

from empirics.distributions import _contract
from empirics.distributions._adapt import adapt, is_plugin
from empirics.distributions._custom import Custom


def check_distribution(distribution: object) -> None:
    """Raise `DistributionError`, listing what is wrong, unless the object can be evaluated."""
    if is_plugin(distribution):
        distribution = Custom(distribution)
        _contract.enforce(distribution, [*_contract.CERTAIN, _contract.atoms])
    adapt(distribution).positive_optimum()
