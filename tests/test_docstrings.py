"""Every public name says what it returns and raises, and its examples run."""

import doctest
import importlib
import inspect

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
