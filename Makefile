PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint generated schema soak picture cases heat

demo: $(VENV)/.installed
	$(BIN)/hems demo $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses auto $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

cases: $(VENV)/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/cases.py $(ARGS)

heat: $(VENV)/.installed
	PYTHONPATH=tests $(BIN)/python benchmarks/fits.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/matching.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/whole_house.py

soak: $(VENV)/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/hems bench year
	$(BIN)/python benchmarks/storage.py
	$(BIN)/python benchmarks/leaks.py

picture: $(VENV)/.installed-dev
	$(BIN)/python scripts/screenshots.py $(ARGS)

generated: schema
	$(BIN)/hems drivers --markdown > docs/devices.md

schema: $(VENV)/.installed
	$(BIN)/python -c 'import json; from hems.site.schema import Site; \
		print(json.dumps(Site.model_json_schema(), indent=1))' > config/site.schema.json

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
