"""No plug-in ever gets another's row, and an unchanged one keeps its own."""

import functools
import os
import sys
import warnings
from dataclasses import make_dataclass
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats
from support import counted, write

from empirics import Empirical, Family, Study, evaluate, run_study
from empirics.distributions import Stack
from empirics.distributions._lattice import IntegerVariable, Lattice
from empirics.plugins import _fingerprint, fingerprint
from robust_mechanisms import Mean, Menu

# Each kind of plug-in as a function of a hidden number k, and the column that gives k away.
KINDS = {
    "families": (lambda k, c=1: stats.beta(k, 1 - k), "summary_value"),
    "summaries": (lambda k, evidence: Mean(1 - (1 - k) ** 2), "guarantee"),
    "mechanisms": (lambda k, evidence: Menu([k]), "revenue"),
}


def closure(work, k):
    return lambda evidence=1: work(k, evidence)


def default(work, k):
    return lambda evidence=1, *, k=k: work(k, evidence)


def partial(work, k):
    return functools.partial(work, k)


def disguised_partial(work, k):
    return functools.update_wrapper(functools.partial(work, k), closure(work, 0.5))


def decorated(work, k):
    @functools.wraps(plain := closure(work, 0.5))
    def wrapper(evidence=1):
        return work(k, evidence) if plain else None

    return wrapper


def cached_method(work, k):
    class Market:
        @functools.cache  # noqa: B019
        def plugin(self, evidence=1):
            return work(self.k, evidence)

    market = Market()
    market.k = k
    return market.plugin


def generated_class(work, k):
    call = {"__call__": lambda self, evidence=1: work(self.k, evidence)}
    return make_dataclass("Made", [("k", float, k)], namespace=call)()


def compiled(work, k):
    return eval(f"lambda evidence=1: work({k}, evidence)", {"work": work})


def secretive_object(work, k):
    """It hides its state from pickle."""

    class Secretive:
        def __getstate__(self):
            return {}

        def __call__(self, evidence=1):
            return work(self.k, evidence)

    made = Secretive()
    made.k = k
    return made


def seeded(work, k):
    """It keeps its number in a random generator, whose state no digest may depend on."""
    rng = np.random.default_rng(round(k * 10))
    return lambda evidence=1: work(rng.bit_generator.seed_seq.entropy / 10, evidence)


WAYS = [closure, default, partial, disguised_partial, decorated, cached_method, generated_class]
WAYS += [compiled, secretive_object, seeded]


def numbers(kind, plugins, sampling, out=None):
    """The hidden number of each plug-in, by hand from its row."""
    entries = [{"name": plugin, "label": str(i)} for i, plugin in enumerate(plugins)]
    parts = {"families": ["uniform"], "summaries": ["mean"], "mechanisms": [1], kind: entries}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stored results no longer")
        table = run_study(Study(**parts, **sampling), out=out, jobs=1)
    if kind == "families":
        prices = table["optimal_price"]
        return [min(KS, key=lambda k: abs(best_price(k) - price)) for price in prices]
    column = table[KINDS[kind][1]]
    return (column if kind == "summaries" else 0.5 - np.sqrt(0.25 - column)).round(6).tolist()


KS = [0.1, 0.2, 0.3, 0.4]


@functools.cache
def best_price(k):
    grid = np.linspace(0, 1, 2001)
    return grid[np.argmax(grid * stats.beta.sf(grid, k, 1 - k))]


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from(WAYS),
    st.permutations(KS),
    st.sampled_from([{}, {"sample_sizes": 3, "replications": 4}]),
)
@example("mechanisms", secretive_object, KS, {"sample_sizes": 3, "replications": 4})
@example("families", seeded, KS, {})
@example("summaries", secretive_object, KS, {})
def test_look_alikes_never_get_each_others_rows(tmp_path_factory, kind, way, ks, sampling):
    out = tmp_path_factory.mktemp("out")
    first, second, third = (way(KINDS[kind][0], k) for k in ks[:3])
    for plugins, hidden in (
        ([first, second], ks[:2]),
        ([second, first], [ks[1], ks[0]]),
        ([third], ks[2:3]),
        ([first], ks[:1]),
    ):
        assert numbers(kind, plugins, sampling, out) == hidden


@pytest.mark.parametrize("way", WAYS)
def test_an_unchanged_plugin_resumes(tmp_path, way):
    for _ in range(2):
        with counted() as counts:
            numbers("mechanisms", [way(KINDS["mechanisms"][0], 0.2)], {}, tmp_path)
    assert counts == [(0, 1)]


def power(c, k=1):
    return stats.beta(k * c, 1)


def test_generated_classes_and_wrapped_partials_get_their_own_numbers(tmp_path):
    made = [stats.make_distribution(family) for family in (stats.weibull_min, stats.lomax)]
    wrapped = [functools.update_wrapper(functools.partial(power, k=k), power) for k in (0.1, 9)]
    families = [
        Family(name=name, label=str(i), parameters={"c": 3}, high=5)
        for i, name in enumerate([*made, *wrapped])
    ]
    study = Study(
        families=families, summaries=["mean"], mechanisms=[2], sample_sizes=[20], replications=50
    )
    with counted() as counts, pytest.warns(match="above `high`"):
        tables = [run_study(study, out=tmp_path) for _ in range(2)]
    for table in tables:
        assert table["optimal_revenue"].round(4).tolist() == [0.4968, 0.1481, 0.0962, 0.8523]
    assert counts == [(200, 0), (0, 200)]


def priced_by_the_environment(known):
    return Menu([float(os.getenv("PRICE"))])


def test_a_change_that_only_shows_in_behaviour_is_found_and_loses_nothing(tmp_path, monkeypatch):
    family = Family(name="uniform", parameters={"scale": range(1, 11)})
    study = Study(families=[family], summaries=["mean"], mechanisms=[1, priced_by_the_environment])

    def revenue(price):
        monkeypatch.setenv("PRICE", price)
        return run_study(study, out=tmp_path)["revenue"][1]

    with counted() as counts:
        assert revenue("0.5") == pytest.approx(0.25)
        with pytest.warns(match="computed again for 10 rows.*mechanism priced_by_the_environment"):
            assert revenue("0.1") == pytest.approx(0.09)
        with warnings.catch_warnings(action="error"):
            assert revenue("0.1") == pytest.approx(0.09)
            assert revenue("0.5") == pytest.approx(0.25)
    assert counts == [(20, 0), (10, 10), (0, 20), (0, 20)]


def test_each_earlier_run_is_checked_on_its_own(tmp_path, monkeypatch):
    """The rows of the first run lie where no probe of the whole table would look."""

    def revenues(price, scales):
        monkeypatch.setenv("PRICE", price)
        family = Family(name="uniform", parameters={"scale": scales})
        study = Study(families=[family], summaries=["mean"], mechanisms=[priced_by_the_environment])
        return run_study(study, out=tmp_path)["revenue"].tolist()

    revenues("0.5", [2])
    revenues("0.1", [1, 3, 4, 5])
    with pytest.warns(match="computed again for 1 row"):
        assert revenues("0.1", range(1, 6)) == pytest.approx([0.1 - 0.01 / s for s in range(1, 6)])


def test_probes_pass_over_replications_that_never_asked_the_plugin(tmp_path, monkeypatch):
    rare = Family(name="bernoulli", parameters={"p": 0.05})
    study = Study(
        families=[rare],
        summaries=["mean"],
        mechanisms=[priced_by_the_environment],
        sample_sizes=1,
        replications=200,
    )
    monkeypatch.setenv("PRICE", "0.5")
    before = run_study(study, out=tmp_path)
    monkeypatch.setenv("PRICE", "1")
    with pytest.warns(match="computed again"):
        after = run_study(study, out=tmp_path)
    assert after["revenue"][0] == pytest.approx(2 * before["revenue"][0])
    assert after["revenue"][0] > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda k: stats.Uniform(a=0, b=k),
        lambda k: stats.truncate(2 * stats.Normal(mu=k, sigma=1), 0, 3),
        lambda k: stats.Mixture([stats.Uniform(a=0, b=k), stats.Uniform(a=0, b=3)]),
        lambda k: Empirical([k, 3]),
    ],
)
def test_using_a_distribution_does_not_change_its_digest(make):
    used = make(1)
    evaluate(Menu([0.5]), used)
    assert fingerprint(used).digest == fingerprint(make(1)).digest != fingerprint(make(2)).digest


@pytest.mark.parametrize("kind", [pd.Series, pd.DataFrame])
def test_pandas_data_is_digested_by_its_values_and_is_no_distribution(kind):
    one, same, other = (fingerprint(kind([1.0, value])).digest for value in (2, 2, 3))
    assert one == same != other
    with pytest.warns(match=r"is not a distribution; give .*Empirical\(values\)"):
        run_study(Study(families=[Family(distribution=kind([1.0, 2.0]))], summaries=["mean"]))


@pytest.mark.parametrize(("record", "own"), [("RECORD", False), ("SOURCES.txt", True)])
def test_a_library_is_known_by_its_installers_record(tmp_path, monkeypatch, record, own):
    write(tmp_path / "vendored", {"__init__.py": "def price(): return 0.5"})
    write(tmp_path / "vendored-1.dist-info", {"METADATA": "", record: "vendored/__init__.py,,"})
    write(tmp_path, {"neighbour.py": "def price(): return 0.5"})
    monkeypatch.syspath_prepend(tmp_path)
    try:
        modules = fingerprint([import_module(name).price for name in ("vendored", "neighbour")])
    finally:
        del sys.modules["vendored"], sys.modules["neighbour"]
    assert modules.modules == {"neighbour", *["vendored"] * own}


class Endless:
    def __reduce__(self):
        return Endless, (), {Endless()}


def test_the_walk_gives_up_on_what_is_too_deep_or_too_wide(monkeypatch):
    monkeypatch.setattr(_fingerprint, "_MOST_OBJECTS", 10_000)
    wide = functools.reduce(lambda half, _: (half, half), range(60), ())
    for thing in Endless(), wide:
        with pytest.warns(match="cannot be resumed or reused: it refers to too much"):
            assert fingerprint(thing).digest != fingerprint(thing).digest


def test_our_distributions_keep_the_digest_that_checkpoints_hold():
    """The digest is that of version 0.2, in which both classes and an attribute had other names."""
    digits = Lattice(IntegerVariable(None, None, None, (0.0, 9.0), None, None))
    assert fingerprint(Stack([digits], (1,))).digest.startswith("2a05495e45e9285f")
