PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test examples lint wheel-check bench pin

demo: $(VENV)/has-product
	$(BIN)/isocline analyze rosenzweig-macarthur -o report.html

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not examples"

examples: $(VENV)/has-dev
	$(BIN)/python -m pytest -q -n auto -m examples

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/has-dev
	$(BIN)/python .ci/wheel_check.py

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py $(ONLY)

# Records the versions that a fresh install of the development extras picks today.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/python -m pip install --quiet '.[dev]'
	build/pin/bin/python -m pip list --format freeze --exclude isocline --exclude pip \
		--exclude setuptools > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@
