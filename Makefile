# The folder of public recordings. Tests that need it skip, with a reason, when it is absent.
COUGHSURE_DATA ?= ../shared/data
export COUGHSURE_DATA

PYTHON ?= python3
BIN := .venv/bin
PACKAGES := __init__.py cp_service datasets features watch_agent

.PHONY: install install-training demo dashboard recorder test test-slow check-guides fuzz-api lint lint-java docs model zipapp wear bench

install: .venv/.installed

# The demos need only the product, which installs much sooner than the development tools.
.venv/.product: pyproject.toml cp_service/model/warping/_dtw.c
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# librosa compiles at its first import. Two test processes that do so at once can corrupt its cache.
.venv/.installed: .venv/.product
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -c 'import librosa.display, librosa.feature.spectral'
	touch $@

# Only the lint and the tests' sign-in provider need npm: the pages' JavaScript has no dependencies.
node_modules/.installed: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@

demo: .venv/.product
	$(BIN)/coughsure demo --data $(COUGHSURE_DATA) --out build/demo
	@printf '\nTo open the dashboard on four simulated weeks, run: make dashboard\n'
	@printf 'To hear the shipped model judge your own cough, run: make recorder\n'

dashboard: .venv/.product
	$(BIN)/coughsure demo --dashboard --out build/demo

recorder: .venv/.product
	$(BIN)/coughsure demo --recorder

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not slow'

# The rest: long visits in browsers, killed processes, training, the demos and most of PostgreSQL.
test-slow: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

# Runs the commands of docs/guides as they are written.
check-guides: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 tests/docs/guides.py

# Far more requests than `make test` tries, on both databases.
fuzz-api: install
	COUGHSURE_FUZZ=25 $(BIN)/pytest -rP -o faulthandler_timeout=0 tests/cp_service/web/api/test_openapi.py

# mypy and import-linter need the packages under their installed name, so they get a folder of links.
lint: install node_modules/.installed
	node_modules/.bin/eslint .
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/lint/coughsure
	for package in $(PACKAGES); do ln -sfn ../../../$$package build/lint/coughsure/$$package; done
	cd build/lint && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p coughsure
	$(BIN)/mypy watch_agent/wear/assemble-sdk
	cd build/lint && ../../$(BIN)/lint-imports ../../pyproject.toml

docs: .venv/.product
	$(BIN)/python docs/generate.py

# PyPI's PyTorch for Linux is a CUDA build of several GB. For one that is enough to train with:
# make model TORCH='torch --index-url https://download.pytorch.org/whl/cpu'
TORCH ?= torch==2.13.0

.venv/.torch: .venv/.installed
	$(BIN)/pip install --quiet $(TORCH)
	touch $@

install-training: .venv/.torch

TRAINING := coughs speech covered pocket home words babies ambience bursts readers
# Their licences allow calibration scores and no more.
CALIBRATION_ONLY := nonverbal patients sneezes
# To keep the shipped encoder, and so the agents: make model ENCODER=features/encoding/shipped.npz
ENCODER ?=

model: install-training
	$(BIN)/coughsure train --data $(COUGHSURE_DATA)/esc50 \
		$(TRAINING:%=--manifest $(COUGHSURE_DATA)/%/manifest.csv) \
		$(CALIBRATION_ONLY:%=--calibration-manifest $(COUGHSURE_DATA)/%/manifest.csv) \
		--timed-manifest $(COUGHSURE_DATA)/timed/manifest.csv \
		--training-manifest $(COUGHSURE_DATA)/life/manifest.csv \
		--encoder $(ENCODER) --background ambience --rooms \
		--false-rate readers=0.002 --false-rate speech=0.002 \
		--encoder-out features/encoding/shipped.npz --out cp_service/model/shipped.npz

bench: bench-night-page bench-speed bench-growth bench-summary bench-wearer-list bench-service-load bench-detect bench-agent

bench-agent bench-speed: bench-%: install
	$(BIN)/python benchmarks/$*.py

bench-sources: install
	$(BIN)/python benchmarks/by_source.py --data $(COUGHSURE_DATA) --cache build/features

# Any benchmark that needs only the recordings: `make bench-counting` runs benchmarks/counting.py.
bench-%: install
	$(BIN)/python benchmarks/$(subst -,_,$*).py --data $(COUGHSURE_DATA)

bench-esc50: install
	COUGHSURE_YAMNET=$${COUGHSURE_YAMNET:-$(COUGHSURE_DATA)/yamnet/yamnet.tflite} \
		$(BIN)/python benchmarks/esc50.py --data $(COUGHSURE_DATA)/esc50 --yamnet

# The Wear OS app, with the SDK in $ANDROID_HOME or the one that assemble-sdk leaves in build/.
wear:
	watch_agent/wear/build-apk build/coughsure-wear.apk

lint-java:
	checkstyle -c watch_agent/wear/checkstyle.xml watch_agent/wear tests/watch_agent/wear

# The agent in one file, for a device that has only Python and NumPy.
ZIPAPP ?= build/coughsure-watch.pyz
OLD_NAMES := __init__.py cp_service/__init__.py \
	$(addprefix cp_service/released/,__init__.py moved.py moved_names.py retired/__init__.py retired/event_finding.py)

zipapp:
	rm -rf $(ZIPAPP).tree
	mkdir -p $(ZIPAPP).tree/coughsure
	tar -c $(OLD_NAMES) $$(find watch_agent features -name '*.py' -o -name '*.npz') | tar -x -C $(ZIPAPP).tree/coughsure
	cp LICENSE watch_agent/__main__.py $(ZIPAPP).tree
	$(PYTHON) -m zipapp $(ZIPAPP).tree --compress --python '/usr/bin/env python3' --output $(ZIPAPP)
	rm -r $(ZIPAPP).tree
