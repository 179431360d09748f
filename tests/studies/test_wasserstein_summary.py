"""Wasserstein balls in studies, and from a file."""

import pytest
from support import command, write

from empirics import DataError, Study, StudyError, design_from_sample, replay, run_study
from robust_mechanisms import Wasserstein, design

BETA = {"name": "beta", "parameters": {"alpha": 2, "beta": 3}}


def study(summary, **keys):
    keys = {"sample_sizes": [8], "replications": 3, "mechanisms": [1]} | keys
    return Study(families=[BETA], summaries=[summary], **keys)


def test_a_grid_of_radii_runs_from_the_sample_s_best_price():
    described = study(
        {"name": "wasserstein", "radius": [0, 0.05]}, mechanisms=[1, "sample-optimal"]
    )
    table = run_study(described).set_index(["radius", "mechanism"])
    exact, wide = table.loc[0, "1-level"], table.loc[0.05, "1-level"]
    assert exact.ratio == pytest.approx(table.ratio[0, "sample-optimal"])
    assert (exact.guarantee, exact.broken) == (1, 1)
    assert wide.guarantee < 0.8
    again = replay(described, 2, 1)
    assert again.known == Wasserstein(again.sample, 0.05, 1)


@pytest.mark.parametrize(
    ("summary", "keys", "message"),
    [
        ("wasserstein", {}, "radius"),
        ({"name": "wasserstein", "radius": 0.1}, {"sample_sizes": [], "replications": 0}, "sample"),
        ({"name": [{"name": "wasserstein", "radius": 0.1}, "mean"]}, {}, "cannot be combined"),
        ({"name": "mean", "radius": 0.1}, {}, "radius"),
    ],
)
def test_bad_keys_are_refused_before_any_work(summary, keys, message):
    with pytest.raises(StudyError, match=message):
        run_study(study(summary, **keys))


def test_a_design_from_a_file_claims_no_confidence(tmp_path):
    file = write(tmp_path, {"v.csv": "pay,people\n20,3\n40,5\n90,1\n"})
    flags = "--column", "pay", "--weight", "people", "--high", 100, "--levels", 1, "--radius", 2
    done = command("design", "--sample", file, *flags, "--out", tmp_path / "page")
    best = design(Wasserstein([20, 40, 90], 2, 100, [3, 5, 1]), 1)
    assert str(best).splitlines()[0] in done.stdout
    assert "claims no confidence" in done.stderr
    assert "% confidence" not in done.stdout
    assert "Sample size: 9" in done.stdout
    assert "not both" in command("design", "--sample", file, *flags, "--confidence", 0.9).stderr
    with pytest.raises(DataError, match="range"):
        design_from_sample(["10-20", "30-40"], high=50, levels=1, radius=1)
