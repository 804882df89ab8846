BIN := .venv/bin
export PYTHON

.PHONY: demo test setup lint bench docs

demo: setup
	rm -rf build/demo
	$(BIN)/trialbridge example demo build/demo
	$(BIN)/trialbridge check build/demo/analysis.do

test: lint
	@bash scripts/setup.sh tests
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

setup:
	@bash scripts/setup.sh

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks $(ONLY)

docs: setup
	$(BIN)/python scripts/command_table.py
