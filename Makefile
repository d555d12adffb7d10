BIN := .venv/bin
AIRFLOW_TESTS := tests/end_to_end tests/dags tests/orchestration tests/console

.PHONY: demo revise up down compose-demo compose-down .env unit check test test-faults test-slow test-compose test-postgres15 test-lowest test-package lint bench install pin

# Running needs only Airflow, which spares a first run the test tools.
demo up down: .venv/installed-airflow
	@$(BIN)/myor $@

revise: .venv/installed-airflow
	@$(BIN)/myor demo --revise

compose-demo:
	@scripts/compose-demo

compose-down:
	@scripts/compose-demo down

unit: install
	$(BIN)/pytest -n 2 --dist worksteal -m unit

check: lint
	$(BIN)/pytest -n 2 --dist loadgroup $(addprefix --ignore=,$(AIRFLOW_TESTS))

# Three workers keep two cores busy, because the Airflow tests spend much of their time waiting.
test: install
	$(BIN)/pytest -n 3 --dist loadgroup

test-faults: install
	$(BIN)/python -m tests.faults

test-slow: install .venv/installed-ore
	$(BIN)/pytest -m slow

test-compose: install
	$(BIN)/pytest -m compose --verbose --capture=no tests/compose

test-postgres15: install
	TEST_POSTGRES_BIN=/usr/lib/postgresql/15/bin $(BIN)/pytest -n 2 tests/store tests/publishing

test-lowest: install
	scripts/test-lowest -n 2 --dist loadgroup $(addprefix --ignore=,$(AIRFLOW_TESTS))

test-package: install
	scripts/try-package

# Always run, because the file may exist and lack some secrets.
.env:
	@scripts/make-env

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks

install: .venv/installed-dev

.venv/installed-%: pyproject.toml requirements.txt
	@PYTHON="$(PYTHON)" scripts/install $*

pin: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.txt
