"""The rules that a plug-in distribution must keep, each as a check that describes its fault."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from empirics.distributions._custom import Custom
from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._quadrature import integrate
from robust_mechanisms._arrays import Array, Indices, snap

Check: TypeAlias = Callable[[Custom], str | None]

_NOISE = 1e-9  # allowed in a share
_PRICES = 257  # at which the survival function must not rise
_OPEN_RANGE = 1e-9, 1e12  # of those prices above `low`, if there is no `high`
_INTEGRAL_TOLERANCE = 1e-7  # relative; our own quadrature is a thousand times better
_SMALLEST_ATOM = 1e-6
# So many draws stray this far from their distribution once in 1e9 (Dvoretzky–Kiefer–Wolfowitz).
_DRAWS, _MOST_STRAY = 10_000, 0.033


def enforce(custom: Custom, checks: Sequence[Check]) -> None:
    """Raise one error that lists every fault. The checks all rest on a sound survival function."""

    def faults(checks: Sequence[Check]) -> list[str]:
        found = []
        for check in checks:
            try:
                found.append(check(custom))
            except Exception as error:
                found.append(f"checking {check.__name__} raised {type(error).__name__}: {error}")
        return [fault for fault in found if fault]

    if found := faults([survival]) or faults(checks):
        name = type(custom.plugin).__name__
        raise DistributionError(f"{name} is not a valid distribution:\n- " + "\n- ".join(found))


def _first(price: Array) -> Indices:
    return np.zeros(len(price), dtype=np.intp)


def _probes(distribution: Distribution) -> Array:
    """Prices that cut the buyers into equal groups."""
    shares = np.linspace(0.98, 0.02, 25)
    return distribution.price_at(shares, _first(shares))


def survival(custom: Custom) -> str | None:
    low, high = max(custom.low[0], 0.0), custom.high[0]
    if math.isfinite(high):
        price = np.linspace(low, high, _PRICES)
    else:
        price = low + np.geomspace(*_OPEN_RANGE, _PRICES)
    share = custom.share_at(price, _first(price))
    if (rise := np.diff(share)).max() > _NOISE:
        i = np.argmax(rise)
        return (
            f"survival rises from {share[i]:g} at {price[i]:g} to {share[i + 1]:g} at "
            f"{price[i + 1]:g}; it must be P[V >= price], not the cdf or the density"
        )
    return None


def bounds(custom: Custom) -> str | None:
    at = custom.stated(custom.low)[0] if math.isfinite(custom.low[0]) else 1.0
    # An `sf` or a `cdf` that is written for prices alone leaves out those who never buy.
    never_buy = custom.low[0] == 0 and 0 <= at < 1 and not hasattr(custom.plugin, "survival")
    if not (never_buy or abs(at - 1) <= _NOISE):
        return (
            f"survival is {at:g} at low = {custom.low[0]:g}, not 1; it must be P[V >= price], "
            "which counts buyers at exactly the price"
        )
    if math.isfinite(custom.high[0]):
        at_top, past = custom.stated(custom.high * [1, 1 + _NOISE])
        if at_top > _NOISE and past > _NOISE:
            return (
                f"survival is still {past:g} above high = {custom.high[0]:g}; raise high, or "
                "leave it out and truncate the distribution"
            )
    return None


def survival_integrals(custom: Custom) -> str | None:
    if not hasattr(custom.plugin, "survival_integrals"):
        return None
    price = np.append(_probes(custom), custom.reach)
    price = price[price > 0]
    stated = np.asarray(custom._antiderivatives(price, _first(price)))
    found = integrate(custom.share_at, np.zeros_like(price), price, _first(price))
    if (wrong := ~np.isclose(stated, found, rtol=_INTEGRAL_TOLERANCE, atol=0).all(axis=0)).any():
        i = np.argmax(wrong)
        return (
            f"survival_integrals({price[i]:g}) gives {stated[:, i]}, but S(p) and p*S(p) "
            f"integrate from 0 to {found[:, i]}; correct the method or remove it"
        )
    return None


def sample(custom: Custom) -> str | None:
    if not custom.has_sampler:
        return None
    drawn, again = (custom.draw(np.random.default_rng(0), _DRAWS, 0) for _ in range(2))
    if not np.array_equal(drawn, again):
        return "sample(size, rng) differs for the same seed; draw from the rng it is given"
    price = _probes(custom)
    seen, stated = (drawn >= price[:, None]).mean(axis=1), custom.share_at(price, _first(price))
    i = np.argmax(np.abs(seen - stated))
    if abs(seen[i] - stated[i]) > _MOST_STRAY:
        return (
            f"{seen[i]:.1%} of sample()'s values are at least {price[i]:g}, but survival says "
            f"{stated[i]:.1%}; correct one of them"
        )
    return None


def atoms(custom: Custom) -> str | None:
    """A drop just short of a round number is nearly always P[V > p] taken for P[V ≥ p]."""
    price = _probes(custom)
    after = np.nextafter(price, np.inf)
    drop = custom.share_at(price, _first(price)) - custom.share_at(after, _first(price))
    if (suspect := (drop > _SMALLEST_ATOM) & (snap(price) == after)).any():
        return (
            f"survival leaves out the buyers at exactly {after[suspect][0]:g}; it must be "
            "P[V >= price], or name the method sf if it is P[V > price]"
        )
    return None


CERTAIN: tuple[Check, ...] = (bounds, survival_integrals, sample)
