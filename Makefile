# Every target installs what it needs into .venv. `make help` lists them.

PYTHON ?= python3
CAMPAIGNS ?=
PORT ?= 8080
# Options for pip when it installs torch, such as the --index-url of PyTorch's CPU builds.
TORCH_PIP_OPTIONS ?=

BIN := .venv/bin
LOCK := requirements.lock
INSTALLED := .venv/.installed
UV_INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
pinned = $$(grep '^$(1)==' $(LOCK))

.DEFAULT_GOAL := help
.PHONY: help install demo up test lint bench lock

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-8s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED) ## Install kurain, Airflow and the development tools into .venv

demo: $(INSTALLED) ## Simulate a small network, run it through the Airflow DAGs, and write its report
	@$(BIN)/python -m kurain_airflow demo

up: $(INSTALLED) ## Serve Airflow on loopback: make up [CAMPAIGNS=folder] [PORT=8080]
	@exec $(BIN)/python -m kurain_airflow up --port "$$PORT" --campaigns "$${CAMPAIGNS:-$$KURAIN_CAMPAIGNS}"

# Through the environment, a folder's name is never read as shell.
export CAMPAIGNS PORT

test: $(INSTALLED) ## Run the tests
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile

lint: $(INSTALLED) ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED) ## Measure speed and memory against their baselines
	$(BIN)/python -m benchmarks

# Pins that still fit are kept. CUDA's packages are left out: pip adds them if its build of torch needs them.
lock: | $(BIN)/uv ## Update requirements.lock after a change to pyproject.toml
	cp $(LOCK) .venv/resolved.txt
	$(BIN)/uv pip compile --quiet pyproject.toml --extra airflow --group dev --group install \
		--universal --python-version 3.11 --no-header --no-annotate --output-file .venv/resolved.txt
	{ echo '# Written by `make lock`.'; grep -Ev '^(#|nvidia-|cuda-|triton==)' .venv/resolved.txt; } > $(LOCK)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "kurain needs Python 3.11 or later. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP_INSTALL) $(call pinned,uv)

# This only adds to .venv. uv is much the faster, but pip installs torch, so that pip's settings choose the build.
$(INSTALLED): $(LOCK) pyproject.toml | $(BIN)/uv
	@echo "Installing into .venv (about 3 GB the first time)"
	@grep -v '^torch==' $(LOCK) | $(UV_INSTALL) --compile-bytecode --requirement -
	@$(PIP_INSTALL) $(TORCH_PIP_OPTIONS) $(call pinned,torch)
	@$(UV_INSTALL) --no-build-isolation --editable .
	@touch $@
