PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint servers bench faults pins

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Flareledger needs Python 3.11 or later; set PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

.venv/dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: .venv/installed
	$(BIN)/flareledger demo

test: .venv/dev
	$(BIN)/pytest

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

servers: .venv/installed
	$(BIN)/python -m infra.servers

bench: .venv/dev
	PYTHONPATH=. $(BIN)/python load-tests/bench.py $(ONLY)

faults: .venv/dev
	PYTHONPATH=. $(BIN)/python load-tests/faults.py

# Takes the versions that are installed now as the ones that every install gets.
pins: .venv/dev
	$(BIN)/pip list --format=freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt
