PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test generated model accuracy speed

demo: .venv/ready
	$(BIN)/scmodules demo --out demo-out

test: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

# descriptions/, etc/ and docs/settings.md, from the declarations in scmodules/settings
generated: .venv/ready
	$(BIN)/python -m scmodules.settings.describe

# These three need the labelled records: see docs/accuracy.md.
model: .venv/ready
	$(BIN)/python -m benchmarks.fit

accuracy: .venv/ready
	$(BIN)/python -m benchmarks.accuracy

speed: .venv/ready
	$(BIN)/python -m benchmarks.speed

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@
