"""Simulated answers in every layout, from buyers whose true demand is known."""

import numpy as np

HIGH = 100
STEPS = np.array([10.0, 20, 30, 45, 60])


def amounts(values, rng):
    return values, {}


def ranges(values, rng):
    labels = ["Under $10", "$10-$20", "$20-$30", "$30-$45", "$45-$60", "$60+"]
    return {"pay": np.array(labels)[STEPS.searchsorted(values, "right")].tolist()}, {}


def ladder(values, rng):
    return {f"${price:g}": (values >= price) * 1 for price in STEPS}, {"ladder": True}


def few_prices(values, rng):
    price = rng.choice(STEPS, len(values))
    return {"price": price, "accepted": (values >= price) * 1}, {}


def counts(values, rng):
    offers = values[: len(values) // len(STEPS) * len(STEPS)].reshape(-1, len(STEPS))
    test = {"price": STEPS, "accepted": (offers >= STEPS).sum(axis=0), "n": [len(offers)] * 5}
    return test, {"offered": "n"}


def random_prices(values, rng):
    price = rng.uniform(0, HIGH, len(values)).round(2)
    return {"price": price, "accepted": (values >= price) * 1}, {}


def _asked_twice(values, first, step):
    second = np.where(values >= first, np.minimum(first * step, HIGH), first / step).round(2)
    answers = {"a1": (values >= first) * 1, "a2": (values >= second) * 1}
    return {"b1": first, "b2": second, **answers}, {"price": "b1,b2", "accepted": "a1,a2"}


def double_bounded(values, rng):
    return _asked_twice(values, rng.choice([10.0, 20, 40], len(values)), 2)


def double_bounded_at_random(values, rng):
    """Second prices come from no list, so the data decide which of them are seen."""
    return _asked_twice(
        values, rng.choice([20.0, 40], len(values)), rng.uniform(1.1, 2, len(values))
    )


def one_row_an_answer(values, rng):
    wide, _ = double_bounded(values, rng)
    price, accepted = (np.column_stack([wide[f"{x}1"], wide[f"{x}2"]]).ravel() for x in "ba")
    person = np.arange(len(values)).repeat(2)
    return {"who": person, "price": price, "accepted": accepted}, {"person": "who"}


LAYOUTS = [
    amounts,
    ranges,
    ladder,
    few_prices,
    counts,
    random_prices,
    double_bounded,
    double_bounded_at_random,
    one_row_an_answer,
]
