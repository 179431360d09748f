"""A Sphinx extension that adds to the pages what plain Markdown cannot hold.

The README's table of pages becomes the navigation, a comment such as `<!-- package: empirics -->`
becomes that package's reference, and formulas become MathML, which needs no script or network.
"""

import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

import typer
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging

from empirics.cli import _app


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", complete)
    app.connect("build-finished", add_front_page)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    return {"parallel_read_safe": True}


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = re.sub(r"<!-- package: (\S+) -->", lambda found: package(found[1]), source[0])
    text = text.replace("<!-- commands -->", commands())
    if page == "README":
        for caption, links in re.findall(r"^\| (\w[^|]*) \|(.*)", text.split("## Manual")[1], re.M):
            text += contents(links, caption)
    elif page.endswith("/index"):
        text += contents(re.sub(r"\(\.\./.*?\)", "", text))
    source[0] = text


def contents(links: str, caption: str = "") -> str:
    pages = dict.fromkeys(re.findall(r"\]\(([^)#]+)\.md\)", links))
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""]) if pages else ""


def package(name: str) -> str:
    """Each public name: the functions first, then the classes, and last the errors."""
    module = importlib.import_module(name)
    lines = ["```{eval-rst}", f".. py:currentmodule:: {name}", ""]
    kinds = {member: kind(getattr(module, member)) for member in module.__all__}
    for directive in "function", "class", "exception":
        lines += [f".. auto{directive}:: {m}" for m in sorted(kinds) if kinds[m] == directive]
    return "\n".join([*lines, "```"])


def kind(member: Any) -> str:
    if inspect.isclass(member):
        return "exception" if issubclass(member, BaseException) else "class"
    return "module" if inspect.ismodule(member) else "function"


def commands() -> str:
    """Each command's help, with a table of its arguments and flags."""
    lines = []
    for name, command in typer.main.get_command(_app).commands.items():
        lines += [f"### `empirics {name}`", "", with_code(inspect.cleandoc(command.help)), ""]
        lines += ["| Argument | Default | Meaning |", "|---|---|---|"]
        for option in command.params:
            written = " / ".join(option.opts + option.secondary_opts)
            if not written.startswith("-"):
                written = option.metavar or written.upper()
            elif option.metavar:
                written += f" {option.metavar}"
            default = (
                option.show_default if isinstance(option.show_default, str) else option.default
            )
            if option.required or default is None or default is False:
                default = "required" if option.required else ""
            cells = f"`{written}`", str(default), with_code(option.help or "")
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


def with_code(text: str) -> str:
    return re.sub(r"(?<!`)--\w[\w-]*", r"`\g<0>`", text)


def typeset(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if block else "inline")
    markup = markup.replace("<mi>ln</mi>", '<mo lspace="0.17em" rspace="0.17em">ln</mo>')
    if unknown := re.findall(r">(\\[a-zA-Z]+)<", markup):
        logging.getLogger(__name__).warning("cannot typeset %s", unknown[0], location=node)
    writer.body.append(f'<div class="formula">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))
