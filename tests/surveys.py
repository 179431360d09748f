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


def ladder_with_blanks(values, rng):
    blank = rng.random((len(STEPS), len(values))) < 0.25
    answers = np.where(blank, np.nan, values >= STEPS[:, None])
    return {f"${price:g}": row for price, row in zip(STEPS, answers, strict=True)}, {"ladder": True}


def overlapping_ranges(values, rng):
    """Each person sees one of two cards."""
    ends = np.array([[0, 20, 45, np.inf], [0, 10, 30, 60]])[rng.integers(2, size=len(values))]
    ends = np.column_stack([ends, np.full(len(values), np.inf)])
    people, place = np.arange(len(values)), (ends <= values[:, None]).sum(axis=1)
    return {"from": ends[people, place - 1], "to": ends[people, place]}, {"column": "from,to"}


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


def varied_follow_ups(values, rng):
    """Some get a near second price, some a far one, and a fifth give no second answer."""
    step = rng.choice([2, 4], len(values))
    survey, options = _asked_twice(values, rng.choice([20.0, 40], len(values)), step)
    survey["a2"] = np.where(rng.random(len(values)) < 0.2, np.nan, survey["a2"])
    return survey, options


def pattern_counts(values, rng):
    wide, _ = double_bounded(values, rng)
    first = np.unique(wide["b1"])
    survey = {"first": first, "higher": 2 * first, "lower": first / 2}
    for name, pair in {"yy": 3, "yn": 2, "ny": 1, "nn": 0}.items():
        survey[name] = (wide["b1"] == first[:, None]) @ (1 * (2 * wide["a1"] + wide["a2"] == pair))
    return survey, {"price": "first,higher,lower", "accepted": "yy,yn,ny,nn"}


LAYOUTS = [
    ladder_with_blanks,
    overlapping_ranges,
    varied_follow_ups,
    pattern_counts,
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
