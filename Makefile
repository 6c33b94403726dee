# Needs only Python 3.11 or later, and make.
PYTHON ?= python3
# Whether `make book` also prints the PDF: yes, no, or auto, which does if it finds a browser.
PDF ?= auto
LOWEST ?= _build/lowest
BIN := .venv/bin
READY := .venv/.ready
PARALLEL := -n auto --maxprocesses 4 --dist loadgroup

.PHONY: book test test-site lint lab pdf bench bench-build coverage cuba-checks agreement pins check-pins test-lowest clean

book: $(READY)
	CUBA_HIV_PDF=$(PDF) $(BIN)/jupyter-book build .
	@echo "Open file://$(CURDIR)/_build/html/index.html"

test: $(READY)
	$(BIN)/pytest $(PARALLEL) -m "not site"

test-site: $(READY)
	$(BIN)/pytest $(PARALLEL) -m site

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	CUBA_HIV_PDF=no $(BIN)/jupyter-book build .
	$(BIN)/python -m cuba_hiv.book notebooks
	$(BIN)/jupyter lab --allow-root notebooks/index.ipynb

pdf: $(READY)
	CUBA_HIV_PDF=yes $(BIN)/jupyter-book build .
	@echo "The book is $(CURDIR)/_build/html/cuba-hiv.pdf"

bench: $(READY)
	$(BIN)/uv pip install -q -p .venv -r requirements.txt --only-binary heyoka -e ".[bench]"
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 $(BIN)/python benchmarks/speed.py

bench-build: $(READY)
	$(BIN)/python benchmarks/build.py

coverage: $(READY)
	$(BIN)/python benchmarks/staged_coverage.py
	$(BIN)/python benchmarks/table_kinds.py
	$(BIN)/python benchmarks/coverage_study.py

cuba-checks: $(READY)
	OMP_NUM_THREADS=1 CUBA_HIV_THREADS=1 $(BIN)/python benchmarks/cuba_recovery.py
	OMP_NUM_THREADS=1 CUBA_HIV_THREADS=1 $(BIN)/python benchmarks/cuba_sampler.py

agreement: $(READY)
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 $(BIN)/python benchmarks/agreement.py

pins: $(READY)
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		--extra book --extra lab --extra pdf --extra test pyproject.toml -o requirements.txt
	echo "-e ." >> requirements.txt

check-pins: $(READY)
	$(BIN)/python .ci/check_pins.py requirements.txt

# The library's tests on the oldest version that pyproject.toml allows of each direct dependency.
test-lowest: $(READY)
	$(BIN)/uv venv -q --clear -p $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install -q -p $(LOWEST) --resolution lowest-direct --only-binary :all: -r pyproject.toml
	$(BIN)/uv pip install -q -p $(LOWEST) -e . pytest pytest-xdist
	CI= CUBA_HIV_CACHE=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest $(PARALLEL) \
		--ignore tests/book --ignore tests/edits --ignore tests/site

clean:
	rm -rf _build

# uv installs the pinned packages several times faster than pip.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install -q -p .venv --compile-bytecode -r requirements.txt
	touch $@
