# Every target makes the virtual environment that it needs. docs/contributing.md lists them.

PYTHON ?= python3
FUZZ_SECONDS ?= 1800
LIB_OPTIONS ?=

BIN := .venv/bin
PIP := $(BIN)/python -m pip -qq --disable-pip-version-check
KERNELS := $(shell find codec libpdec -name '*_kernel.py' -o -name '*.pxd' -o -name '*.[ch]')
C_FILES := $(shell find libpdec tests web/src -name '*.[ch]')
ZSTD := build/zstd
HAS_ZSTD := $(shell printf '\043include <zstd.h>' | $(CC) -E - >/dev/null 2>&1 && echo yes)

.PHONY: demo test lib web lint lint-c lint-web fuzz kernels tools clean
.PHONY: check-install check-other-machines check-vectors check-versions

demo: kernels
	@mkdir -p build/demo
	$(BIN)/pdec encode samples/astronaut.png build/demo/astronaut.pdec
	$(BIN)/pdec info build/demo/astronaut.pdec
	$(BIN)/pdec decode build/demo/astronaut.pdec build/demo/astronaut.png
	@echo "Compare samples/astronaut.png with build/demo/astronaut.png. The command is $(BIN)/pdec."

test: tools
	$(BIN)/pytest -n auto

# Without zstd's headers on this machine, it compiles the copy that comes with python-zstandard.
lib: $(if $(HAS_ZSTD),,$(ZSTD)/zstd.c)
	cmake -S libpdec -B build/lib $(LIB_OPTIONS) $(if $(HAS_ZSTD),,-DPDEC_ZSTD_SOURCE=$(abspath $(ZSTD)))
	MAKEFLAGS=--no-print-directory cmake --build build/lib --parallel 4

web: kernels web/node_modules $(ZSTD)/zstd.c
	$(PIP) install --group cross
	cd web && node build.js ../$(BIN)/python ../$(ZSTD)

lint-web: web/node_modules
	cd web && npm run --silent lint

lint-c: tools $(if $(HAS_ZSTD),,$(ZSTD)/zstd.c)
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	printf '%s\n' $(filter-out %_avx2.c,$(filter libpdec/%.c,$(C_FILES))) | xargs -P 4 -I FILE \
		$(BIN)/clang-tidy --quiet FILE -- -std=c11 -DPDEC_WITH_WRITERS -Ilibpdec/include -Ilibpdec/src -I$(ZSTD)

lint: tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

check-install: tools
	$(BIN)/python tests/tools/check_install.py wheel

check-other-machines: tools $(ZSTD)/zstd.c
	$(PIP) install --group cross
	tests/tools/check_other_machines.sh $(BIN)/python $(ZSTD)

check-versions:
	$(PYTHON) tests/tools/check_versions.py lowest
	$(PYTHON) tests/tools/check_versions.py newest

check-vectors: tools
	$(PIP) install --group cross
	tests/tools/check_vectors.sh $(BIN)/python

fuzz:
	tests/tools/fuzz.sh $(FUZZ_SECONDS)

clean:
	rm -rf .venv build dist web/dist web/node_modules *.egg-info
	find codec -name '*.so' -delete

web/node_modules: web/package.json
	cd web && npm install --no-audit --no-fund --loglevel=error
	@touch $@

$(ZSTD)/zstd.c:
	$(PYTHON) -m pip download --quiet --no-deps --no-binary zstandard --dest $(ZSTD) zstandard
	tar -xzf $(ZSTD)/zstandard-*.tar.gz -C $(ZSTD)
	cp $(ZSTD)/zstandard-*/zstd/* $(ZSTD)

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
