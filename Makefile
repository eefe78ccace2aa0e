PYTHON ?= python3
CORES ?= all
LOCK := envs/requirements.lock
BIN := .venv/bin
READY := .venv/.ready
ESLINT_READY := node_modules/.ready

.PHONY: demo test test-page test-workflow test-slow test-cluster lint docs refresh-docs environment schema lock

demo: $(READY)  ## Run the example study into results/
	$(BIN)/marasca run --cores $(CORES)

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m 'not cluster and not workflow and not page and not slow'

test-page: $(READY)  ## The report in a real browser
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m page tests/report

test-workflow: $(READY)  ## Whole runs: reruns, kills, modules, and what earlier releases stored
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m workflow

test-slow: $(READY)  ## Rare cases that .ci/run has no time for
	$(BIN)/python -m pytest --numprocesses 2 -m slow

test-cluster: $(READY)  ## Start a one-node Slurm on loopback, and run a study on it
	@PATH="$$PATH:/usr/sbin" command -v slurmctld >/dev/null || { echo "Install slurmctld, slurmd, slurm-client and munge."; exit 1; }
	$(BIN)/python -m pytest -m cluster tests/cluster

lint: $(READY) $(ESLINT_READY)  ## The only target that needs Node.js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint
	node_modules/.bin/eslint --max-warnings 0 src/marasca/report/markup/scripts

docs: $(READY)  ## Run the tutorials, and build the manual's site into build/site
	PYTHONPATH=docs $(BIN)/python -m sitecode

refresh-docs: $(READY)  ## The same, but first rewrite the output, tables and figures that the pages in docs/ show
	PYTHONPATH=docs $(BIN)/python -m sitecode --refresh

environment: $(READY)

# Every job of the workflow imports the packages, so they are compiled: on all cores, where pip would use one. As in pip, a
# file that does not compile is no fault.
$(READY): $(LOCK) pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("marasca needs Python 3.11 or newer: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --requirement $(LOCK)
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' src .venv/lib || true
	touch $@

$(ESLINT_READY): package.json package-lock.json
	@command -v npm >/dev/null || { echo "Install Node.js 18.18 or newer and npm, for the JavaScript linter."; exit 1; }
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@

schema: $(READY)  ## Regenerate the workflow's schema from the config model
	$(BIN)/python -c 'from marasca.study.config.schema import schema_text; print(schema_text(), end="")' > workflow/schemas/config.schema.json

lock:  ## Pin the newest versions; run it with the oldest Python that marasca supports
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(PYTHON) -m venv "$$scratch"; \
	"$$scratch/bin/python" -m pip install --quiet '.[dev]'; \
	"$$scratch/bin/python" -m pip list --format freeze --exclude marasca --exclude pip --exclude setuptools > $(LOCK)
