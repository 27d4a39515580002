PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
WARM_UP := helm/xvastream/warm-up

.PHONY: demo test compiled lint bench chaos clean

demo: $(VENV)/.product
	$(BIN)/xvastream demo $(ARGS)

# Three processes, since the service's tests spend half their time waiting.
test: $(VENV)/.dev
	$(MAKE) --jobs 2 lint compiled
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# Fills numba's cache once, and not in each process.
compiled: $(VENV)/.dev
	$(BIN)/xvastream run $(WARM_UP)/book.jsonl --model $(WARM_UP)/model.toml >/dev/null

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

chaos: $(VENV)/.product
	$(BIN)/python -m testbed.chaos $(ARGS)

clean:
	rm -rf $(VENV) .kafka dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
