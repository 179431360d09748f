"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest
from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.M | re.S)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[0] != "text" or block[1]]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore:In 1 row the true distribution lacks the shape")
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A block that starts with a file's name is saved; the others run, in the page's order."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, file, text in examples(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                result = command(*shlex.split(line.removeprefix("empirics "), comments=True))
                assert result.returncode == 0, f"{line}\n{result.stderr}"
        elif language == "python":
            exec(text, names)
        else:
            assert language == "pycon"
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(
                optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            )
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


def test_every_page_is_in_the_manuals_contents():
    listed = {ROOT / "README.md"}
    for contents in ROOT / "README.md", *ROOT.glob("docs/*/index.md"):
        links = re.findall(r"\]\(([^)#]+\.md)\)", contents.read_text(encoding="utf-8"))
        listed |= {contents.parent / link for link in links}
    assert set(PAGES) <= listed


def test_the_notebook_is_the_tutorial():
    made = runpy.run_path(str(ROOT / "docs" / "_site" / "tutorial.py"))["notebook"]()
    assert (ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8") == made, "make tutorial"
