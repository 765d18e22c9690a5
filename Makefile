PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# Tests start many processes, which should neither compile the source again, nor fight for cores,
# nor hand each large array's memory back to the system.
unexport PYTHONDONTWRITEBYTECODE
test: export OPENBLAS_NUM_THREADS = 1
test: export MALLOC_MMAP_THRESHOLD_ = 33554432
test: export MALLOC_TRIM_THRESHOLD_ = 536870912

.PHONY: demo test lint docs wheel-check

demo: .venv/base-installed
	$(BIN)/lwcube demo demo

test: .venv/dev-installed
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder --quiet

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: .venv/dev-installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

wheel-check: .venv/dev-installed
	bash .ci/check-wheel $(BIN)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

# The test tools are some 150 packages, which uv installs several times as fast as pip.
# It does not read pip's settings, so behind a mirror pip takes over.
.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(PIP) uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable '.[dev]' \
		|| $(PIP) --editable '.[dev]'
	touch $@ .venv/base-installed
