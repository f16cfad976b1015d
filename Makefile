PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint docs figures install

demo test lint docs install:
	VENV="$(VENV)" $(PYTHON) start.py $@

figures: install
	$(VENV)/bin/beamselect reproduce --out figures --workers 2
