PYTHON ?= python3
BIN := .venv/bin

.PHONY: install browser run test lint bench graph lock

install: .venv/installed
	@$(BIN)/python -c "from app import engine; \
		engine.is_compiled() or (print('Compiling the search kernel: a minute or two.', flush=True), engine.warm_up())"

# The pins name no host, so they work behind any mirror. `make lock` renews them.
.venv/installed: pyproject.toml requirements.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	touch $@ .venv/runnable

# Only what the service needs, and no bytecode of what it may never import, so that the demo comes soon.
.venv/runnable: pyproject.toml requirements.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c requirements.txt -e .
	touch $@

$(BIN)/uv:
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

# The service compiles the kernel behind the demo.
run: .venv/runnable
	$(BIN)/yardhold serve --demo

browser: .venv/installed
	@$(BIN)/python -c 'from tests.support.browser import chromium_path; raise SystemExit(not chromium_path())' \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq \
			&& DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-liberation; } \
		|| echo "Chromium is not installed, so the page's tests will skip (or fail, in CI)."

test: install browser
	$(BIN)/pytest --numprocesses 2 --dist worksteal

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

graph: install
	$(BIN)/python docs/demo_graph.py
	$(BIN)/python -m docs.demo_page

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: .venv/installed
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.txt
