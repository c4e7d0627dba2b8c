PYTHON ?= python3
BIN = .venv/bin
COMPILE = $(BIN)/python -c "import lexifleet; lexifleet.solve([1], 1)"

.PHONY: run test check floors peers
run: .venv/ready  ## Solve the example fleet.
	batch=$$($(BIN)/lexifleet submit examples/synthetic-fleet.jsonl) && $(BIN)/lexifleet results $$batch
	@echo "To use the command yourself: . $(BIN)/activate"

test: .venv/ready  ## Kernels check no index, so the solver's tests have checks compiled in. They fill the others' idle time.
	$(BIN)/python -m compileall -q solver storage worker client cli
	$(COMPILE) & NUMBA_BOUNDSCHECK=1 $(COMPILE) && wait $$!
	NUMBA_BOUNDSCHECK=1 nice -n 1 $(BIN)/pytest -q -p no:cacheprovider solver tests/solver & \
	$(BIN)/pytest -q -n 4 --dist worksteal --ignore tests/solver tests cli/lexifleet_cli/commands; \
	failed=$$?; wait $$! && exit $$failed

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
	$(COMPILE)
	$(BIN)/pytest -q -n 3 --dist worksteal

peers: .venv/ready  ## Install the solvers that benchmarks/peers.py compares with.
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q -r benchmarks/requirements.txt

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[dev]"
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true  # As pip would, but on every core.
	touch $@
