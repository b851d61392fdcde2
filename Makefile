# `make check` is what CI runs. Everything is installed into $(VENV).
VENV ?= .venv
BIN = $(VENV)/bin
# Editors, mypy and import-linter need the package in its installed shape. This folder has that
# shape, as links to the checkout.
LINKS = .links
SUBPACKAGES = $(filter-out api,$(patsubst %/__init__.py,%,$(wildcard */__init__.py)))

.PHONY: check dev docs links lint test test-fast format

check: lint docs test

dev: links $(VENV)/.installed

links:
	@mkdir -p $(LINKS)/flowshop
	@find $(LINKS)/flowshop -maxdepth 1 -type l -delete
	@for path in $(SUBPACKAGES) $(filter-out %/__pycache__,$(wildcard api/*)); do \
		ln -s ../../$$path $(LINKS)/flowshop/; \
	done

# The file .pth puts the links on the path of that Python, where every editor looks.
$(VENV)/.installed: pyproject.toml
	test -x $(BIN)/python || python3 -m venv $(VENV)
	$(BIN)/python -m pip install -q -e ".[dev]"
	echo "$(CURDIR)/$(LINKS)" > "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/flowshop-links.pth"
	touch $@

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p flowshop
	$(BIN)/lint-imports

# Sphinx fails on a link to a page or a heading that does not exist.
docs: dev
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

test: dev
	$(BIN)/python -m pytest

test-fast: dev
	$(BIN)/python -m pytest -m "not slow"

format: dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
