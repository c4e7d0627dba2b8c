PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/python -c "import lexifleet; lexifleet.solve([1], 1)"

.PHONY: run test check peers
run: .venv/ready  ## Solve the example fleet.
	batch=$$($(BIN)/lexifleet submit examples/synthetic-fleet.jsonl) && $(BIN)/lexifleet results $$batch
	@echo "To use the command yourself: . $(BIN)/activate"

test: .venv/ready  ## Kernels check no index, so the solver's tests run a second time with checks compiled in.
	$(BIN)/python -m compileall -q solver storage worker client cli
	$(COMPILE) & NUMBA_BOUNDSCHECK=1 $(COMPILE) && wait $$!
	$(BIN)/pytest -q -n 3 --dist worksteal
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 solver tests/solver

check: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: .venv/ready  ## Install the solvers that benchmarks/peers.py compares with.
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q -r benchmarks/requirements.txt

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@
