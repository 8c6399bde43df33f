# Each target first installs what it lacks: Debian's packages, then stpde in .venv.
BIN = .venv/bin
# One more than the cores, since many tests wait for QGIS, pip or Dask.
WORKERS = 3

.PHONY: demo test lint format plugin benchmark test-qgis-3.40 test-qgis-3.44 test-windows
.PHONY: setup-run setup-dev setup-benchmark setup-windows

demo: setup-run
	$(BIN)/stpde demo --out out/demo

# A file stays on one worker, so that its fixtures are made once.
test: lint
	$(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

lint: setup-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: setup-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

plugin: setup-run
	$(BIN)/python build.py

benchmark: setup-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

# Needs root and debootstrap.
test-qgis-3.40:
	sh tests/plugin/debian13.sh

# These two need micromamba.
test-qgis-3.44: setup-dev
	sh tests/plugin/qgis344.sh $(ARGS)

test-windows: setup-windows
	sh tests/windows/wine.sh $(ARGS)

setup-run setup-dev setup-benchmark setup-windows:
	@sh scripts/setup.sh $(@:setup-%=%)
