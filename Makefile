PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Apart, because with the GPU compiler installed and no GPU, JAX complains whenever it starts.
ESTIMATE := $(VENV)-estimate
LOWEST := $(VENV)-lowest
PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow test-lowest test-estimate lint docs benchmark estimate gpu clean

demo: $(VENV)/.product
	$(BIN)/wsrp solve instances/synthetic-a1.json

# Most of its time is compiling, so it skips optimising. test-slow repeats what that could change.
test: $(VENV)/.dev
	JAX_DISABLE_MOST_OPTIMIZATIONS=1 $(BIN)/$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.dev
	$(BIN)/$(PYTEST) -m 'slow or also_optimised'

test-lowest: $(LOWEST)/.lowest
	$(LOWEST)/bin/$(PYTEST) -m 'not slow' $(patsubst %,tests/%.py,cli/test_commands study/test_metrics study/test_report formats/test_plan_tables formats/test_tables test_released)

test-estimate: $(ESTIMATE)/.estimate
	JAX_PLATFORMS=cpu JAX_SKIP_CUDA_CONSTRAINTS_CHECK=1 $(ESTIMATE)/bin/pytest tests/experiments/test_gpu_compiler.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.product
	$(BIN)/python docs/make_api.py

benchmark: $(VENV)/.benchmark
	$(BIN)/python experiments/benchmark_ga.py $(ARGS)

estimate: $(ESTIMATE)/.estimate
	@$(ESTIMATE)/bin/python experiments/estimate_gpu.py $(ARGS)

gpu: $(VENV)/.cuda
	$(BIN)/python experiments/on_accelerator.py $(ARGS)

clean:
	rm -rf $(VENV) $(ESTIMATE) $(LOWEST)

$(BIN)/python $(ESTIMATE)/bin/python $(LOWEST)/bin/python: %/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsrp-jax needs Python 3.11 or later: make PYTHON=python3.13")'
	$(PYTHON) -m venv $*

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.benchmark $(VENV)/.cuda: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.product

$(ESTIMATE)/.estimate: pyproject.toml | $(ESTIMATE)/bin/python
	$(ESTIMATE)/bin/python -m pip install --quiet --editable '.[estimate]'
	touch $@

# Each dependency at the version after its >=.
$(LOWEST)/.lowest: pyproject.toml | $(LOWEST)/bin/python
	$(LOWEST)/bin/python -m pip install --quiet --editable . hypothesis pytest pytest-xdist \
		$$(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([^"]*\)".*/\1==\2/p' pyproject.toml)
	touch $@
