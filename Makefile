PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := .venv-oldest

DECLARATIONS := $(shell find src -name '*.pxd')
COMPILED := $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py))

.PHONY: demo test test-oldest lint format bench clean

demo: $(VENV)/.built
	@$(BIN)/python examples/pid/demo.py

test: $(VENV)/.built $(VENV)/.dev
	$(BIN)/python -m pytest -n 2

# The same tests on the oldest version of every dependency and extra that pyproject.toml allows.
test-oldest: $(VENV)/.built $(OLDEST)/.dev
	PYTHONPATH=$(CURDIR)/src $(OLDEST)/bin/python -m pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

# Installs the peers that `python -m benchmarks` compares with.
bench: $(VENV)/.built $(VENV)/.dev
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt

clean:
	rm -rf $(VENV) $(OLDEST) build dist src/*.egg-info
	find src -name '*.so' -delete

$(VENV)/.installed: pyproject.toml setup.py
	@echo "Setting up $(VENV) and compiling. This takes a few minutes, once."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "setuptools>=77"
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@ $(VENV)/.built

$(VENV)/.built: $(VENV)/.installed $(COMPILED)
	@if [ -n "$$(find $^ -newer $@)" ] || [ ! -e $@ ]; then $(BIN)/python setup.py --quiet build_ext --inplace; fi
	@touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(call install_dev,$(BIN))
	@touch $@

$(OLDEST)/.dev: pyproject.toml tools/requirements.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(call install_dev,$(OLDEST)/bin,--oldest)
	@touch $@

# Installing ".[dev]" would compile everything again, so install only what it asks for.
define install_dev
	$(1)/python tools/requirements.py $(2) > $(1)/../requirements.txt
	$(1)/python -m pip install --quiet -r $(1)/../requirements.txt
endef
