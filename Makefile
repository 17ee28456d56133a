# Each target sets up its own virtual environment in .venv.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
TOUCH := $(PYTHON) -c "import pathlib, sys; [pathlib.Path(name).touch() for name in sys.argv[1:]]"

.PHONY: demo test lint docs notebooks benchmark

demo: .venv/.installed
	$(BIN)/pollak bound --pre normal:0,1 --post normal:1,1 --arl 1000 --save cert.json
	$(BIN)/pollak check cert.json

test: .venv/.installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-dev
	$(BIN)/python -m mkdocs build
	$(BIN)/python -m pytest -q -n 2 -m manual tests/test_manual.py

notebooks: .venv/.installed-dev
	$(BIN)/python notebooks/rerun.py

benchmark: .venv/.installed
	$(BIN)/python -m tests.benchmarks.minimax
	$(BIN)/python -m tests.benchmarks.sweep
	$(BIN)/python -m tests.benchmarks.hard

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	$(TOUCH) $@

.venv/.installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(TOUCH) $@ .venv/.installed
