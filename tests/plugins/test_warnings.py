import sqlite3
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from support import command, counted, write

from empirics import Family, Study, read_results, replay, run_study, write_report
from empirics.plugins import listening
from robust_mechanisms import Mean, Menu

FILES = {
    "warns.toml": """
families = ["uniform"]
summaries = ["mean"]
mechanisms = ["warns.py:median_price", "1-level"]
sample_sizes = [10]
replications = 400
""",
    "warns.py": """
import warnings
from robust_mechanisms import Menu

def median_price(evidence):
    warnings.warn("my fit did not converge")
    return Menu([evidence.quantile(0.5)])
""",
}


def said(study, **how):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_study(study, **how)
    return [str(one.message) for one in caught if "warn" in str(one.message)]


@pytest.mark.slow
def test_workers_warnings_come_once_and_are_kept_through_a_resumed_run(tmp_path):
    line = "The mechanism median_price warned in 400 of 400 replications: my fit did not converge"
    study, out = write(tmp_path, FILES), tmp_path / "out"
    done = command("run", study, "--out", out, "--jobs", 2)
    assert [text for text in done.stderr.splitlines() if "converge" in text] == [line]
    with counted() as counts:
        assert said(study, out=out) == [line]
    assert counts == [(0, 800)]
    (kept,) = read_results(out).manifest["plugin_warnings"]
    assert (kept["plugin"], kept["count"], kept["of"]) == ("median_price", 400, 400)
    assert line in write_report(out).read_text(encoding="utf-8")


def shy(evidence):
    if evidence.mean() < 0.4:
        warnings.warn(f"the mean is only {evidence.mean()}", stacklevel=1)
        return None
    return Mean(evidence.mean(), 1)


def bold(known):
    for _ in range(2 * (known.mean > 0.6)):
        warnings.warn("a high\nprice", RuntimeWarning, stacklevel=1)
    warnings.warn("for developers", DeprecationWarning, stacklevel=1)
    return Menu([known.mean])


def sampled(count):
    return Study(
        families=["uniform"],
        summaries=[shy],
        mechanisms=[bold, 1],
        sample_sizes=4,
        replications=count,
    )


def test_the_counts_are_those_of_the_samples_as_a_study_grows_and_shrinks(tmp_path):
    plain = Study(families=["uniform"], summaries=["mean"], sample_sizes=4, replications=40)
    means = [replay(plain, 0, i).sample.mean() for i in range(40)]
    for count in 25, 40, 15:
        low, high = [m for m in means[:count] if m < 0.4], [m for m in means[:count] if m > 0.6]
        assert set(said(sampled(count), out=tmp_path)) == {
            f"The summary shy warned in {len(low)} of {count} replications: "
            f"the mean is only {low[0]}",
            f"The mechanism bold warned in {len(high)} of {count} replications: a high price",
        }
    with pytest.warns(match="the mean is only"):
        replay(sampled(40), 0, means.index(min(means)))


def test_a_damaged_warning_is_heard_again(tmp_path):
    first = said(sampled(20), out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "checkpoint.sqlite")) as db, db:
        db.execute("UPDATE warnings SET notices = '[]'")
    assert len(first) == 2
    assert [text for text in said(sampled(20), out=tmp_path) if "damaged;" not in text] == first


class Power:
    high = 1.0

    def __init__(self, k):
        self.k = k

    def survival(self, price):
        if self.k in (1, 4):
            warnings.warn("rough", stacklevel=1)
        return 1 - price**self.k


def test_a_familys_warnings_are_counted_by_distribution():
    family = Family(name=Power, parameters={"k": range(1, 7)})
    study = Study(families=[family, "uniform"], summaries=["mean"], mechanisms=[1, 2])
    assert said(study) == ["The family Power warned in 2 of 6 distributions: rough"]


def test_threads_hear_only_their_own_warnings_and_leave_the_filters_alone():
    together, before = threading.Barrier(2), (warnings.showwarning, list(warnings.filters))

    def speak(text):
        with listening() as heard:
            together.wait()
            warnings.warn(text, stacklevel=1)
            together.wait()
        return heard.messages

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(speak, "ab")) == [[(0, "a")], [(0, "b")]]
    assert (warnings.showwarning, warnings.filters) == before
