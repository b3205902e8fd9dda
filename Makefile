PYTHON ?= python3
BIN := .venv/bin
export PYTHON
# The tests start hundreds of interpreters, which should not each compile the source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/.viewer .venv/.kernels
	@scripts/system-packages
	$(BIN)/volstream demo

test: .venv/.compiled
	@scripts/system-packages test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench .venv/.kernels
	@scripts/system-packages test
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@scripts/system-packages
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that a target installs only what it needs.
.venv/.viewer .venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(if $(CI),--no-compile) -c constraints.txt -e ".[viewer,$*]"
	@touch $@

# Numba notices a change in a kernel's own file, but not in the helpers that it takes from others.
.venv/.kernels: $(shell grep -rlE --include='*.py' 'helper|intrinsic' server shared) | $(BIN)/pip
	@find server shared -name '*.nb[ic]' -delete
	@touch $@

# Ahead of the tests, whose two workers would otherwise both compile the kernels.
.venv/.compiled: .venv/.dev .venv/.kernels
	$(BIN)/volstream compile
	@touch $@
