PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: reproduce test sweeps lint docs tutorial bench

reproduce: .venv/has-base
	$(BIN)/empirics reproduce

test: .venv/has-test
	$(BIN)/pytest -n auto --maxprocesses 4

sweeps: .venv/has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

lint: .venv/has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

docs: .venv/has-docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/_site \
		--doctree-dir build/doctrees . build/docs
	@echo "Open build/docs/index.html"

tutorial: .venv/has-base
	$(BIN)/python docs/_site/tutorial.py

bench: .venv/has-base
	$(BIN)/python -m benchmarks $(CASES)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
