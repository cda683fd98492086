PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test docs benchmark check-install check-qgis check-slurm pins

demo: $(VENV)/.run
	$(BIN)/python -m atlas build recipes/us_east.yaml

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m pytest -n 2 --dist loadfile

docs: $(VENV)/.docs
	$(BIN)/python docs/generate.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/manual/index.html"

benchmark: $(VENV)/.run
	$(BIN)/python -m benchmarks

check-install:
	PYTHON=$(PYTHON) checks/install.sh

# QGIS's Python is the system's. See docs/architecture.md.
check-qgis: demo
	QT_QPA_PLATFORM=offscreen /usr/bin/python3 checks/in_qgis.py outputs/us_east-sample "$(LEASES)" outputs/qgis.png

# Needs Debian's slurm-wlm and munge. See docs/clusters.md.
check-slurm: $(VENV)/.dev
	$(BIN)/python checks/on_slurm.py

# The newest versions that fit together, for every platform and Python from 3.11. Needs uv.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "llj-atlas needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[docs]"
	touch $@ $(VENV)/.run

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/.run $(VENV)/.docs
