PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-install check bench bench-full docs

.venv/installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.txt --editable '.[test]'
	$(BIN)/python -m compileall -q -j 0 src .venv/lib > /dev/null || true
	touch $@

.venv/peers-installed: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.txt --editable '.[bench]'
	touch $@

demo: .venv/installed
	$(BIN)/lithoscope demo lithoscope-demo

check: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: check
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: .venv/installed
	$(BIN)/pytest -m slow -v

test-install: .venv/installed
	$(BIN)/pytest -m slow -v tests/test_installation.py

docs: .venv/installed
	$(BIN)/python scripts/write_reference.py

bench-full: .venv/peers-installed
	$(BIN)/python benchmarks/full_size.py lithoscope-full-size

bench: .venv/peers-installed
	for script in benchmarks/bench_*.py; do \
		OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python $$script || exit 1; \
	done
