# `make check` is what CI runs. Everything is installed into $(VENV).
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: check install lint test format

check: lint test

$(BIN)/python:
	python3 -m venv $(VENV)

# mypy and import-linter need the installed shape of the package. A strict editable install
# links it under build/, and has to be repeated whenever a file is added.
install: $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]" --config-settings editable_mode=strict

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p flowshop
	$(BIN)/lint-imports

test: install
	$(BIN)/python -m pytest

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
