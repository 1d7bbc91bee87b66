# Every target sets up .venv first, so each works alone on a fresh clone.
# It is made with the first of these that is found, unless PYTHON names one of them.
PYTHONS ?= 3.11 3.12 3.13
# Without a shell of its own, an older make ignores this PATH.
SHELL := /bin/bash
export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := environment
PORT ?= 8000
PYTEST := OPENBLAS_NUM_THREADS=1 pytest --numprocesses=auto --dist=loadfile
QUICK := figures sweeps/test_release.py test_identity.py test_imports.py test_scaling.py \
	theory/test_closed_forms.py theory/test_reference.py

.PHONY: $(READY) book preview serve test test-kit test-wide check lint lab outputs data bench scan wasm course pdf lock clean

book: $(READY)  # the site, in _build/html; MGCORE_PDF=no saves printing its PDFs
	python -m book._tools.chapters.setup_cell
	jupyter-book build . --warningiserror --keep-going
	@echo "The site is in _build/html. To read it, run: make serve"

preview: $(READY)  # the pages from their stored outputs; CHAPTER=3 executes that one
	python -m book._tools.site.make_preview $(CHAPTER)

serve: $(READY)  # the built site, on this machine only; PORT=8001 takes another port
	@test -f _build/html/index.html || { echo "There is no site yet. Run: make book"; exit 1; }
	@echo "Open http://localhost:$(PORT)/ and stop with Ctrl-C."
	python -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

test: book  # unit tests, nbval and the browser tests
	$(PYTEST)

test-kit: $(READY)  # install the built site's course kit, and mark a small class with it
	CI=true pytest -m "wide and before_publishing" tests/course/test_marking.py

test-wide: $(READY)  # other processors, Pythons and versions; PARTS=lowest runs one part
	python .ci/wide.py $(PARTS)

check: lint  # and the quick tests
	$(PYTEST) $(QUICK:%=tests/library/%)

lint: $(READY)
	ruff check .
	ruff format --check .
	mypy

lab: $(READY)
	jupyter lab book

outputs: $(READY)  # store the chapters' outputs after a change; CHAPTER=3 chooses
	python -m book._tools.chapters.refresh_outputs $(CHAPTER)

data: $(READY)  # remake the long runs in book/data
	python -m book.data.remake

bench: $(READY)
	python -m benchmarks.run

scan: $(READY)  # check the solver on 2000 random games
	python -m tests.fixtures.random_games 2000

wasm: $(READY)  # compile the kernels for the browser; needs wasm-ld
	python -m book._tools.browser_edition.build_wasm

course: $(READY)  # the kit, in _build/course; CHAPTERS="1 3" chooses, OWN=file.ipynb adds
	python -m book._tools.course.kit --chapters $(CHAPTERS) --own $(OWN)

pdf: export MGCORE_PDF = yes
pdf: book  # _build/mgcore.pdf, and one without solutions; `make book` prints them if it can
	@test -f _build/html/downloads/mgcore.pdf || python -m book._tools.pdf.printing

lock:  # pin all that the book and the kit pull in; UPGRADE=yes takes the newest that fit
	@PYTHON="$(PYTHON)" INSTALLER=uv bash .ci/environment _build/uv "$(PYTHONS)" uv
	_build/uv/bin/python .ci/lock.py $(if $(UPGRADE),--upgrade)

clean:
	rm -rf _build

$(READY):
	@PYTHON="$(PYTHON)" bash .ci/environment .venv "$(PYTHONS)" --requirement requirements.txt --editable .
