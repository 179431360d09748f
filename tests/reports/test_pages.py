"""The reports, loaded in a real browser, and users' text in every output."""

import csv
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from scipy import stats
from support import command, write

from empirics import (
    Family,
    Study,
    compare,
    design_from_sample,
    read_results,
    run_study,
    write_comparison,
    write_design,
    write_report,
)
from empirics.studies.storage import OutputFolder

HOSTILE = r"=1+1 </script><img src=x onerror=document.title=1> $\oops{$"


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, report):
    """The page, after checking that it needs no other file and that its images decode."""
    page, requests, faults = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda event: faults.append(event))
    page.on("console", lambda event: faults.append(event))
    page.goto(report.as_uri())
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
    for width in 360, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    return page


def small_comparison():
    return compare([1, 2], levels=[1], summaries=["mean"], splits=0)


def test_the_comparison_report(tmp_path, browser):
    file = write(tmp_path, {"v.csv": f"{HOSTILE}\n" + "0\n" * 3 + "40\n" * 6 + "100\n"})
    assert command("compare", file, "--header", "--out", tmp_path / "out").returncode == 0
    page = opened(browser, tmp_path / "out" / "report.html")
    assert page.title() == page.inner_text("h1") == f"Robust menus for {HOSTILE}"
    assert "best posted price is 40, which earns 28 a buyer" in page.inner_text("body")
    assert page.locator("img").count() == 1
    first = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert first[:6] == ["mean 34", "1-level", "18.759615", "0.187596", "13.13", "0.468990"]


def test_compare_opens_on_its_recommendation_and_marks_that_row(tmp_path, browser):
    options = {"levels": [1], "summaries": ["mean"], "splits": 0, "confidence": 0.9}
    result = compare([20, 40, 60] * 30, high=100, **options)
    page = opened(browser, write_comparison(result, tmp_path))
    assert page.inner_text(".answer") == result.recommendation
    marked = page.locator(".marked td").all_inner_texts()
    assert marked[:4] == [
        "band on demand",
        "1-level",
        "40",
        f"{int(1e6 * result.advice.design.guarantee) / 1e6}",
    ]


def test_the_design_page(tmp_path, browser):
    found = design_from_sample({HOSTILE: [20, 40, 60] * 30}, column=HOSTILE, high=100, levels=1)
    page = opened(browser, write_design(found, tmp_path))
    assert page.inner_text("h1") == f"A robust menu for {HOSTILE}"
    assert page.inner_text(".answer") == found.recommendation
    assert page.locator(".words td").all_inner_texts() == ["40", "1"]
    with pytest.raises(ValueError, match="holds a design"):
        write_comparison(small_comparison(), tmp_path)
    (tmp_path / "report.html").write_text("edited")
    with pytest.raises(ValueError, match="was changed after empirics wrote it"):
        write_design(found, tmp_path)


def test_the_study_report(tmp_path, browser):
    study = Study(
        name=HOSTILE,
        families=[Family(name="uniform", label=HOSTILE)],
        summaries=["mean"],
        mechanisms=[{"name": "2-level", "label": HOSTILE}, "sample-optimal"],
        sample_sizes=[5, 50],
        replications=20,
    )
    table = run_study(study, out=tmp_path)
    page = opened(browser, write_report(tmp_path))
    assert page.title() == HOSTILE
    assert page.locator("img").count() == 3
    assert HOSTILE in page.inner_text(".answer")
    assert HOSTILE in page.locator(".words td").all_inner_texts()
    first = page.locator(".rows tbody tr").first.locator("td").all_inner_texts()
    assert first[0] == HOSTILE
    assert f"{table['ratio'][0]:.4g}" in first
    assert "Paired differences" in page.locator("h2").all_inner_texts()

    with pytest.raises(ValueError, match="holds a study"):
        write_comparison(small_comparison(), tmp_path)
    run_study(Study(families=["uniform"], summaries=["mean"]), out=tmp_path)
    assert not [file for file in tmp_path.iterdir() if file.suffix in (".html", ".png", ".pdf")]


@pytest.mark.parametrize("label", [HOSTILE, "+1", "-x", "@SUM(A1)", " =1", "'quoted", "NA", "007"])
def test_a_label_is_text_in_a_spreadsheet_and_comes_back_whole(tmp_path, label):
    run_study(
        Study(families=[Family(name="uniform", label=label)], summaries=["mean"]), out=tmp_path
    )
    with (tmp_path / "results.csv").open(newline="") as file:
        cell = next(csv.DictReader(file))["family"]
    assert cell.lstrip()[0] not in "=+-@"
    assert read_results(tmp_path).table["family"][0] == label


def test_a_report_of_one_cell_opens_on_the_answer(tmp_path, browser):
    run_study(Study(families=["uniform"], summaries=["mean"], mechanisms=[1, 2]), out=tmp_path)
    page = opened(browser, write_report(tmp_path))
    assert page.locator("h2").first.inner_text() == "Ranking"
    assert page.inner_text(".answer").startswith("2-level does best")
    # The price 1 − √½ sells to √½ of the buyers, and the best price earns a quarter.
    ratio = f"{4 * (1 - 0.5**0.5) * 0.5**0.5:.3f}"
    last = page.locator(".words tr").last.locator("td").all_inner_texts()
    assert last == ["2", "1-level", ratio, ratio, "0%", "0%", "0%"]


@pytest.mark.slow
def test_ten_thousand_rows_sort_and_filter(tmp_path, browser):
    grids = {"alpha": {"start": 0.01, "stop": 25, "step": 0.01}, "beta": [2, 10]}
    study = Study(
        families=[Family(name="beta", parameters=grids)],
        summaries=["mean"],
        mechanisms=["1-level", {"name": "inf-level", "label": "<b>any</b> size"}],
    )
    table = run_study(study, out=tmp_path, jobs=1, checkpoint=False)
    page = opened(browser, write_report(tmp_path))
    names = page.locator(".rows th").all_inner_texts()

    def shown(name):
        return page.locator(f".rows tbody td:nth-child({names.index(name) + 1})").all_inner_texts()

    def count(name, query):
        page.get_by_label(name, exact=True).fill(query)
        return page.get_by_role("status").inner_text()

    assert page.get_by_role("status").inner_text() == "Rows 1 to 100 of 10,000"
    for ascending in True, False:
        page.get_by_role("button", name="optimal_revenue").click()
        best = table.sort_values("optimal_revenue", ascending=ascending, kind="stable")
        assert shown("alpha") == [f"{alpha:g}" for alpha in best["alpha"][:100]]
    page.get_by_role("button", name="Next").click()
    assert shown("alpha") == [f"{alpha:g}" for alpha in best["alpha"][100:200]]
    page.get_by_role("button", name="beta").click()
    assert set(shown("beta")) == {"2"}  # as numbers, for "10" is the lower text

    assert count("Filter by alpha", ">24.9") == "Rows 1 to 40 of 40, filtered from 10,000"
    assert "of 404," in count("Filter by alpha", "1..2")
    assert "of 202," in count("Filter by beta", "10")
    assert "No rows" in count("Filter by mechanism", "=level")
    assert "of 101," in count("Filter by mechanism", "!=1-level")
    assert set(shown("mechanism")) == {"<b>any</b> size"}
    assert "of 202," in count("Filter by beta", "ten")  # marked, and not applied
    assert page.locator("input:invalid").count() == 1
    assert "of 202," in count("Filter the rows", "SIZE mean")
    assert "No rows" in count("Filter the rows", "size median")


def test_a_report_with_failed_rows(tmp_path, browser):
    def flaky(a):
        return stats.beta(a, 1) if a < 2 else 1 / 0

    study = Study(families=[Family(name=flaky, parameters={"a": [1, 2]})], summaries=["mean"])
    with pytest.warns(match="rows failed"):
        run_study(study, out=tmp_path, jobs=1)
    page = opened(browser, write_report(tmp_path))
    assert "leaves out 1 cell" in page.inner_text(".answer")
    assert "ZeroDivisionError" in page.locator(".rows").first.inner_text()
    results = page.locator(".rows").last
    for _ in range(2):  # empty cells come last, either way
        results.get_by_role("button", name="mass_above_high").click()
        assert results.locator("tbody td:nth-child(2)").all_inner_texts() == list("111222")


@pytest.mark.parametrize("name", ["report.html", "comparison.csv"])
def test_compare_keeps_the_users_file_and_writes_nothing(tmp_path, name):
    file = write(tmp_path, {name: "v\n1\n2\n"})
    done = command("compare", write(tmp_path / "in", {"v.csv": "1\n2\n"}), "--out", tmp_path)
    assert (done.returncode, file.read_text()) == (2, "v\n1\n2\n")
    assert f"{name} was not written by empirics" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {name, "in"}


def test_a_study_keeps_files_that_look_like_its_figures(tmp_path):
    study, names = Study(families=["uniform"], summaries=["mean"]), ["ratio-2.png", "ratio.pdf"]
    run_study(study, out=tmp_path)
    write(tmp_path, dict.fromkeys(names, "mine"))
    OutputFolder(tmp_path, "study").write_text("ratio-3.png", "ours, from an earlier report")
    run_study(study, out=tmp_path)
    with pytest.warns(match="ratio.pdf is not as empirics wrote it"):
        write_report(tmp_path)
    assert [(tmp_path / name).read_text() for name in names] == ["mine", "mine"]
    assert {file.name for file in tmp_path.glob("ratio*")} == {*names, "ratio.png"}
