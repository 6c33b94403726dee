# Needs only Python 3.11 or later, and make.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: book test lint lab pdf bench coverage pins clean

book: $(READY)
	$(BIN)/jupyter-book build .
	@echo "Open file://$(CURDIR)/_build/html/index.html"

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: book
	$(BIN)/python -m cuba_hiv.book notebooks
	$(BIN)/jupyter lab --allow-root notebooks/index.ipynb

pdf: book
	$(BIN)/python -m cuba_hiv.book pdf

bench: $(READY)
	$(BIN)/uv pip install -q -p .venv -r requirements.txt --only-binary heyoka -e ".[bench]"
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 $(BIN)/python benchmarks/speed.py

coverage: $(READY)
	$(BIN)/python benchmarks/staged_coverage.py
	$(BIN)/python benchmarks/coverage_study.py

pins: $(READY)
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		--extra book --extra lab --extra pdf --extra test pyproject.toml -o requirements.txt
	echo "-e ." >> requirements.txt

clean:
	rm -rf _build

# uv installs the pinned packages several times faster than pip.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install -q -p .venv --compile-bytecode -r requirements.txt
	touch $@
