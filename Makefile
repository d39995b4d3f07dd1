PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The flows' tests mostly wait for servers, so they start first, and a third process fills the gaps.
SPREAD := -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-lowest test-newest lint benchmark

demo: $(VENV)/.installed
	$(BIN)/retention sweep examples/paper.toml --out results/paper
	$(BIN)/retention query results/paper --var gittins_index --var simulated_cost --var validation_z \
		--where prior_variance=0.1 --where noise_variance=1 --where mean_tenure=100 \
		--where annual_discount_rate=0.1

test: lint
	$(BIN)/pytest $(SPREAD)

# For the lowest, each "name>=version" in pyproject.toml becomes "name==version", and pip chooses
# the rest. For the newest, nothing is pinned. Each has an environment of its own.
test-lowest: VENV = .venv-lowest
test-lowest: PINS = grep -oE '"[^"]+>=[0-9.]+' pyproject.toml | sed -E 's/"//; s/\[.*\]//; s/>=/==/'
test-newest: VENV = .venv-newest
test-newest: PINS = true
test-lowest test-newest:
	$(PYTHON) -m venv $(VENV)
	$(PINS) > $(VENV)/pins.txt
	$(BIN)/pip install --quiet --upgrade --upgrade-strategy eager --constraint $(VENV)/pins.txt \
		--editable ".[test]"
	$(BIN)/pytest $(SPREAD)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[benchmark]"
	$(BIN)/python -m benchmarks

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@
