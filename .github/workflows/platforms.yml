name: Platforms

on:
  push:
    branches: [main]
    tags: ["v*"]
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
  program:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      # Tests compare with files of the checkout, whose line ends must stay as they are.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95.0 --profile minimal && rustup default 1.95.0
      - run: cargo test --locked --no-fail-fast
      - run: cargo install --locked --path dg-cli --root dist
      - name: Solve the building
        working-directory: examples/building
        run: >
          ../../dist/bin/dg solve --mass mass.mtx --stiffness stiffness.mtx --modal-damping 0.05
          --ground-motion quake.csv --motion-scale 9.81 --direction 1-10 --dofs 10 --output roof.csv --plot roof.png
      # An artifact loses the permission to run, and an archive keeps it.
      - run: tar -czf dg.tar.gz LICENSE-APACHE LICENSE-MIT -C dist/bin .
      - uses: actions/upload-artifact@v4
        with:
          name: dg-${{ runner.os }}-${{ runner.arch }}
          path: dg.tar.gz

  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The pins of .ci/requirements.txt are for this version. The wheel serves all later ones.
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: 1.95.0
          manylinux: "2_28"
          args: --release --locked --out dist
      - run: >
          python -m pip install dist/*.whl pytest mypy types-tqdm matplotlib pandas openpyxl xlsxwriter
          --constraint .ci/requirements.txt --constraint benches/requirements.txt
      - run: dg --version
      - if: runner.os != 'Windows'
        run: python -m pytest dg-python/tests
      - name: Run the tests that need no fork, POSIX signals or shell
        if: runner.os == 'Windows'
        run: python -m pytest dg-python/tests -k 'not (ctrl_c or after_a_fork or handlers_of_signals or closed_stream)'
      - uses: actions/upload-artifact@v4
        with:
          name: dgtime-${{ runner.os }}-${{ runner.arch }}
          path: dist/*.whl

  oldest-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Install the rust-version of Cargo.toml
        run: |
          version="$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)"
          rustup toolchain install "$version" --profile minimal
          rustup default "$version"
      - run: cargo check --locked --workspace --exclude dg-mumps --exclude dg-benches
