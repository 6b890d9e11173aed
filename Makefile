# Each target sets up .venv with what it needs. `make run PYTHON=python3.12` picks the Python.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-system test-windows test-oldest coverage docs soak bench

# `make run ARGS="grid=standard"` passes overrides on.
run: .venv/installed
	$(BIN)/leasepm sweep report=true $(ARGS)

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4

# Needs root, SLURM, Chromium and SeaweedFS: .ci/run shows how to install them.
test-system: .venv/installed-system
	$(BIN)/pytest tests/system -n 2 --dist loadfile

# Windows Python under Wine. Needs root, micromamba, and the Debian packages in .ci/run.
# The two files left out test nothing that depends on the system, and are slow under Wine.
test-windows: build/windows/installed
	tests/windows/python.sh -m pytest -n 2 -m "not posix" tests/windows \
	    tests/files tests/store tests/tables tests/text tests/engine/test_faults.py \
	    --ignore tests/store/test_blocks.py --ignore tests/store/test_schema.py

# Python cannot trace compiled code, so the solver's kernels count as not reached.
coverage: .venv/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --cov --cov-report term-missing:skip-covered

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

# Random faults over disk and S3: `make soak FAULTS=20 SEED=1`. It needs root and SeaweedFS.
soak: .venv/installed-system
	$(BIN)/pytest -s tests/system/soak.py

# In an environment of its own, with each dependency at its lower bound.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -nE 's/^    "(.*)>=(.*)",$$/\1==\2/p' pyproject.toml > build/oldest.txt
	build/oldest/bin/pip install --quiet -r build/oldest.txt --editable '.[test]'
	build/oldest/bin/pytest -n auto --maxprocesses 4

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

build/windows/installed: pyproject.toml tests/windows/install.sh | $(BIN)/pip
	PYTHON=$(BIN)/python tests/windows/install.sh build/windows

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "leasepm needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
