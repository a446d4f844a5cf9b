PYTHON ?= python3
BIN := .venv/bin
MANUAL := planner/manual/index.html

# pip would build the manual at each installation. Here make does, with the known-good versions.
export HATCH_BUILD_NO_HOOKS := true
export NO_MKDOCS_2_WARNING := true

.PHONY: run setup test thorough lint docs pictures constraints

run: $(MANUAL)
	$(BIN)/loopwise

# All the tools in one go, which is quicker than as each is needed.
setup: | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[lint,docs,test]"
	touch .venv/has-lint .venv/has-docs .venv/has-test

# Two workers, a thread each: the tests are many and small.
test: .venv/has-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(TESTS)

thorough: TESTS = --thorough
thorough: test

lint: .venv/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

$(MANUAL): .venv/has-docs mkdocs.yml $(wildcard docs/*.md docs/pictures/*)
	$(BIN)/mkdocs build --quiet

# Retake the manual's pictures from the real app. It needs Chromium.
pictures: .venv/has-test
	$(BIN)/python -m tools.pictures

# Record the versions in .venv as the known-good ones, once the checks pass with them.
constraints:
	{ echo "# Known-good versions, written by \`make constraints\`."; $(BIN)/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools; } > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
