PYTHON ?= python3
BIN := .venv/bin
SOURCE := homeround adapters simulation daemon solvers domain

.PHONY: run test test-long test-lowest compiled lint bench install broker generator pyvrp lock

run: install
	$(BIN)/homeround demo

test: compiled
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not long"

test-long: compiled
	$(BIN)/pytest -q -n 3 --dist worksteal -m long

# The oldest release of each dependency that pyproject.toml allows, in an environment of its own.
# It needs uv. The test tools come second, so that they cannot raise a version.
LOWEST := .venv/lowest
LOWEST_TESTS ?= tests/homeround/cli tests/solvers tests/adapters/exports tests/adapters/http \
	tests/adapters/kafka tests/adapters/spreadsheets tests/adapters/sql
test-lowest:
	uv venv --quiet --clear --python $(PYTHON) $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	uv pip freeze --quiet --python $(LOWEST) --exclude-editable > $(LOWEST)/versions.txt
	uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/versions.txt \
		hypothesis jsonschema openapi-spec-validator pytest pyyaml vobject
	PATH="$(abspath $(BIN)):$$PATH" NUMBA_CACHE_DIR="$(abspath $(LOWEST))/kernels" $(LOWEST)/bin/pytest -q \
		-m "not long" --ignore tests/adapters/http/test_schemathesis.py $(LOWEST_TESTS)

compiled: install
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/homeround warm-up --planner & $(BIN)/homeround warm-up && wait $$!

lint: install
	$(BIN)/ruff check $(SOURCE) tests benchmarks
	$(BIN)/ruff format --check $(SOURCE) tests benchmarks
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks.admission
	$(BIN)/python -m benchmarks.travel
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.latency
	$(BIN)/python -m benchmarks.daily_care
	$(BIN)/python -m benchmarks.throughput
	$(BIN)/python -m benchmarks.isolation
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.policies
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.time_limits

install: .venv/installed

# The stand-in Kafka broker for tests. See pyproject.toml.
broker: install
	$(BIN)/pip install --quiet --require-hashes -r requirements-broker.lock

# The generator of API clients, for tests. It needs older libraries, so it has its own environment.
generator: install
	$(PYTHON) -m venv .venv/generator
	.venv/generator/bin/pip install --quiet --require-hashes -r requirements-generator.lock
	ln -sf ../generator/bin/openapi-python-client $(BIN)/

# PyVRP, for `python -m benchmarks.pyvrp_days`.
pyvrp: install
	$(BIN)/pip install --quiet --require-hashes -r requirements-pyvrp.lock

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Homeround needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# Needs uv, which only maintainers who change a dependency have to install.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--group dev pyproject.toml -o requirements.lock
	uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--group broker -o requirements-broker.lock
	uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--group generator -o requirements-generator.lock
	uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		--group pyvrp --constraint requirements.lock -o requirements-pyvrp.lock
