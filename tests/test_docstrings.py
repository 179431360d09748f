"""Every public name says what it returns and raises, and its examples run."""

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


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(PUBLIC[name], name, module=False, globs={}):
        assert runner.run(examples).failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    member = PUBLIC[name]
    text = inspect.cleandoc(member.__doc__ or "")
    assert text
    assert not text.startswith(f"{member.__name__}("), "a dataclass's stand-in for a docstring"
    if not inspect.isclass(member):
        assert {"returns", "raises"} <= set(re.findall(r"\w+", text.lower()))
        examples = doctest.DocTestParser().get_examples(text)
        assert any(f"{member.__name__}(" in example.source for example in examples)
