# The first of these versions that runs. PYENV_VERSION lets pyenv's shims find theirs.
find_python = $(or $(shell for v in $(1); do PYENV_VERSION=$$v python$$v -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null && break; done),python3)
# The newest, since it gets a faster JAX.
PYTHON ?= $(call find_python,3.13 3.12 3.11)
# Some of the lowest versions have no wheels for a later one.
OLDEST_PYTHON ?= $(call find_python,3.11 3.12)
VENV ?= .venv
BIN := $(VENV)/bin
# Apart, because with the GPU compiler installed and no GPU, JAX complains whenever it starts.
GPU_COMPILER := $(VENV)-gpu-compiler
LOWEST := $(VENV)-lowest
PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# Most of the tests' time is compiling. test-optimised repeats what optimising could change.
UNOPTIMISED := JAX_DISABLE_MOST_OPTIMIZATIONS=1
QUICK := -m 'not slow and not optimised' --hypothesis-profile brief
SLOW := (slow or hypothesis) and not optimised and not also_optimised

.PHONY: demo test test-slow test-optimised test-lowest test-gpu-compiler mutants lint docs benchmark gpu clean

demo: $(VENV)/.product
	$(BIN)/wsrp solve instances/synthetic-a1.json

test: $(VENV)/.dev
	$(UNOPTIMISED) $(BIN)/$(PYTEST) $(QUICK)

test-slow: $(VENV)/.dev
	$(UNOPTIMISED) $(BIN)/$(PYTEST) -m '$(SLOW)'

test-optimised: $(VENV)/.dev
	$(BIN)/$(PYTEST) -m 'optimised or also_optimised'

# CI runs the slow set here, where JAX compiles it in less time.
test-lowest: $(LOWEST)/.lowest
	$(UNOPTIMISED) $(LOWEST)/bin/$(PYTEST) $(QUICK) $(patsubst %,tests/%.py,$(WITH_THE_LOWEST))
	$(UNOPTIMISED) $(LOWEST)/bin/$(PYTEST) -m '$(SLOW) and not exhaustive'
WITH_THE_LOWEST := cli/test_commands study/test_metrics study/test_report formats/test_plan_tables formats/test_tables test_released

test-gpu-compiler: $(GPU_COMPILER)/.gpu-compiler
	JAX_PLATFORMS=cpu JAX_SKIP_CUDA_CONSTRAINTS_CHECK=1 $(GPU_COMPILER)/bin/$(PYTEST) --dist load tests/ga/test_gpu_compiler.py

mutants: $(VENV)/.mutants
	$(UNOPTIMISED) $(BIN)/python tests/mutants.py $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.product
	$(BIN)/python docs/make_reference.py

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m experiments ga $(ARGS)

gpu: $(VENV)/.cuda
	$(BIN)/python -m experiments gpu $(ARGS)

clean:
	rm -rf $(VENV) $(GPU_COMPILER) $(LOWEST)

$(BIN)/python $(GPU_COMPILER)/bin/python: %/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsrp-jax needs Python 3.11 or later: make PYTHON=python3.13")'
	$(PYTHON) -m venv $*

$(LOWEST)/bin/python:
	$(OLDEST_PYTHON) -m venv $(LOWEST)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.benchmark $(VENV)/.cuda $(VENV)/.mutants: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.product

$(GPU_COMPILER)/.gpu-compiler: pyproject.toml | $(GPU_COMPILER)/bin/python
	$(GPU_COMPILER)/bin/python -m pip install --quiet --editable '.[gpu-compiler]'
	touch $@

# Each dependency at the version after its >=.
$(LOWEST)/.lowest: pyproject.toml | $(LOWEST)/bin/python
	$(LOWEST)/bin/python -m pip install --quiet --editable '.[test]' \
		$$(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([^"]*\)".*/\1==\2/p' pyproject.toml)
	touch $@
