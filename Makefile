PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
BUILT := _build/html/.built
SOURCES := _config.yml _toc.yml $(shell find book coexist_nb -type f \
	-not -path '*/__pycache__/*' -not -path '*/.ipynb_checkpoints/*')

# The matrices are small, so the cores are better spent on separate processes.
export OMP_NUM_THREADS ?= 1

.PHONY: book test lab bench refresh preview lint clean

book: $(BUILT)  ## The HTML book, with warnings as errors
	@echo "Open _build/html/index.html"

test: $(BUILT)  ## Every test: the package, the notebooks and the built pages
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

lab: $(INSTALLED)  ## JupyterLab, where the sliders re-run the solver
	$(BIN)/jupyter-lab book/intro.ipynb --ServerApp.root_dir=. $(ARGS)

bench: $(INSTALLED)  ## Time the design methods
	$(BIN)/python -m benchmarks $(ARGS)

refresh: $(INSTALLED)  ## Store fresh outputs in every notebook, or only in NB=book/NAME.ipynb
	$(BIN)/python -m scripts.refresh $(NB)

preview: $(INSTALLED)  ## Build and photograph the single page NB=book/NAME.ipynb
	$(BIN)/python -m scripts.preview $(NB) $(ARGS)

lint: $(INSTALLED)  ## Style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:  ## Remove what was built, cached sweeps included, and keep .venv
	rm -rf _build build dist .mypy_cache .pytest_cache .ruff_cache

$(BUILT): $(INSTALLED) $(SOURCES)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build . --all -W -n --keep-going
	touch $@

$(INSTALLED): requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -q -r requirements.txt
	touch $@
