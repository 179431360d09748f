"""`check_distribution`: the contract test for a plug-in's author."""

from empirics.distributions import _contract
from empirics.distributions._adapt import adapt, is_plugin
from empirics.distributions._custom import Custom


def check_distribution(distribution: object) -> None:
    """Test that an object can serve as a distribution of valuations.

    Returns
    -------
    None
        If it can.

    Raises
    ------
    DistributionError
        With a list of what is wrong, if it cannot.

    Examples
    --------
    >>> from empirics import check_distribution
    >>> class Power:
    ...     high = 1.0
    ...
    ...     def survival(self, price):
    ...         return 1 - price**3
    >>> check_distribution(Power())
    """
    if is_plugin(distribution):
        distribution = Custom(distribution)
        _contract.enforce(distribution, [*_contract.CERTAIN, _contract.atoms])
    adapt(distribution).positive_optimum()
