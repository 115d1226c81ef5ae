name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  everything:
    name: Lint, manual, tests and wheel (Linux x86-64)
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run
      - uses: actions/upload-artifact@v5
        with:
          name: manual
          path: build/site

  tests:
    name: Tests (${{ matrix.name }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Linux x86-64, os: ubuntu-24.04, python: "3.14" }
          - { name: Linux ARM, os: ubuntu-24.04-arm, python: "3.13" }
          - { name: macOS, os: macos-15, python: "3.13" }
          - { name: Windows, os: windows-2025, python: "3.12" }
    env:
      # The tests write and read text with the default encoding, which on Windows is not UTF-8.
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[dev]"
      - run: python -m pytest -n auto --dist worksteal
      - name: The demo, in the system's own encoding
        working-directory: ${{ runner.temp }}
        env:
          PYTHONUTF8: "0"
        run: |
          surgeforce demo
          surgeforce check demo/config.yaml

  lowest:
    name: Tests (the lowest versions that we allow)
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - run: uv venv
      - run: uv pip install --resolution lowest-direct --editable ".[all]"
      # The test tools have no lower bounds. This adds them, and leaves what is installed as it is.
      - run: |
          uv pip freeze --exclude-editable > "$RUNNER_TEMP/lowest.txt"
          uv pip install --constraints "$RUNNER_TEMP/lowest.txt" --editable ".[dev]"
      - run: .venv/bin/python -m pytest -n auto --dist worksteal
