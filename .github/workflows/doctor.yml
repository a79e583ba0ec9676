# This workflow has been checked with actionlint, but has not run on GitHub yet.
name: doctor

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  addresses:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    env:
      LANDFACTOR_CONTACT: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - run: tools/install
      - run: .venv/bin/landfactor doctor
