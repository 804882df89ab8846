BIN := .venv/bin
export PYTHON
# Set-up compiles nothing, so each module must be able to keep its byte code once it is used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-tools stress plans setup lint bench docs

demo: setup
	rm -rf build/demo
	$(BIN)/trialbridge example demo build/demo
	$(BIN)/trialbridge check build/demo/analysis.do --out build/demo/report

test: setup
	@$(MAKE) --no-print-directory --jobs 2 --assume-old setup lint test-tools
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

test-tools:
	@bash scripts/setup.sh tests

stress: setup
	$(BIN)/python -m cross_checks.random_trials 0 999 --jobs 2

plans: setup
	rm -rf build/plans
	set -e; for plan in specs/*/plan.toml; do \
	  name=$$(basename $$(dirname $$plan)); \
	  $(BIN)/trialbridge example $$name build/plans/$$name; \
	  $(BIN)/trialbridge check build/plans/$$name/plan.toml --out build/plans/$$name/report; \
	done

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
