PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt --editable
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal -rfE

.PHONY: run check quick-tests test lint image programs bench reference screenshot constraints

run: $(VENV)/app  # options go in ARGS, as in: make run ARGS="--data ~/hmd"
	$(BIN)/mortality-explorer $(ARGS)

# Before each commit: lint, types and the quick tests, in under three minutes.
check: lint quick-tests

# It names any test that takes long enough to be marked slow.
quick-tests: $(VENV)/tools
	$(PYTEST) -m "not slow" --quiet --durations=5 --durations-min=5 $(ARGS)

test: $(VENV)/tools programs
	$(PYTEST) $(ARGS)

lint: $(VENV)/tools node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

# Follows the Dockerfile with no Docker engine.
image: programs
	$(PYTHON) -m scripts.replay_image

programs:
	$(PYTHON) -m scripts.debian

bench: $(VENV)/tools programs
	$(BIN)/python -m benchmarks $(ARGS)

# Writes docs/reference from the docstrings.
reference: $(VENV)/tools
	$(BIN)/python -m scripts.api_reference

screenshot: $(VENV)/tools programs
	$(BIN)/python -m scripts.screenshot

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet ".[test]"
	build/pins/bin/python -m pip freeze --exclude mortality-explorer > constraints.txt

node_modules/.package-lock.json: package-lock.json | $(if $(shell command -v npm),,programs)
	@command -v npm > /dev/null || { echo "The scripts in assets are checked with Node.js 18.18 or later. Install it, with npm."; exit 1; }
	npm ci --ignore-scripts

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv --clear $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/app: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing. The first time, this takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/tools: $(VENV)/app
	$(INSTALL) ".[test]"
	@touch $@
