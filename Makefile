PYTHON ?= python3
WORKERS ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo install test lint check-install bench chaos

demo: install
	$(BIN)/creditstream demo $(ARGS)

install: .venv/.runtime

test: .venv/.test
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

check-install: .venv/.lint
	bash .ci/check-install

bench: .venv/.test .venv/.bench
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

chaos: .venv/.test
	PYTHONPATH=tests $(BIN)/python tests/benchmarks/chaos.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "creditstream needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: .venv/.runtime
	$(INSTALL) -e '.[$*]'
	@touch $@
