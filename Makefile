PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: run test test-slow test-floors lint docs bench

run: .venv/installed
	$(BIN)/detectflow run

test: .venv/installed-dev
	$(PYTEST) -m 'not slow'

# The tests that start the command: reruns, kills, Slurm, installs, the browser and R.
test-slow: .venv/installed-dev
	$(PYTEST) -m slow

# The quick tests, with the oldest version of each library that pyproject.toml allows.
# They replace the pinned ones afterwards, since some of the developers' tools ask for newer.
test-floors: BIN := .venv/floors/bin
test-floors:
	$(PYTHON) -m venv --clear .venv/floors
	$(INSTALL) --editable '.[dev,slurm]'
	$(BIN)/python -m pip install --quiet --no-deps $$($(BIN)/python -m scripts.floors)
	NUMBA_CACHE_DIR="$(CURDIR)/.venv/floors/compiled" $(PYTEST) -m 'not slow'

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow

# The config schema and reference, the data dictionary and the validation page.
docs: .venv/installed-dev
	$(BIN)/python -m scripts.docs

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable '.[dev,slurm]'
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target .venv/duckdb-1 duckdb==1.4.5
	touch .venv/installed $@
