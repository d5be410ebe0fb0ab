PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: setup demo test lint

setup: $(READY)

demo: $(READY)
	$(BIN)/ansatz-tube demo

# The tests under test/ros fly in real time, so they get the machine to themselves.
test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadfile --ignore test/ros
	$(BIN)/python -m pytest test/ros

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): setup.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	touch .venv/COLCON_IGNORE
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
