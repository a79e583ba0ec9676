# The weekly trial of the real addresses. No test and no other workflow contacts them.
# This workflow has been checked with actionlint, but has not run on GitHub yet.
name: doctor

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

env:
  LANDFACTOR_CONTACT: ${{ github.server_url }}/${{ github.repository }}

defaults:
  run:
    shell: bash  # so that a failure passes through a pipe

jobs:
  addresses:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: tools/install
      - run: .venv/bin/landfactor doctor | tee doctor.txt
      - if: ${{ !cancelled() }}
        run: sed -n '/^Summary of/,$p' doctor.txt >> "$GITHUB_STEP_SUMMARY"

  luxembourg:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: tools/install
      - run: .venv/bin/landfactor country Luxembourg --out luxembourg
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: luxembourg
          path: |
            luxembourg/factors.csv
            luxembourg/run.json
          if-no-files-found: ignore
          retention-days: 30
