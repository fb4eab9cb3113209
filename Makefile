# Needs only make and Python 3.11 or later. Choose another interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4

.PHONY: help demo test test-slow test-postgres test-kernel lint pin
.NOTPARALLEL:

help:
	@echo "make demo       damage and repair on throw-away stores"
	@echo "make test       the quick tests"
	@echo "make test-slow  the slow tests"
	@echo "make test-postgres  the engine's and the catalog's tests, on PostgreSQL"
	@echo "make test-kernel  full, failing and hung disks (as root)"
	@echo "make lint       style, types and import layers"
	@echo "make pin COMMIT=...  keep a release's data and surface in tests/releases"

demo: $(VENV)/.has-runtime
	$(BIN)/auditd demo

test: $(VENV)/.has-test
	$(PYTEST)

test-slow: $(VENV)/.has-test
	$(PYTEST) -m "slow and not kernel"

test-postgres: $(VENV)/.has-test
	AUDITD_TEST_CATALOG=postgresql $(PYTEST) tests/catalog tests/engine

test-kernel: $(VENV)/.has-test
	$(PYTEST) -m kernel

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pin: $(VENV)/.has-test
	$(BIN)/python -m tests.releases.pin $(or $(COMMIT),$(error Name the release: make pin COMMIT=...))

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "auditd needs Python 3.11 or later, and '$(PYTHON)' is older or missing." >&2; \
	  echo "Name another one: make $(MAKECMDGOALS) PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.has-runtime: $(VENV)/.created pyproject.toml constraints.txt
	$(INSTALL) -e .
	@touch $@

$(VENV)/.has-%: $(VENV)/.created pyproject.toml constraints.txt
	$(INSTALL) -e '.[$*]'
	@touch $@
