"""Every public name has a docstring that fits its signature, and every function an example."""

import doctest
import importlib
import inspect
import re

import pytest

MODULES = "robust_mechanisms", "empirics", "empirics.plot", "empirics.paper"
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


FUNCTIONS = [name for name, member in PUBLIC.items() if not inspect.isclass(member)]


def examples(name):
    found = doctest.DocTestFinder().find(PUBLIC[name], name, module=False, globs={})
    return [one for one in found if one.examples]


@pytest.mark.parametrize("name", [name for name in PUBLIC if name in FUNCTIONS or examples(name)])
def test_the_examples_use_their_name_and_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "".join(line.source for one in examples(name) for line in one.examples)
    assert name not in FUNCTIONS or f"{PUBLIC[name].__name__}(" in source
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for one in examples(name):
        assert runner.run(one).failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_a_list_of_parameters_matches_the_signature(name):
    member = PUBLIC[name]
    text = inspect.cleandoc(member.__doc__ or "")
    assert text
    assert not text.startswith(f"{member.__name__}("), "a dataclass's stand-in for a docstring"
    if section := re.search(r"^Parameters\n-+\n(.*?)(\n\n|\Z)", text, re.M | re.S):
        headings = re.findall(r"^\w[\w, ]*", section[1], re.M)
        listed = set(re.findall(r"\w+", " ".join(headings)))
        arguments = {name for name in inspect.signature(member).parameters if name[0] != "_"}
        assert listed <= arguments
        assert [name for name in arguments - listed if f"`{name}`" not in text] == []
