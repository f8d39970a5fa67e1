# Every target installs what it needs into .venv. `make help` lists them.

PYTHON ?= python3
CAMPAIGNS ?=
PORT ?= 8080
# Options for pip when it installs torch, such as the --index-url of PyTorch's CPU builds.
TORCH_PIP_OPTIONS ?=

BIN := .venv/bin
LOCK := requirements.lock
INSTALLED := .venv/.installed
# What many machines and their tests need on top of the first, and the demo does not.
SERVICES_LOCK := requirements-services.lock
SERVICES_INSTALLED := .venv/.services-installed
PROGRAMS := .venv/programs
UV_INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
RESOLVE := $(BIN)/uv pip compile --quiet pyproject.toml --universal --python-version 3.11 --no-header --no-annotate \
	--extra airflow --group dev --group install
# CUDA's packages are left out: pip adds them if its build of torch needs them.
PINS := grep -Ev '^(\#|nvidia-|cuda-|triton==)'
pinned = $$(grep '^$(1)==' $(LOCK))

.DEFAULT_GOAL := help
.PHONY: help install demo up replay test test-install test-services debian-packages conda-programs lint bench accuracy fixture surface lock

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED) ## Install kurain, Airflow and the development tools into .venv

demo: $(INSTALLED) ## Simulate a small network, run it through the Airflow DAGs, and write its report
	@$(BIN)/python -m kurain_airflow demo

up: $(INSTALLED) ## Serve Airflow on loopback: make up [CAMPAIGNS=folder] [PORT=8080]
	@exec $(BIN)/python -m kurain_airflow up --port "$$PORT" --campaigns "$${CAMPAIGNS:-$$KURAIN_CAMPAIGNS}"

replay: $(INSTALLED) ## Watch a simulated storm cross a live map and raise warnings: make replay [PORT=8080]
	@exec $(BIN)/python -m kurain_airflow replay --port "$$PORT"

# Through the environment, a folder's name is never read as shell.
export CAMPAIGNS PORT

test: $(INSTALLED) ## Run the tests that need no service
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile --ignore tests/services --ignore tests/install

test-install: $(INSTALLED) ## Test a wheel of this tree and a git URL of HEAD, each in an empty environment
	@export INSTALLATIONS="$$(mktemp -d)"; trap 'rm -rf "$$INSTALLATIONS"' EXIT; \
	tests/install/make-environments "$$INSTALLATIONS" $(TORCH_PIP_OPTIONS) && \
	$(BIN)/python -m pytest -q --numprocesses 2 tests/install

test-services: $(SERVICES_INSTALLED) debian-packages conda-programs ## Test on PostgreSQL, Redis, S3, Celery and Chromium, installing them
	$(BIN)/python -m pytest -q tests/services

lint: $(INSTALLED) ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED) ## Measure speed and memory against their baselines
	$(BIN)/python -m benchmarks

accuracy: $(INSTALLED) ## Score every method on real records and on faults: make accuracy [DATA=../shared]
	@$(BIN)/python -m benchmarks.accuracy "$${DATA:-../shared}"
	@echo
	@$(BIN)/python -m benchmarks.terrestrial_accuracy "$${DATA:-../shared}"
	@for table in ranges receivers faults map_accuracy map_radar area_ranges edge; do \
		echo; $(BIN)/python -m benchmarks.$$table "$${DATA:-../shared}" || exit; done
	@echo
	@$(BIN)/python -m benchmarks.warnings

fixture: $(INSTALLED) ## Keep a tiny store made by this version, which later ones must open
	$(BIN)/python -m tests.fixtures.make_store

surface: $(INSTALLED) ## Record the commands, settings, functions, views, DAGs and routes that later versions must keep
	$(BIN)/python -m tests.support.surface

# Pins that still fit are kept. One resolution decides both files, so that they cannot disagree.
lock: | $(BIN)/uv ## Update the lock files after a change to pyproject.toml
	cat $(LOCK) $(SERVICES_LOCK) > .venv/all.txt
	$(RESOLVE) --extra celery --group services --output-file .venv/all.txt
	cp .venv/all.txt .venv/base.txt
	$(RESOLVE) --output-file .venv/base.txt
	{ echo '# Written by `make lock`.'; $(PINS) .venv/base.txt; } > $(LOCK)
	{ echo '# Written by `make lock`.'; $(PINS) .venv/all.txt | grep -Fxvf $(LOCK); } > $(SERVICES_LOCK)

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

$(SERVICES_INSTALLED): $(SERVICES_LOCK) $(INSTALLED)
	@$(UV_INSTALL) --compile-bytecode --requirement $(SERVICES_LOCK)
	@touch $@

# Debian keeps PostgreSQL's server off the PATH.
debian-packages:
	@missing=; PATH="$$PATH:$$(printf '%s:' /usr/lib/postgresql/*/bin)/usr/bin"; \
	for need in initdb:postgresql redis-server:redis-server chromium:chromium chromedriver:chromium-driver; do \
		command -v "$${need%:*}" >/dev/null || missing="$$missing $${need#*:}"; \
	done; \
	[ -n "$$missing" ] || exit 0; \
	command -v apt-get >/dev/null || { echo "Install these, and put them on the PATH:$$missing" >&2; exit 1; }; \
	echo "Installing$$missing"; \
	sudo=; [ "$$(id -u)" = 0 ] || sudo=sudo; \
	$$sudo apt-get update -qq && \
	$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $$missing

# Debian has no SeaweedFS, and its Compose is too old. A program on the PATH is used as it is.
conda-programs: | $(BIN)/uv
	@wanted=; absent=; \
	for need in weed:seaweedfs=4.18 docker-compose:docker-compose=5.5.1; do \
		command -v "$${need%:*}" >/dev/null && continue; \
		wanted="$$wanted $${need#*:}"; \
		[ -x "$(PROGRAMS)/bin/$${need%:*}" ] || absent=yes; \
	done; \
	[ -n "$$absent" ] || exit 0; \
	command -v micromamba >/dev/null || \
		{ echo "Install micromamba, which fetches these from conda-forge, or put them on the PATH:$$wanted" >&2; exit 1; }; \
	echo "Installing$$wanted"; \
	micromamba create -y --quiet -p "$(CURDIR)/$(PROGRAMS)" --override-channels -c conda-forge $$wanted
