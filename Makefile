PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: adapters run test mutants branches forgeries lint headline growth penalties planted real-data clean

run: $(VENV)/.plain
	$(BIN)/treeflow solve examples/paper_two_products.json
	$(BIN)/treeflow reproduce

# The gate goes first and fills the kernel cache, so that the test processes compile nothing.
test: $(VENV)/.test
	$(BIN)/treeflow verify
	$(BIN)/python -m pytest -q -n 2

# These measure the gate, and take long. docs/search.md has their OPTIONS.
SOLVERS ?= example paper fast
MEASURE = $(BIN)/python -m treeflow_fuzz.mutation $@

mutants: $(VENV)/.test
	for solver in $(SOLVERS); do $(MEASURE) $$solver $(OPTIONS) || exit; done

branches: $(VENV)/.test
	$(MEASURE) fast $(OPTIONS)

# The figures of "Testing the checker" in docs/architecture.md.
forgeries: $(VENV)/.test
	$(BIN)/treeflow fuzz --target checker --instances 100000
	$(BIN)/python -m treeflow_fuzz.mutation.of_checker

# The figures of docs/solvers.md.
ADAPTER = $(BIN)/treeflow verify --solver treeflow_spec.adapters
adapters: $(VENV)/.test
	$(ADAPTER).highs:solve --tolerance 1e-6
	$(ADAPTER).ortools:solve
	$(ADAPTER).lemon:solve
	$(ADAPTER).networkx:solve --lacks missing-bounds
	$(ADAPTER).cvxpy:HIGHS --quick --tolerance 1e-6
	$(ADAPTER).cvxpy:CLARABEL --quick --tolerance 1e-4 --lacks unbounded,integer-flows
	$(ADAPTER).programs:cbc --quick --tolerance 1e-6 --lacks unbounded
	$(ADAPTER).programs:glpk --quick --tolerance 1e-6 --lacks unbounded --integers-only

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict

# The figures of docs/benchmarks.md, for a quiet machine. The reports go to build/.
BENCH = $(BIN)/treeflow bench --seed 1219 --time-limit 10 --json build/$@.json --html build/$@.html

headline: $(VENV)/.test
	mkdir -p build
	$(BENCH) field floats uses --peers lemon,pot,scipy --plot docs/headline.svg

growth: $(VENV)/.test
	mkdir -p build
	$(BENCH) growth --peers lemon

penalties: $(VENV)/.test
	mkdir -p build
	$(BENCH) kinks squares-one-product squares --peers lemon,clarabel,piqp
	$(BIN)/python bench/shares.py

planted: $(VENV)/.test
	mkdir -p build
	$(BENCH) one-product spread-costs tied-costs small --peers lemon
	$(BIN)/treeflow bench plant:spread:520:30 plant:max-flow:520:30 --seed 1219 \
		--peers ortools,highs,reference,cvxpy --json build/others.json --html build/others.html

real-data: $(VENV)/.test
	$(BIN)/python bench/real_data.py
	$(BIN)/python bench/plant.py --repeats 3

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("treeflow needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[test]'
	touch $@ $(VENV)/.plain

$(VENV)/.lint: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[test,lint]'
	touch $@ $(VENV)/.test $(VENV)/.plain
