import pytest
from support import ROOT


class Page:
    """A page of `docs/examples`, with its `prose` on one line."""

    def __init__(self, name):
        self.text = (ROOT / "docs" / "examples" / f"{name}.md").read_text(encoding="utf-8")
        self.prose = " ".join(self.text.split())

    def table(self, first_heading):
        """The rows of the table whose first column has this heading, as text."""
        lines = self.text.split(f"\n| {first_heading} |")[1].split("\n\n")[0].splitlines()[2:]
        return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


@pytest.fixture(scope="session")
def page():
    return Page
