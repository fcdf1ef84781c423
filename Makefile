# Each target makes the environment first. `make test PYTHON=python3.13 VENV=.venv313` uses another.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
READY := $(VENV)/.installed
PYTEST := $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile -q
# These slow tests spend their time compiling, and the others running.
UNOPTIMISED := tests/special tests/margins tests/copulas tests/processes \
	tests/test_extend.py tests/test_model.py tests/test_scale.py tests/test_vtransforms.py \
	tests/bayes tests/risk tests/book tests/report/test_plots.py \
	tests/mle/test_decay.py tests/mle/test_estimate.py

.PHONY: demo test test-slow test-install test-lowest lint docs bench clean

demo: $(READY)
	@mkdir -p build
	@$(BIN)/vtjax fit example:sp500 && echo
	@$(BIN)/vtjax report example:sp500 --out build/report.html && echo
	@$(BIN)/vtjax forecast example:sp500
	@echo "The full report, with a backtest beside GARCH, is $(abspath build/report.html)"

test: $(READY)
	$(PYTEST) -m "not slow" --unoptimised

test-slow: $(READY)
ifdef FOLDERS
	$(PYTEST) -m slow $(FOLDERS)
else
	$(PYTEST) -m slow --unoptimised $(UNOPTIMISED)
	$(PYTEST) -m slow $(addprefix --ignore=,$(UNOPTIMISED))
endif

test-install:
	PYTHON=$(PYTHON) .ci/install-check

# Each runtime dependency is at its lower bound. The test tools have none, so they come after.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --python $(LOWEST) --resolution lowest-direct --editable .
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) hypothesis pytest
	$(LOWEST)/bin/python -m pytest -q tests/io tests/cli/test_inspect.py tests/report/test_page.py \
		"tests/test_docs.py::test_the_examples_on_a_page_run[README.md]"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	$(BIN)/mkdocs build

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	$(BIN)/python -m compileall -q vtjax
	touch $@

clean:
	rm -rf $(VENV) $(LOWEST) .venv-newest .jax_cache build *.egg-info
