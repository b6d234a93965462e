name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # The released manual is read from its commit.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          # The pins of .ci/requirements.txt are for this version.
          python-version: "3.11"
      # The lints, and the compiler's messages in tests/ui, change with its version.
      - run: rustup toolchain install 1.95.0 --profile minimal --component clippy,rustfmt && rustup default 1.95.0
      - run: .ci/run
