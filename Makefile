PYTHON ?= python3
BIN := .venv/bin
SITE := -c 'import site; print(site.getsitepackages()[0])'
NUMPY1_TESTS := tests/decoders/adapters/test_examples.py tests/test_numpy1.py -k "not closed_loop"

# Without its cached bytecode, every process that a test starts would compile SciPy and Numba again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-numpy1 lint

demo: .venv/installed
	$(BIN)/myotwin demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

test-numpy1: .venv-numpy1/installed
	NUMBA_CACHE_DIR=.venv-numpy1/numba .venv-numpy1/bin/python -m pytest -p no:cacheprovider $(NUMPY1_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	touch $@ .venv/installed

# LibEMG needs NumPy below 2. This environment lies over .venv, so that nothing else is installed twice.
.venv-numpy1/installed: .venv/installed-dev
	$(PYTHON) -m venv --without-pip .venv-numpy1
	echo "import site; site.addsitedir('$$($(BIN)/python $(SITE))')" > "$$(.venv-numpy1/bin/python $(SITE))/base.pth"
	.venv-numpy1/bin/python -m pip install --quiet --no-compile --ignore-installed --no-deps numpy==1.26.4
	.venv-numpy1/bin/python -m pip install --quiet --no-compile libemg==2.0.3 numpy==1.26.4
	touch $@
