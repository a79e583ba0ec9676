# This workflow has been checked with actionlint, but has not run on GitHub yet.
name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: tools/install dev
      - run: .venv/bin/pre-commit run --all-files
      - run: .venv/bin/mkdocs build --strict
      - run: tools/test

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install uv && uv venv
      # The LCA libraries that the other tests need would raise the versions.
      - run: uv pip install --resolution lowest-direct --editable ".[cluster]" "pytest>=8"
      - run: >-
          .venv/bin/python -m pytest --quiet
          tests/released tests/unit/tables/test_tables.py
          tests/unit/sources/test_netcdf.py tests/unit/sources/test_time_axes.py
          tests/integration/test_outputs.py tests/integration/test_stack.py
          tests/integration/test_cache_damage.py tests/integration/test_real_networks.py

  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    env:
      PYTHONUTF8: "1"  # the tests read their own files without naming the encoding
    steps:
      # Stored results are compared byte by byte, and some have long paths.
      - run: |
          git config --global core.autocrlf false
          git config --global core.longpaths true
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: python -m pip install --editable ".[test]"
      - run: python -m pytest --quiet --numprocesses 2 --dist loadfile --no-loadscope-reorder
