PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable
VEHICLES ?= 1600000 16000000
WIDTH ?= 20
ROUNDS ?= 1
TRIES ?= 4
CARS ?= 50000
SEEDS ?= 20

.PHONY: install run test serve bench accuracy lint

install: .venv/.installed

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/.developing: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[dev]'
	touch .venv/.installed $@

run: install
	@$(BIN)/uitstoot demo --report --outputs outputs/demo

serve: install
	@$(BIN)/uitstoot serve

test: .venv/.developing
	$(BIN)/pytest -q -n 2 --dist loadfile

bench: .venv/.developing
	@$(BIN)/python -m benchmarks --vehicles $(VEHICLES) --columns $(WIDTH) --rounds $(ROUNDS) --tries $(TRIES)

accuracy: .venv/.developing
	@$(BIN)/python -m benchmarks.accuracy --cars $(CARS) --seeds $(SEEDS)

# mypy and import-linter do not follow setuptools' package-dir, so they get the package as a folder of links.
lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/uitstoot
	touch build/typing/uitstoot/__init__.py
	for name in data flows schemas tasks; do ln -sfn ../../../$$name build/typing/uitstoot/$$name; done
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache
	$(BIN)/mypy -p uitstoot -p benchmarks
