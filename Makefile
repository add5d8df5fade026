# Given to a Python, this succeeds if it meets requires-python in pyproject.toml.
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
PYTHONS := python3.11 python3 python3.12 python3.13 python3.14 python3.15
PYTHON ?= $(shell for one in $(PYTHONS); do $$one $(NEW_ENOUGH) && echo $$one && exit; done; echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable
VEHICLES ?= 1600000 16000000
WIDTH ?= 20
CASES ?=
ROUNDS ?= 1
TRIES ?= 4
CARS ?= 50000
SEEDS ?= 20
ROWS ?=
# The tests start many processes and compute on small tables. So bytecode is stored, each worker keeps to one core, and
# freed memory is kept for the next table.
TEST_ENVIRONMENT := PYTHONDONTWRITEBYTECODE= POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	MALLOC_TRIM_THRESHOLD_=500000000 MALLOC_MMAP_THRESHOLD_=32000000 \
	_RJEM_MALLOC_CONF=dirty_decay_ms:10000,muzzy_decay_ms:0,narenas:1,oversize_threshold:0

.PHONY: install run test serve bench accuracy lint

# A .venv that works is kept, whatever Python is on the PATH. One that an older Python made is replaced.
define make_venv
@if [ -x $(BIN)/pip ] && $(BIN)/python $(NEW_ENOUGH); then exit; fi; \
if ! $(PYTHON) $(NEW_ENOUGH); then \
	found=$$($(PYTHON) --version 2>&1) && found="$$(command -v $(PYTHON)) is $$found" || found="$(PYTHON) was not found"; \
	echo "uitstoot needs Python 3.11 or later, and $$found." >&2; \
	echo "Install one, or name one that you have: $(strip make $(MAKECMDGOALS)) PYTHON=/path/to/python3.11" >&2; \
	exit 1; \
fi; \
echo "$(PYTHON) -m venv --clear .venv" && $(PYTHON) -m venv --clear .venv
endef

install: .venv/.installed

.venv/.installed: pyproject.toml
	$(make_venv)
	$(INSTALL) .
	touch $@

.venv/.developing: pyproject.toml
	$(make_venv)
	$(INSTALL) '.[dev]'
	touch .venv/.installed $@

run: install
	@$(BIN)/uitstoot demo --report --outputs outputs/demo

serve: install
	@$(BIN)/uitstoot serve

test: .venv/.developing
	$(TEST_ENVIRONMENT) $(BIN)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder

bench: .venv/.developing
	@$(BIN)/python -m benchmarks --vehicles $(VEHICLES) --columns $(WIDTH) --cases $(CASES) --rounds $(ROUNDS) --tries $(TRIES)

accuracy: .venv/.developing
	@$(BIN)/python -m benchmarks.accuracy --cars $(CARS) --seeds $(SEEDS) --rows '$(ROWS)'

# mypy and import-linter do not follow setuptools' package-dir, so they get the package as a folder of links.
lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/uitstoot
	touch build/typing/uitstoot/__init__.py
	for name in data flows schemas tasks; do ln -sfn ../../../$$name build/typing/uitstoot/$$name; done
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache
	$(BIN)/mypy -p uitstoot -p benchmarks
