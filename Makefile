PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint compile compile-locator test-live test-lowest test-bounds regression generated model accuracy cost

demo: .venv/ready
	$(BIN)/scmodules demo --out demo-out

# The locator shares little with the other modules, so it compiles beside them once the linters are done.
test: .venv/ready
	$(MAKE) --no-print-directory -j 2 compile lint compile-locator
	$(BIN)/pytest -n 3 --dist worksteal -m "not long"

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

compile: .venv/ready
	$(BIN)/python -m compileall -q scmodules benchmarks
	$(BIN)/python -m scmodules.tools.precompile

compile-locator: .venv/ready
	$(BIN)/python -m scmodules.tools.precompile scazloc

# All the tests against a real SeisComP, with the long ones and those on MariaDB and PostgreSQL
test-live: compile
	$(BIN)/pytest -n 3 --dist worksteal tests/live

# The tests with the lowest version of each dependency that pyproject.toml allows. That ObsPy needs an old setuptools.
test-lowest: .venv/ready
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --extra dask --extra fit -r pyproject.toml
	$(BIN)/uv pip install --quiet --python .venv-lowest -e . hypothesis pg8000 playwright pymysql pytest pytest-xdist "setuptools<80"
	.venv-lowest/bin/python -m scmodules.tools.precompile
	.venv-lowest/bin/pytest -n 2 --dist worksteal --ignore tests/live

# The tests with every index of the compiled code checked against its array's bounds
test-bounds: .venv/ready
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m scmodules.tools.precompile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 4 --dist worksteal --ignore tests/live

# What has moved in the catalogues of the demo and of each labelled set that is present
regression: .venv/ready
	$(BIN)/python -m benchmarks.regression

# descriptions/, etc/ and docs/settings.md, from the declarations in scmodules/settings; and the travel-time table
generated: .venv/ready
	$(BIN)/python -m scmodules.tools.describe
	$(BIN)/python -m scmodules.methods.location.earth.iasp91_table

# These need the labelled records, and parts of them a SeisComP: see docs/accuracy.md and docs/cost.md.
model: .venv/ready
	$(BIN)/python -m benchmarks.fit
	$(BIN)/python -m benchmarks.sources --shipped --only ship

accuracy: .venv/ready
	$(BIN)/python -m benchmarks

cost: .venv/ready
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.load scautopick
	$(BIN)/python -m benchmarks.soak
	$(BIN)/python -m benchmarks.report

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@
