# Every target sets up .venv first, so each works alone on a fresh clone.
PYTHON ?= python3
# Without a shell of its own, an older make ignores this PATH.
SHELL := /bin/bash
export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := .venv/ready

.PHONY: book test lint lab outputs data bench scan course pdf clean

book: $(READY)  # the site, in _build/html
	python book/_tools/setup_cell.py
	jupyter-book build . --warningiserror --keep-going

test: book  # unit tests, nbval and the browser tests
	OPENBLAS_NUM_THREADS=1 pytest --numprocesses=auto --dist=loadfile

lint: $(READY)
	ruff check .
	ruff format --check .
	mypy

lab: $(READY)
	jupyter lab book

outputs: $(READY)  # store the chapters' outputs, after a change that is meant to alter them
	python book/_tools/refresh_outputs.py

data: $(READY)  # remake the long runs in book/data
	python book/data/remake.py

bench: $(READY)
	python benchmarks/run.py

scan: $(READY)  # check the solver on 2000 random games
	python tests/random_games.py 2000

course: $(READY)  # student and instructor notebooks, in _build/course
	python book/_tools/course.py

pdf: book  # _build/mgcore.pdf
	python book/_tools/pdf.py

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --requirement requirements.txt --editable .
	touch $@
