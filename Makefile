# Every target installs what it needs. PYTHON must be 3.11 or newer.
ifeq ($(OS),Windows_NT)  # from Git Bash or MSYS2
PYTHON ?= python
BIN = Scripts
else
PYTHON ?= python3
BIN = bin
endif
INSTALL = -m pip install --quiet --disable-pip-version-check
PINNED = --constraint requirements/constraints.txt

.PHONY: install train test lint docs test-heavy benchmark

install: .venv/installed

train: .venv/installed
	.venv/$(BIN)/python train.py $(ARGS)

# Many tests start a new Python. Under PYTHONDONTWRITEBYTECODE, each would compile the source again.
test: .venv/installed
	.venv/$(BIN)/python -m compileall -q switchenv agents baselines
	.venv/$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/installed
	.venv/$(BIN)/ruff check .
	.venv/$(BIN)/ruff format --check .
	.venv/$(BIN)/mypy -p switchenv
	.venv/$(BIN)/mypy train.py
	.venv/$(BIN)/lint-imports --no-cache

# The manual as a site, in site/. A warning, such as a broken link, fails it.
docs: .venv/installed
	.venv/$(BIN)/python -m zensical build --clean --strict

# RLlib, rl-zoo3, SuperSuit, Minari, Sionna and a Ray cluster; then the pitfalls on the oldest gymnasium.
test-heavy: .venv-heavy/installed
	.venv-heavy/$(BIN)/python -m pytest -m heavy $(ARGS)
	.venv-heavy/$(BIN)/python -m pytest tests/pitfalls

benchmark: .venv-benchmark/installed
	.venv-benchmark/$(BIN)/python benchmarks/speed.py $(ARGS)

.venv/installed: pyproject.toml requirements/constraints.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/$(BIN)/python $(INSTALL) $(PINNED) --editable '.[train,export,dev]'
	touch $@

.venv-%/installed: pyproject.toml requirements/%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/$(BIN)/python $(INSTALL) --requirement requirements/$*.txt --editable '.[train,export,dev]'
	touch $@
