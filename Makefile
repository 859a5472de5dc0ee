PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
BUILT := _build/html/.built
RUNTIME := _build/runtime
EXPLORERS := libs/coexist_explorers
SOURCES := _config.yml _toc.yml $(shell find book coexist_nb libs/*/coexist_* -type f \
	-not -path '*/__pycache__/*' -not -path '*/.ipynb_checkpoints/*')

# The matrices are small, so the cores are better spent on separate processes.
export OMP_NUM_THREADS ?= 1

.PHONY: book test test-book test-package install lab bench refresh preview lint clean always

book: $(BUILT)  ## The HTML book, with warnings as errors
	@cat $(RUNTIME).txt
	@echo "Open _build/html/index.html"

test: $(BUILT)  ## Every test: the package, the notebooks and the built pages
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

# The two halves of `test`. The second needs no book, so it can run while the book is built.
# The notebooks come last because they are short, so the workers finish together. Their sweeps find
# the build's designs in the cache, and would only lose time by starting processes.
test-book: $(BUILT)  ## The notebooks and the built pages
	LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest -n auto --maxprocesses 4 --no-loadscope-reorder tests/book book $(ARGS)

test-package: $(INSTALLED)  ## The other tests, in one process
	$(BIN)/pytest libs tests --ignore tests/book $(ARGS)

install: $(INSTALLED)  ## Only create .venv, which every other target does as needed

lab: $(INSTALLED)  ## JupyterLab, where you can change the code
	$(BIN)/jupyter-lab book/intro.ipynb --ServerApp.root_dir=. $(ARGS)

bench: $(INSTALLED)  ## Time the design methods
	$(BIN)/python -m benchmarks $(ARGS)

refresh: $(INSTALLED)  ## Store fresh outputs in every notebook, or only in NB=book/NAME.ipynb
	$(BIN)/python -m scripts.refresh $(NB)

preview: $(RUNTIME)  ## Build and photograph the single page NB=book/NAME.ipynb
	$(BIN)/python -m scripts.preview $(NB) $(ARGS)

lint: $(INSTALLED) $(EXPLORERS)/node_modules/.installed  ## Style and types, of Python and JavaScript
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --prefix $(EXPLORERS) --silent lint

clean:  ## Remove what was built, cached sweeps included, and keep what was installed
	rm -rf _build build dist .mypy_cache .pytest_cache .ruff_cache

$(BUILT): $(INSTALLED) $(RUNTIME) $(SOURCES)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build . --all -W -n --keep-going
	touch $@

# Python for the pages. The folder changes only when something is fetched, and the .txt says why not.
$(RUNTIME): $(INSTALLED) always
	@mkdir -p _build
	$(BIN)/python -m scripts.runtime > $@.txt

$(EXPLORERS)/node_modules/.installed: $(EXPLORERS)/package-lock.json
	npm ci --prefix $(EXPLORERS) --silent
	touch $@

# This file changes only when .venv is created or replaced.
.venv/pyvenv.cfg: always
	@sh scripts/create_venv.sh '$(PYTHON)' $(if $(filter command,$(origin PYTHON)),chosen)

$(INSTALLED): .venv/pyvenv.cfg requirements.txt pyproject.toml
	$(BIN)/python -m pip install --disable-pip-version-check -q -r requirements.txt
	touch $@
