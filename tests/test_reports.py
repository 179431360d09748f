"""The reports, loaded in a real browser, and users' text in every output."""

import csv
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import command, write

from empirics import Family, Study, compare, read_results, run_study, write_comparison, write_report
from empirics.report._facets import facet_figure, panels

HOSTILE = r"=1+1 <img src=x onerror=document.title=1> $\oops{$"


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
    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    return page


def test_the_comparison_report(tmp_path, browser):
    file = write(tmp_path, {"v.csv": f"{HOSTILE}\n" + "0\n" * 3 + "40\n" * 6 + "100\n"})
    assert command("compare", file, "--header", "--out", tmp_path / "out").returncode == 0
    page = opened(browser, tmp_path / "out" / "report.html")
    assert page.title() == page.inner_text("h1") == f"Robust menus for {HOSTILE}"
    assert "best posted price is 40, which earns 28 a buyer" in page.inner_text("body")
    assert page.locator("img").count() == 1
    first = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert first[:5] == ["mean 34", "1-level", "18.76", "0.187596", "0.468990"]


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
    first = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert first[0] == HOSTILE
    assert f"{table['ratio'][0]:.4g}" in first
    assert "Paired differences" in page.locator("h2").all_inner_texts()

    with pytest.raises(ValueError, match="holds a study"):
        write_comparison(compare([1, 2]), tmp_path)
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


def test_a_figure_draws_the_table_and_leaves_a_gap_at_a_failed_row():
    family = Family(name="beta", parameters={"a": [1, 2, 3, 4], "b": [1, 2]})
    table = run_study(Study(families=[family], summaries=["mean"], mechanisms=[2]))
    table.loc[(table["a"] == 3) & (table["b"] == 2), "ratio"] = float("nan")
    first, second = facet_figure(panels(table)).axes
    assert first.lines[0].get_ydata().tolist() == table.query("b == 1")["ratio"].tolist()
    assert [line.get_xdata().tolist() for line in second.lines] == [[1, 2], [4]]
    assert (first.lines[0].get_linestyle(), second.get_title()) == ("--", "beta, b = 2\nmean")
