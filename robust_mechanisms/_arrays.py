"""Array types and the argument checks that every module shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_mechanisms._naming import named

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# A float for one problem and an array for a batch, as with SciPy's functions. A union here
# would make every caller narrow the type, so it is left open.
Numbers: TypeAlias = Any

# Stands for 0 as an amount of money, where the float just above 0 would overflow a quotient.
TINY = 1e-200


def numbers(value: ArrayLike, name: str) -> Array:
    """A read-only float copy of `value`."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "iufO":
            raise TypeError
        # Among other numbers, NumPy would widen one in single precision to its binary value.
        each = np.asarray(value, dtype=object) if isinstance(value, list | tuple) else given
        if each.dtype.kind == "O" and np.float32 in map(type, each.flat):
            given = np.vectorize(as_typed, otypes=[float])(each)
        array = np.array(as_typed(given), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of numbers, not {value!r}") from None
    array.flags.writeable = False
    return array


def as_typed(values: Any) -> Any:
    """Each number in single or half precision as the shortest decimal that rounds to it.

    Single precision stores 9.99 as 9.98999977, and such a buyer would refuse the price 9.99.
    Anything but a NumPy array or scalar of those types is returned as it is.
    """
    if not isinstance(values, np.ndarray | np.floating) or values.dtype.char not in "ef":
        return values
    if isinstance(values, np.floating):
        return float(str(values))
    distinct, place = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[place].reshape(values.shape)


def finite(value: ArrayLike, name: str) -> Array:
    """A read-only float copy of `value`, which must hold finite numbers only."""
    array = numbers(value, name)
    require(np.isfinite(array), f"{named(name)} must be finite", **{name: array})
    return array


def require(holds: ArrayLike, message: str, **values: ArrayLike) -> None:
    """Raise `ValueError(message)`, quoting `values` at the first place where `holds` is false."""
    if np.asarray(holds).all():
        return
    failed, *quoted = np.broadcast_arrays(np.logical_not(holds), *values.values())
    first = int(np.argmax(failed))
    got = ", ".join(named(k, float(v.flat[first])) for k, v in zip(values, quoted, strict=True))
    raise ValueError(f"{message} (got {got})" if got else message)


def unwrap(value: ArrayLike) -> Numbers:
    """A float for a single number, an array for a batch."""
    array = np.asarray(value, dtype=float)
    return float(array) if array.ndim == 0 else array


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    zero = np.equal(bottom, 0)
    return np.where(zero, otherwise, np.divide(top, np.where(zero, 1.0, bottom)))


def just_below(valuation: ArrayLike) -> Array:
    """The float before, which stands for a limit from the left."""
    return np.asarray(np.nextafter(valuation, -np.inf))


def just_above(valuation: ArrayLike) -> Array:
    """The float after, which stands for a limit from the right."""
    return np.asarray(np.nextafter(valuation, np.inf))


def merged(points: Array, masses: Array) -> tuple[Array, Array]:
    """The distinct points in ascending order, and the total mass at each."""
    distinct, place = np.unique(points, return_inverse=True)
    return distinct, np.bincount(place, masses, len(distinct)).astype(float)


def find_root(*arguments: Any, **options: Any) -> Any:
    """SciPy's elementwise root finder, imported when needed: that takes a third of a second."""
    from scipy.optimize import elementwise

    return elementwise.find_root(*arguments, **options)


def snap(price: ArrayLike) -> Array:
    """Move a computed price onto the decimal of at most 12 digits that it missed by rounding.

    `0.07 * 100` lands one ulp above 7, and would lose the buyers who value the good at 7.
    Apply this to computed prices only: a price that equals an input must stay as it is.
    """
    exact = np.asarray(price, dtype=float)
    digits = 11 - np.floor(np.log10(np.clip(exact, 1e-11, 1e33)))
    up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
    short = np.rint(exact * up / down) * down / up
    return np.where(np.abs(short - exact) <= 2e-15 * exact, short, exact)
