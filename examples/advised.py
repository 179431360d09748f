"""Plug-ins for a price test: the price that `advise` gives, and a market where few buy."""

import numpy as np
from scipy import stats

from empirics import Empirical, Evidence, Mixture, advise
from robust_mechanisms import Demand, Menu


def advised_price(known: Demand, evidence: Evidence) -> Menu:
    """The visitors see the tested prices in turn, as they do under `options.split`."""
    assert evidence.values is not None
    shown = np.resize(known.prices, len(evidence.values))
    advice = advise({"price": shown, "accepted": evidence.values >= shown})
    assert advice.price is not None  # if nobody bought, the study asks for no menu
    return Menu([advice.price])


def few_buy(scale: float) -> object:
    """3% of the visitors have valuations from 0 to `scale`, and the rest would pay nothing."""
    return Mixture([stats.beta(2, 2, scale=scale), Empirical([0])], [0.03, 0.97])
