"""`check_distribution`: the contract test for a plug-in's author."""

from empirics.distributions import _contract
from empirics.distributions._adapt import adapt, is_plugin
from empirics.distributions._base import DistributionError
from empirics.distributions._custom import Custom


def check_distribution(distribution: object) -> None:
    """Raise `DistributionError`, listing what is wrong, unless the object can be evaluated."""
    if is_plugin(distribution):
        _contract.enforce(Custom(distribution), [*_contract.CERTAIN, _contract.atoms])
    if not all(adapt(distribution).optimum[1] > 0):
        raise DistributionError("no buyer pays a positive price, so no ratio is defined")
