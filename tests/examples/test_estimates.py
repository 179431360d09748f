"""The findings of the two examples with replications."""

import pytest
from support import ROOT

from empirics import Mechanism, load_study, run_study


def counts(rows):
    return {row[0].split(",")[0]: list(map(int, row[1:])) for row in rows}


def ahead(rows, other):
    return rows[f"vs:{other}"] > 1.96 * rows[f"vs_se:{other}"]


def middle(levels):
    return Mechanism(name=f"{levels}-level", label=f"middle {levels}", options={"prefer": "middle"})


def first_size_ahead(rows, other):
    stays = ahead(rows, other)[::-1].cummin()[::-1]
    return rows["sample_size"][stays].min()


@pytest.mark.slow
def test_the_findings_on_sample_size(page):
    study = load_study(ROOT / "examples" / "sample-size.toml")
    study = study.model_copy(update={"mechanisms": ["2-level", middle(2), "sample-optimal"]})
    table = run_study(study, jobs=1).fillna({"confidence": 0})
    found = {}
    rows = table.query("mechanism == 'sample-optimal'")
    for (family, *_), part in rows.groupby(["family", "confidence", "summary"]):
        found.setdefault(family, []).append(first_size_ahead(part, "2-level"))
        assert first_size_ahead(part, "middle 2") == found[family][-1]
    assert found == counts(page("sample-size").table("Buyers"))
    plain = table.query("mechanism == '2-level'")
    mean, median, bound = plain.groupby(["confidence", "summary"])["broken"].max()
    said = f"up to {median:.0%} of replications, with the plain mean in up to {mean:.0%},"
    assert said in page("sample-size").prose
    assert bound == 0


def test_the_findings_beyond_beta(page):
    rows = run_study(ROOT / "examples" / "beyond-beta.toml", jobs=1).query("levels == 2")
    found = {}
    for (family, _), part in rows.groupby(["family", "summary"]):
        found.setdefault(family, []).extend(ahead(part, o).sum() for o in ("1-level", "inf-level"))
    assert found == counts(page("beyond-beta").table("Family"))
    mean, median = ahead(rows, "1-level").groupby(rows["summary"]).sum()
    assert f"only {mean} of 54 cases for the mean and {median} for" in page("beyond-beta").prose


def test_the_findings_beyond_beta_with_the_middle_menus(page):
    study = load_study(ROOT / "examples" / "beyond-beta.toml")
    part = {"summaries": study.summaries[1:], "mechanisms": [middle(1), middle(2), "inf-level"]}
    rows = run_study(study.model_copy(update=part), jobs=1).query("levels == 2")
    one, unlimited = (ahead(rows, other).sum() for other in ("middle 1", "inf-level"))
    assert f"in {one} cases, and still beat ∞ levels in {unlimited}." in page("beyond-beta").prose
