# Each target sets up what it needs in .venv, with only Python 3.11+ and make.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test lint bench-setup clean

demo: install
	$(BIN)/warmtour sim fly

install: $(VENV)/.with-all

test: $(VENV)/.with-test
	$(BIN)/warmtour warm-up
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-setup: $(VENV)/.with-bench

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

.NOTPARALLEL:
