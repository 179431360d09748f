"""A family, a summary and a mechanism of your own, for study.toml to name."""

from dataclasses import dataclass

from empirics import Evidence, check_distribution
from robust_mechanisms import Knowledge, Mean, Menu, Quantile


@dataclass
class Kumaraswamy:
    """A family is called with one value of each parameter, and gives a distribution."""

    a: float
    b: float
    high = 1.0  # no valuation lies above this; leave it out if there is no bound

    def survival(self, price):
        """P[V >= price], for an array of prices: the share of buyers who buy at each."""
        return (1 - price**self.a) ** self.b


def mean_and_median(evidence: Evidence) -> Knowledge:
    """A summary turns evidence, which is a sample or the true distribution, into knowledge."""
    median = Quantile(evidence.quantile(0.5), 0.5, evidence.high)
    return Mean(evidence.mean(), evidence.high) & median


def discount(evidence: Evidence, off: float) -> Menu:
    """A mechanism gives a menu. It may take `known`, the summary's knowledge, as well."""
    return Menu([evidence.mean() * (1 - off)])


if __name__ == "__main__":  # `python plugin.py` says what is wrong with the family, if anything
    check_distribution(Kumaraswamy(a=2, b=3))
    print("Kumaraswamy(a=2, b=3) is a valid distribution.")
