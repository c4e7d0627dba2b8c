PYTHON ?= python3
BIN = .venv/bin
COMPILE = $(BIN)/python -m lexifleet.kernels
# Tests of a fleet spend much of their time waiting, so there are more processes than cores.
# OpenBLAS's idle threads would spin in each process that starts.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 4 --dist load --maxschedchunk 1
PACKAGES = -c constraints.txt -e ".[dev]"
# Large, and of no use to the product. Python compiles the few of their modules that the tests import.
SELDOM_IMPORTED = /(tests|mypy|mypyc|pandas|polars|pydantic|pygments/lexers|valkey)/

# The tests start hundreds of processes, and each would compile the same modules.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test sweep check floors peers
run: export PATH := $(PATH):$(CURDIR)/$(BIN)
run: .venv/ready  ## Solve the example fleet.
	$(BIN)/python -m tests.programs valkey
	batch=$$($(BIN)/lexifleet submit examples/synthetic-fleet.jsonl) && $(BIN)/lexifleet results $$batch
	@echo "To use the command yourself: . $(BIN)/activate"

test: export NUMBA_BOUNDSCHECK = 1
test: .venv/ready  ## Every test, with a quarter of each long sweep. Kernels check no index, so checks are compiled in.
	$(BIN)/python -m tests.programs postgresql valkey & $(COMPILE) && wait $$!
	$(PYTEST)

sweep: export LEXIFLEET_TEST_SWEEP = 1
sweep: .venv/ready  ## Every test with its whole sweep, on the kernels that users get. Then the solver's, with checks.
	$(BIN)/python -m tests.programs postgresql valkey
	$(COMPILE)
	$(PYTEST)
	NUMBA_BOUNDSCHECK=1 $(COMPILE)
	NUMBA_BOUNDSCHECK=1 $(PYTEST) solver tests/solver

check: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

floors: BIN = .venv-floors/bin
floors:  ## Run the tests with the oldest version of each dependency that pyproject.toml allows.
	$(PYTHON) -m venv .venv-floors
	sed -nE 's/.*"([a-z-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > .venv-floors/floors.txt
	$(BIN)/pip install -q -c .venv-floors/floors.txt -e ".[dev]"
	$(BIN)/python -m tests.programs postgresql valkey
	$(COMPILE)
	$(PYTEST)

peers: .venv/ready  ## Install the solvers that benchmarks/peers.py compares with.
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q -r benchmarks/requirements.txt

# uv installs in a third of pip's time, but reads none of pip's settings. So pip does it if those name another index,
# or if uv fails.
.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	{ ! $(BIN)/pip config list | grep -qE '\.(no-index|index-url)=' \
		&& $(BIN)/pip install -q -c constraints.txt uv \
		&& $(BIN)/uv pip install -q --python $(BIN)/python --link-mode copy $(PACKAGES); } \
		|| $(BIN)/pip install -q --no-compile $(PACKAGES)
	$(BIN)/python -m compileall -qq -j 0 -x 'site-packages.*$(SELDOM_IMPORTED)' .venv/lib || true
	$(BIN)/python -m compileall -q solver storage worker client cli
	touch $@
