"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, command

from empirics import load_study, run_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.M | re.S)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[0] != "text" or block[1]]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A block that starts with a file's name is saved; the others run, in the page's order."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in examples(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.splitlines():
                result = command(*shlex.split(line.removeprefix("empirics "), comments=True))
                assert result.returncode == 0, f"{line}\n{result.stderr}"
        elif language == "python":
            exec(text, names)
        else:
            assert language == "pycon"
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs


@pytest.mark.parametrize("page", [*PAGES, ROOT / "results" / "README.md"], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]


def findings(first_heading):
    """The body of the table in the studies page whose first column has this heading."""
    text = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    lines = text.split(f"| {first_heading} |")[1].split("\n\n")[0].splitlines()[2:]
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return {row[0].split(",")[0]: list(map(int, row[1:])) for row in rows}


def ahead(rows, other):
    return rows[f"vs:{other}"] > 1.96 * rows[f"vs_se:{other}"]


def test_the_findings_on_sample_size():
    study = load_study(ROOT / "examples" / "sample-size.toml")
    study = study.model_copy(update={"mechanisms": ["2-level", "sample-optimal"]})
    rows = run_study(study, jobs=1).query("mechanism == 'sample-optimal'").fillna({"confidence": 0})
    found = {}
    for (family, *_), part in rows.groupby(["family", "confidence", "summary"]):
        stays = ahead(part, "2-level")[::-1].cummin()[::-1]
        found.setdefault(family, []).append(part["sample_size"][stays].min())
    assert found == findings("Buyers")


def test_the_findings_beyond_beta():
    rows = run_study(ROOT / "examples" / "beyond-beta.toml", jobs=1).query("levels == 2")
    found = {}
    for (family, _), part in rows.groupby(["family", "summary"]):
        found.setdefault(family, []).extend(ahead(part, o).sum() for o in ("1-level", "inf-level"))
    assert found == findings("Family")
