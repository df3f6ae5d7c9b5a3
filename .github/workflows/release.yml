# Builds and tests the wheels and the command on a tag, and keeps them as artifacts of the run.
# It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2022, target: x86_64-pc-windows-msvc }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Rust
        run: rustup toolchain install stable --profile minimal && rustup default stable

      - name: Test the library and the command
        run: cargo test --locked --all-features
      - name: Build the command
        run: cargo build --locked --release --features cli --bin fitsheap

      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --locked --release --out dist --target-dir wheel-target
      - name: Run the README's examples with only the wheel
        run: |
          python -m pip install dist/*.whl
          mkdir "$RUNNER_TEMP/examples"
          cd "$RUNNER_TEMP/examples"
          python "$GITHUB_WORKSPACE/.ci/readme_examples.py"
      # The whole Python suite uses fork and fitsverify, so this runs its portable part.
      - name: Test the wheel against astropy
        run: |
          python -m pip install astropy "dask[dataframe,distributed]" fitsio pandas pytest
          python -m pytest python/tests/test_{containers,descriptions,five_routes,layouts}.py
        if: runner.os != 'Windows'

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          if-no-files-found: error
          path: |
            dist/*.whl
            target/release/fitsheap
            target/release/fitsheap.exe

  sdist:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          if-no-files-found: error
          path: dist/*.tar.gz
