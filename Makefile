PYTHON ?= python3
BIN := .venv/bin

.PHONY: install kernel run test lint bench lock

install: .venv/installed

# The pins name no host, so they work behind any mirror. `make lock` renews them.
.venv/installed: pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	touch $@

run: install
	$(BIN)/yardhold serve --demo

kernel: install
	$(BIN)/python -c "import app.engine; app.engine.warm_up()"

test: kernel
	$(BIN)/pytest --numprocesses 2 --dist worksteal

bench: kernel
	$(BIN)/python -m benchmarks $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.txt
