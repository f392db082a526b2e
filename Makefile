PYTHON ?= python3
BIN := .venv/bin
# Otherwise each of the many processes that tests start would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint accuracy benchmarks

demo: .venv/installed-demo
	$(BIN)/seisledger demo $(ARGS)

# The demo fills the caches of compiled code and travel times, which each test process would else fill itself.
test test-all: export OPENBLAS_NUM_THREADS := 1
test: CHOSEN := -m "not long"
test test-all: .venv/installed-dev
	store=$$(mktemp -d) && XDG_CONFIG_HOME=$$store/home $(BIN)/seisledger demo --no-serve --store $$store/demo >/dev/null; rm -rf $$store
	$(BIN)/pytest -n 3 $(CHOSEN) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

accuracy: .venv/installed-dev
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.proof_real_data
	$(BIN)/python -m benchmarks.simulation_checks

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt --editable '.[$*]'
	touch $@
