# The README's test command on three systems.
# This workflow has not been run: so far the tests have run only on Linux, through .ci/run.
name: test

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: pipx install uv && .ci/wheels
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Octave, whose tests skip on the other systems
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends octave
          echo BEAMSELECT_REQUIRE_OCTAVE=1 >> "$GITHUB_ENV"
      - run: python start.py test
