# Every target makes the virtual environment that it needs. docs/contributing.md lists them.

PYTHON ?= python3
FUZZ_SECONDS ?= 1200

BIN := .venv/bin
PIP := $(BIN)/python -m pip -qq --disable-pip-version-check
KERNELS := $(shell find codec libpdec -name '*_kernel.py' -o -name '*.pxd' -o -name '*.[ch]')

.PHONY: demo test lint check-install check-vectors check-versions fuzz kernels tools clean

demo: kernels
	@mkdir -p build/demo
	$(BIN)/pdec encode samples/astronaut.png build/demo/astronaut.pdec
	$(BIN)/pdec info build/demo/astronaut.pdec
	$(BIN)/pdec decode build/demo/astronaut.pdec build/demo/astronaut.png
	@echo "Compare samples/astronaut.png with build/demo/astronaut.png. The command is $(BIN)/pdec."

test: tools
	$(BIN)/pytest -n auto

lint: tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

check-install: tools
	$(BIN)/python tests/tools/check_install.py wheel

check-versions:
	$(PYTHON) tests/tools/check_versions.py lowest
	$(PYTHON) tests/tools/check_versions.py newest

check-vectors:
	tests/tools/check_vectors.sh

fuzz:
	PYTHON=$(PYTHON) tests/tools/fuzz.sh $(FUZZ_SECONDS)

clean:
	rm -rf .venv build dist *.egg-info
	find codec -name '*.so' -delete

# In two steps, since installing builds the kernels too.
kernels: .venv/installed
	@$(MAKE) --no-print-directory --silent .venv/built

tools: kernels .venv/tools

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(PIP) install 'pip>=25.1'
	@echo "Installing the dependencies and compiling the kernels takes a few minutes."
	$(PIP) install --editable .
	@touch $@ .venv/built

.venv/built: $(KERNELS)
	$(PIP) install --group build
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/tools: .venv/installed
	$(PIP) install --group tools
	@touch $@
