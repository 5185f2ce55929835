PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet
PACKAGES := core synthesis extraction boards kits layout emsim workbench
# A strict editable install links each file, so it is repeated whenever the list of files changes.
FILES := $(shell (find $(PACKAGES) -type f ! -name '*.pyc' | sort; cat pyproject.toml) | cksum | cut -d' ' -f1)
INSTALLED := .venv/installed-$(FILES)

.PHONY: demo test site install solver clean

demo: install solver
	$(BIN)/striplab verify demo

test: install solver
	@scripts/install-system.sh git gerbv poppler-utils chromium python3-openems kicad
	$(PIP) --editable '.[test]' --config-settings editable_mode=strict
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p striplab
	$(BIN)/mkdocs build --strict
	$(BIN)/pytest --numprocesses auto --dist worksteal

site: install
	$(PIP) --editable '.[site]' --config-settings editable_mode=strict
	$(BIN)/mkdocs build --strict
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory out/site 8000

install: $(INSTALLED)

solver: install
	@$(BIN)/python -c 'from striplab.emsim.openems.program import solver_version as v; v()' 2>/dev/null || \
		$(BIN)/striplab doctor --install

$(INSTALLED): | $(BIN)/pip
	rm -rf build .venv/installed-*
	$(PIP) --editable . --config-settings editable_mode=strict
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "striplab needs Python 3.11 or later: make PYTHON=/path/to/python3" >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/install-system.sh python3-venv
	$(PYTHON) -m venv .venv

clean:
	rm -rf .venv build *.egg-info
