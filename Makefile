# `make run` and `make test` need only Python 3.11 or later and make. Both install into $(VENV) first.
VENV ?= .venv
PORT ?= 8000
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
INSTALL = $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check
LOCK = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: run test lint lock

run: $(VENV)/.installed-run
	$(VENV)/bin/epikal serve --demo --port $(PORT)

test: $(VENV)/.installed-test
	$(VENV)/bin/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.installed-test
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/ruff check
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

# For maintainers, after changing the dependencies in pyproject.toml. It needs uv.
lock:
	$(LOCK) --output-file requirements/run.txt
	$(LOCK) --extra test --constraints requirements/run.txt --output-file requirements/test.txt

$(VENV)/.installed-%: requirements/%.txt pyproject.toml | $(VENV)/bin/pip
	@echo "Installing into $(VENV). The first time takes a few minutes."
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps --editable .
	@touch $@

$(VENV)/bin/pip:
	@test -n "$(PYTHON)" || { echo "epikal needs Python 3.11 or later. Name yours: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)
